package sftp

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"ferry/client"
	"ferry/client/sftp/internal/wire"
	"ferry/internal/base/lazy"
)

// An upload is one part file, and each piece is written at its offset. The id
// ends in the size of a piece, so that it says all that writing one needs.
var uploadID = lazy.Regexp(`^[A-Z2-7]{16}_([1-9]\d{0,11})$`)

func pieceSize(upload client.UploadID) (int64, error) {
	found := uploadID().FindStringSubmatch(upload.ID)
	if found == nil {
		return 0, &client.Error{Op: "upload", Path: upload.Path, Kind: client.ErrNotFound, Reason: "there is no such upload"}
	}
	return strconv.ParseInt(found[1], 10, 64)
}

// Limits implements [client.Multipart]. Pieces cost the server nothing, and small ones lose less to a kill.
func (s *Store) Limits(context.Context) (client.Limits, error) {
	return client.Limits{MaxPieceSize: 4 << 20, MaxPieces: math.MaxInt32}, nil
}

// withPart is [Store.with] for an upload.
func (s *Store) withPart(ctx context.Context, upload client.UploadID, file client.Manifest, requests func(*part) error) error {
	if _, err := pieceSize(upload); err != nil {
		return err
	}
	return s.with(ctx, "upload", upload.Path, func(c *conn, target string) error {
		return explainWrite(ctx, c, target, requests(s.newPart(c, upload, file)))
	})
}

// Begin implements [client.Multipart].
func (s *Store) Begin(ctx context.Context, p string, file client.Manifest) (client.UploadID, error) {
	upload := client.UploadID{Path: p, ID: fmt.Sprint(rand.Text()[:16], "_", file.PieceSize)}
	return upload, s.withPart(ctx, upload, file, func(t *part) error {
		if _, err := t.conn.Lstat(t.target).Attrs(ctx); err != nil && !missing(err) { // a name that is refused shows now
			return err
		}
		if err := t.inheritMode(ctx); err != nil {
			return err
		}
		s.ledger.begin(upload, record{Size: file.Size, ModTime: file.ModTime, Mode: file.Mode, Created: time.Now()})
		handle, err := t.create().Handle(ctx)
		if err == nil {
			s.shell.start()
			return t.conn.CloseHandle(handle).Wait(ctx)
		} else if refused(err) {
			s.ledger.forget(upload)
		}
		return err
	})
}

// PutPiece implements [client.Multipart]. What the server has stored is proven by Finish.
func (s *Store) PutPiece(ctx context.Context, upload client.UploadID, number int, src client.Source) error {
	size, err := pieceSize(upload)
	if err != nil {
		return err
	}
	c, release, err := s.pool.takeForStream(ctx)
	if err != nil {
		return failure("upload", upload.Path, err)
	}
	file := s.onServer(c, partPath(upload.Path, upload.ID))
	handle, err := c.Open(file, wire.ForWriting, wire.Attrs{}).Handle(ctx)
	if err == nil {
		err = write(ctx, c, handle, int64(number-1)*size, src)
		// Some disks report a failed write only now.
		closing := c.CloseHandle(handle)
		if err == nil {
			err = closing.Wait(ctx)
		}
	}
	err = explainWrite(ctx, c, file, err)
	release()
	s.ledger.notePiece(upload, number, err == nil)
	return failure("upload", upload.Path, err)
}

// Pieces implements [client.Multipart]. A part's size does not say what it holds, so this is the ledger's word.
func (s *Store) Pieces(ctx context.Context, upload client.UploadID) ([]client.Piece, error) {
	err := s.withPart(ctx, upload, client.Manifest{}, func(t *part) error {
		_, err := t.conn.Lstat(t.path).Attrs(ctx)
		return err
	})
	if err != nil {
		return nil, err
	}
	noted, found := s.ledger.read(upload.ID)
	if !found {
		return nil, &client.Error{Op: "list the pieces of", Path: upload.Path, Kind: client.ErrUnsupported}
	}
	return noted.pieces, nil
}

