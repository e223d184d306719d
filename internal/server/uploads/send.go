package uploads

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"time"

	"ferry/internal/policy/retry"
	"ferry/internal/server/volume"
)

// send joins an upload straight from its pieces. The join has been accepted, so
// it waits for as long as the storage is away.
func (m *Manager) send(ctx context.Context, sender volume.Sender, u Upload) error {
	pieces, sha256, err := m.verified(ctx, u)
	if err != nil {
		return err
	}
	content, opts := volume.Content{Size: u.Bytes, SHA256: sha256}, u.options()
	for pauses := retry.NewBackoff(100 * time.Millisecond); ; {
		there, err := m.files.Stat(ctx, u.Path)
		if there.SHA256 == sha256 && there.ModTime.Equal(opts.ModTime) && there.ContentType == cmp.Or(u.ContentType, there.ContentType) {
			return nil // an earlier attempt got that far
		}
		if !errors.Is(err, volume.ErrUnavailable) {
			err = sender.Send(ctx, u.Path, joinedPieces{m, u, pieces}, content, opts)
		}
		if !errors.Is(err, volume.ErrUnavailable) || retry.Sleep(ctx, pauses.After(err)) != nil {
			return err
		}
	}
}

// joinedPieces reads pieces as the file that they make.
type joinedPieces struct {
	manager *Manager
	upload  Upload
	pieces  []Piece
}

func (j joinedPieces) ReadAt(p []byte, offset int64) (n int, err error) {
	for _, piece := range j.pieces {
		if offset >= piece.Size {
			offset -= piece.Size
			continue
		}
		more := int(min(int64(len(p)-n), piece.Size-offset))
		if err := j.read(piece, p[n:n+more], offset); err != nil {
			return n, err
		}
		if n, offset = n+more, 0; n == len(p) {
			return n, nil
		}
	}
	return n, io.EOF
}

func (j joinedPieces) read(piece Piece, p []byte, offset int64) error {
	f, err := os.Open(j.manager.path(j.upload.ID, piece.file))
	if err != nil {
		return err
	}
	defer f.Close()
	if _, err = f.ReadAt(p, j.upload.offset(piece)+offset); errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}
