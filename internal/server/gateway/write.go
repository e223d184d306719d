package gateway

import (
	"bufio"
	"cmp"
	"context"
	"crypto/md5"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"ferry/client"
	"ferry/internal/server/volume"
)

func (s scope) CheckTarget(ctx context.Context, p string, opts volume.Options) error {
	_, err := s.newUpload(ctx, p, opts)
	return err
}

func (s scope) newUpload(ctx context.Context, p string, opts volume.Options) (*upload, error) {
	full, err := s.locate(ctx, p)
	if err != nil {
		return nil, err
	}
	noParent, err := s.checkTarget(ctx, full, opts)
	return &upload{gateway: s.Gateway, path: full, opts: opts, noParent: noParent}, err
}

func (g *Gateway) checkTarget(ctx context.Context, full string, opts volume.Options) (noParent bool, err error) {
	switch old, err := g.look(ctx, full); {
	case err == nil && isFolder(old), full == g.Root:
		return false, volume.ErrIsFolder
	case err == nil && (opts.Exclusive || old.IsDir()):
		return false, volume.ErrExists
	case !errors.Is(err, volume.ErrNotFound):
		return false, err
	}
	if err = g.wantParent(ctx, full); errors.Is(err, volume.ErrNoParent) && opts.Parents {
		return true, nil
	}
	return false, err
}

func (s scope) Write(ctx context.Context, p string, in volume.Incoming, opts volume.Options) (volume.Content, error) {
	u, err := s.newUpload(ctx, p, opts)
	if err != nil {
		return volume.Content{}, err
	}
	return u.stream(ctx, in)
}

func (s scope) Publish(ctx context.Context, p string, draft volume.Draft, opts volume.Options) error {
	f, err := os.Open(draft.OSPath)
	if err != nil {
		return err
	}
	defer f.Close()
	return s.Send(ctx, p, f, draft.Content, opts)
}

// Send implements [volume.Sender].
func (s scope) Send(ctx context.Context, p string, data io.ReaderAt, content volume.Content, opts volume.Options) error {
	u, err := s.newUpload(ctx, p, opts)
	if err != nil {
		return err
	}
	var offset int64
	_, err = u.run(ctx, content, func(size int64) (part, error) {
		section := io.NewSectionReader(data, offset, min(size, content.Size-offset))
		next := part{SectionReader: section, free: func() {}}
		if offset += section.Size(); offset == content.Size {
			next.whole = &content
		}
		return next, nil
	})
	return err
}

// part is the next stretch of a file, which can be read again until it is freed.
type part struct {
	*io.SectionReader
	free  func()
	whole *volume.Content // the file's, in its last part
}

// stream sends a body while it arrives. Only the parts in flight are in the
// state folder, and none is in memory.
func (u *upload) stream(ctx context.Context, in volume.Incoming) (volume.Content, error) {
	body, sum, received := bufio.NewReader(in.Body), sha256.New(), int64(0)
	announced := volume.Content{Size: in.Size, SHA256: strings.ToLower(in.SHA256)}
	return u.run(ctx, announced, func(size int64) (part, error) {
		expected := min(size, in.Size-received) // negative if unknown
		next, err := u.gateway.spool(ctx, io.TeeReader(io.LimitReader(body, size), sum), expected)
		if err != nil {
			return part{}, err
		}
		received += next.Size()
		if _, err = body.Peek(1); errors.Is(err, io.EOF) {
			next.whole = &volume.Content{Size: received, SHA256: fmt.Sprintf("%x", sum.Sum(nil))}
			err = next.whole.Verify(in.SHA256)
		}
		if err != nil {
			next.free()
		}
		return next, err
	})
}

func (g *Gateway) spool(ctx context.Context, body io.Reader, size int64) (part, error) {
	room, err := g.Spool.Admit(body, size)
	if err != nil {
		return part{}, err
	}
	f, err := g.Spool.State.CreateTemp()
	if err != nil {
		room.Release()
		return part{}, volume.Classify(err)
	}
	free := func() {
		_, _ = f.Close(), os.Remove(f.Name())
		room.Release()
	}
	if size, err = volume.Copy(ctx, f, room); err != nil {
		free()
	}
	return part{SectionReader: io.NewSectionReader(f, 0, size), free: free}, volume.Classify(err)
}

// source gives a part the checksum by which the store verifies it.
func (g *Gateway) source(ctx context.Context, p part, knownSHA256 string) (client.Source, error) {
	read := func() io.Reader { return io.NewSectionReader(p, 0, p.Size()) }
	src := client.Source{Size: p.Size(), SHA256: knownSHA256, Open: func(context.Context) (io.ReadCloser, error) { return io.NopCloser(read()), nil }}
	sum, field := sha256.New(), &src.SHA256
	if g.facts.VerifiesByMD5 {
		sum, field = md5.New(), &src.MD5
	} else if knownSHA256 != "" {
		return src, nil
	}
	n, err := volume.Copy(ctx, sum, read())
	if *field = fmt.Sprintf("%x", sum.Sum(nil)); n != src.Size {
		err = cmp.Or(err, io.ErrUnexpectedEOF)
	}
	return src, err
}