// Finish implements [client.Multipart].
func (s *Store) Finish(ctx context.Context, upload client.UploadID, file client.Manifest) (entry client.Entry, err error) {
	return s.finish(ctx, upload, file, func(p string) error { return s.prove(ctx, p, file.Size, file.SHA256) })
}

func (s *Store) finish(ctx context.Context, upload client.UploadID, file client.Manifest, prove func(p string) error) (entry client.Entry, err error) {
	err = s.withPart(ctx, upload, file, func(t *part) error {
		before := t.conn.Lstat(t.target)
		handle, err := t.conn.Open(t.path, wire.ForWriting, wire.Attrs{}).Handle(ctx)
		if wire.CodeOf(err) == wire.Denied { // an earlier call has made it read-only
			handle, err = t.conn.Open(t.path, wire.ForReading, wire.Attrs{}).Handle(ctx)
		}
		if missing(err) {
			entry, err = t.finishedBefore(ctx, err, func() error { return prove(upload.Path) })
			return err
		} else if err != nil {
			return err
		}
		flushed := flush(t.conn, handle)
		if err := cmp.Or(prove(t.inStore), flushed(ctx), t.inheritMode(ctx)); err != nil {
			return err
		}
		// Proving may take hours, and the caller has judged only what was there before.
		was, wasErr := before.Attrs(ctx)
		if now, err := t.conn.Lstat(t.target).Attrs(ctx); err == nil && (wasErr != nil || stamp(was) != stamp(now)) {
			return &client.Error{Kind: client.ErrExists, Reason: "another program has written it meanwhile"}
		}
		if err = t.label()(ctx); err == nil {
			entry, err = t.commit(ctx)
		}
		return err
	})
	if err == nil {
		s.ledger.forget(upload)
	}
	return entry, err
}

// finishedBefore describes the target if it is the file, and else returns gone.
func (t *part) finishedBefore(ctx context.Context, gone error, prove func() error) (client.Entry, error) {
	entry, err := t.store.describe(ctx, look(t.conn, t.target))
	if err != nil {
		return entry, err
	} else if entry.Kind != client.File || entry.Size != t.size {
		return entry, gone
	}
	if err = prove(); errors.Is(err, client.ErrChecksum) {
		return entry, gone
	}
	return entry, err
}

// Abort implements [client.Multipart].
func (s *Store) Abort(ctx context.Context, upload client.UploadID) error {
	err := s.withPart(ctx, upload, client.Manifest{}, func(t *part) error { return t.conn.Remove(t.path).Wait(ctx) })
	if err != nil && !errors.Is(err, client.ErrNotFound) {
		return err
	}
	s.ledger.forget(upload)
	return nil
}

// Uploads implements [client.Multipart]. It knows only those begun from this machine.
func (s *Store) Uploads(context.Context, string) (page client.UploadPage, err error) {
	records, err := s.ledger.all()
	for id, noted := range records {
		upload := client.Upload{UploadID: client.UploadID{Path: string(noted.Path), ID: id}, State: "unfinished", Created: noted.Created, Pieces: len(noted.pieces)}
		upload.Bytes = noted.held()
		page.Uploads = append(page.Uploads, upload)
	}
	slices.SortFunc(page.Uploads, func(a, b client.Upload) int { return a.Created.Compare(b.Created) })
	return page, failure("list the uploads of", "/", err)
}

// Complete implements [client.Multipart].
func (s *Store) Complete(ctx context.Context, upload client.UploadID) error {
	noted, found := s.ledger.read(upload.ID)
	if !found || len(noted.pieces) == 0 || noted.held() != noted.Size {
		return &client.Error{Op: "complete", Path: upload.Path, Reason: "pieces are missing; `ferry resume` sends them"}
	}
	_, err := s.finish(ctx, upload, client.Manifest{Size: noted.Size, ModTime: noted.ModTime, Mode: noted.Mode}, func(string) error { return nil })
	return err
}

// Restart implements [client.Multipart].
func (s *Store) Restart(_ context.Context, upload client.UploadID) error {
	return &client.Error{Op: "restart", Path: upload.Path, Kind: client.ErrUnsupported, Reason: "an upload by SFTP has no join to repeat"}
}
