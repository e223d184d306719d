package gateway

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"ferry/client"
	"ferry/internal/server/volume"
)

var errChanged = fmt.Errorf("%w: the file changed while it was read", volume.ErrUnavailable)

// reader reads one version of a file, and goes on after a dropped connection.
type reader struct {
	ctx     context.Context
	gateway *Gateway
	path    string
	entry   client.Entry
	offset  int64
	release func()

	body         io.ReadCloser
	stopBody     func()
	from, bodyAt int64 // where body began, and where it is
}

func (s scope) Open(ctx context.Context, p string, use volume.Use) (volume.File, error) {
	full, err := s.locate(ctx, p)
	if err != nil {
		return volume.File{}, err
	}
	release := func() {}
	if use.Copy {
		if release, err = s.hold(ctx, &s.copying, shared, full); err != nil {
			return volume.File{}, err
		}
	}
	r, err := s.open(ctx, full, use)
	if err != nil {
		release()
		return volume.File{}, err
	}
	r.release = release
	return volume.File{ReadSeekCloser: r, Info: s.describe(full, r.entry)}, nil
}

// open holds this gateway's writers off only if one got in the way.
func (g *Gateway) open(ctx context.Context, full string, use volume.Use) (*reader, error) {
	const attempts = 4
	r := &reader{ctx: ctx, gateway: g, path: full, release: func() {}}
	try := func() (err error) {
		if r.entry, err = g.find(ctx, full); err == nil && r.entry.IsDir() {
			err = volume.ErrIsFolder
		}
		if err != nil || use.Length == 0 || use.Offset >= r.entry.Size {
			return err
		}
		return r.connect(use.Offset, use.Length)
	}
	err := try()
	for attempt := 1; attempt < attempts && errors.Is(err, errChanged); attempt++ {
		err = g.alter(ctx, try, full)
	}
	return r, err
}

// connect looks at the file again once it is open, since a Store cannot be
// asked for one version.
func (r *reader) connect(offset, length int64) error {
	g := r.gateway
	ctx, cancel := context.WithCancelCause(r.ctx)
	slow := time.AfterFunc(g.Patience, func() { cancel(volume.ErrUnavailable) })
	body, err := work(ctx, g, func(ctx context.Context) (io.ReadCloser, error) { return g.Store.Open(ctx, r.path, offset, length) })
	if slow.Stop(); err != nil {
		cancel(nil)
	} else {
		r.body, r.stopBody, r.from, r.bodyAt = body, func() { cancel(nil) }, offset, offset
		var now client.Entry
		if now, err = g.look(r.ctx, r.path); err == nil && stamp(now) != stamp(r.entry) {
			err = errChanged
		}
	}
	if err != nil {
		r.disconnect()
	}
	if errors.Is(err, volume.ErrNotFound) {
		return errChanged
	}
	return err
}

func (r *reader) disconnect() {
	if r.body != nil {
		_ = r.body.Close()
		r.stopBody()
		r.body = nil
	}
}

func (r *reader) Read(p []byte) (int, error) {
	if r.offset >= r.entry.Size {
		return 0, io.EOF
	}
	for {
		if r.body == nil || r.bodyAt != r.offset {
			r.disconnect()
			if err := r.connect(r.offset, client.ToEnd); err != nil {
				return 0, err
			}
		}
		n, err := r.body.Read(p[:min(int64(len(p)), r.entry.Size-r.offset)])
		r.offset, r.bodyAt = r.offset+int64(n), r.bodyAt+int64(n)
		if err != nil {
			r.disconnect()
		}
		if n > 0 || err == nil {
			return n, nil
		} else if r.offset == r.from { // this connection brought nothing
			return 0, r.gateway.explain(r.ctx, &client.Error{Op: "download", Path: r.path, Kind: client.ErrTemporary, Err: err})
		}
	}
}

func (r *reader) Seek(offset int64, whence int) (int64, error) {
	r.offset = max(0, offset+[]int64{io.SeekStart: 0, io.SeekCurrent: r.offset, io.SeekEnd: r.entry.Size}[whence])
	return r.offset, nil
}

func (r *reader) Close() error {
	r.disconnect()
	r.release()
	return nil
}
