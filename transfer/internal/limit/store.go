package limit

import (
	"context"
	"io"

	"ferry/client"
	"ferry/internal/policy"
)

// Traffic holds content to a Throttle's rate, and counts it.
type Traffic struct {
	Throttle *Throttle
	Moved    func(bytes int64)
}

// Store returns inner with all that is read from it or written to it as traffic.
func (t Traffic) Store(inner client.Store) policy.Store {
	return t.Around(policy.Wrap(inner, policy.None))
}

// Around is Store for one that is wrapped already.
func (t Traffic) Around(inner policy.Store) policy.Store {
	return pacedStore{inner, t}
}

// Pay makes bytes traffic that have not gone through Store.
func (t Traffic) Pay(ctx context.Context, bytes int) error {
	if ctx.Value(exemptKey{}) != nil {
		return nil
	}
	defer t.Moved(int64(bytes))
	return t.Throttle.pace(ctx, bytes)
}

type exemptKey struct{}

// Exempt returns a context whose calls are no traffic. It is for bytes that
// count when they are passed on.
func Exempt(ctx context.Context) context.Context { return context.WithValue(ctx, exemptKey{}, true) }

type pacedStore struct {
	policy.Store
	traffic Traffic
}

func (s pacedStore) Open(ctx context.Context, path string, offset, length int64) (io.ReadCloser, error) {
	return s.paced(func(ctx context.Context) (io.ReadCloser, error) { return s.Store.Open(ctx, path, offset, length) })(ctx)
}

func (s pacedStore) Get(ctx context.Context, path string) (entry client.Entry, body io.ReadCloser, err error) {
	body, err = s.paced(func(ctx context.Context) (body io.ReadCloser, err error) {
		entry, body, err = s.Store.Get(ctx, path)
		return body, err
	})(ctx)
	return entry, body, err
}

func (s pacedStore) Put(ctx context.Context, path string, src client.Source) (client.Entry, error) {
	src.Open = s.paced(src.Open)
	return s.Store.Put(ctx, path, src)
}

func (s pacedStore) PutPiece(ctx context.Context, upload client.UploadID, number int, src client.Source) error {
	src.Open = s.paced(src.Open)
	return s.Store.PutPiece(ctx, upload, number, src)
}

type opener = func(context.Context) (io.ReadCloser, error)

func (s pacedStore) paced(open opener) opener {
	return func(ctx context.Context) (io.ReadCloser, error) {
		body, err := open(ctx)
		if err != nil || ctx.Value(exemptKey{}) != nil {
			return body, err
		}
		return pacedReader{body, ctx, s.traffic}, nil
	}
}

type pacedReader struct {
	io.ReadCloser
	ctx     context.Context
	traffic Traffic
}

func (r pacedReader) Read(p []byte) (int, error) {
	n, err := r.ReadCloser.Read(p[:min(len(p), r.traffic.Throttle.portion())])
	if err := r.traffic.Throttle.pace(r.ctx, n); err != nil {
		return 0, err
	}
	r.traffic.Moved(int64(n))
	return n, err
}
