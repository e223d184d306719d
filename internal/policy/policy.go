// Package policy puts one function around every call of any Store. Retrying,
// refusing writes and injecting faults are each such a function.
package policy

import (
	"context"
	"errors"
	"io"

	"ferry/client"
)

// Call describes a call to a Store. Each read of an opened file is one too.
type Call struct {
	Method string
	Path   string
	Writes bool
}

const reads, writes = false, true

// Around makes a call by running do: once, several times, or not at all.
type Around func(ctx context.Context, call Call, do func() error) error

// Store has the optional interfaces whatever lies below it, and answers
// [client.ErrUnsupported] for those that are missing. [client.As] tells which are.
type Store interface {
	client.Wrapper
	client.Multipart
	client.Renamer
	client.Copier
	client.Keeper
	client.BadNameRemover
	client.Sharer
	client.TimeSetter
	client.ModeSetter
	client.TypeSetter
	client.SumSetter
	client.FolderKeeper
	client.Linker
	client.SpaceTeller
	client.Checker
	client.Drafter
	client.Trasher
	client.Restorer
	client.TreeLister
	client.Getter
	client.BulkRemover
}

type store struct {
	inner  client.Store
	around Around
}

// Wrap returns inner with a policy around it.
func Wrap(inner client.Store, around Around) Store { return &store{inner, around} }

// None is the policy that only makes the call.
func None(_ context.Context, _ Call, do func() error) error { return do() }

// ErrReadOnly is what [ReadOnly] answers.
var ErrReadOnly = &client.Error{Kind: client.ErrDenied, Err: client.ErrUnsupported, Reason: "it can only be read"}

// ReadOnly is the policy that refuses every change.
func ReadOnly(_ context.Context, call Call, do func() error) error {
	if call.Writes {
		return ErrReadOnly
	}
	return do()
}

func (s *store) Unwrap() client.Store { return s.inner }

func do[Extra any](ctx context.Context, s *store, call Call, method func(Extra) error) error {
	extra, ok := client.As[Extra](s.inner)
	if !ok {
		return &client.Error{Path: call.Path, Kind: client.ErrUnsupported, Reason: "this cannot be done there"}
	}
	return s.around(ctx, call, func() error { return method(extra) })
}

func get[Extra, T any](ctx context.Context, s *store, call Call, method func(Extra) (T, error)) (result T, err error) {
	err = do(ctx, s, call, func(extra Extra) (err error) {
		result, err = method(extra)
		return err
	})
	return result, err
}

func (s *store) Open(ctx context.Context, path string, offset, length int64) (io.ReadCloser, error) {
	r := &reader{ctx: ctx, store: s, path: path, offset: offset, left: length}
	if err := s.around(ctx, Call{"Open", path, reads}, r.open); err != nil {
		return nil, err
	}
	return r, nil
}

// reader goes on from where it was, if its policy repeats a read that failed.
type reader struct {
	ctx          context.Context
	store        *store
	path         string
	offset, left int64 // left is negative to read to the end
	body         io.ReadCloser
	ended        bool
}

func (r *reader) open() error {
	body, err := r.store.inner.Open(r.ctx, r.path, r.offset, max(r.left, client.ToEnd))
	if err == nil {
		r.body = body
	}
	return err
}

func (r *reader) Read(p []byte) (n int, err error) {
	if r.ended {
		return 0, io.EOF
	} else if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	err = r.store.around(r.ctx, Call{"Read", r.path, reads}, func() (err error) {
		if r.body == nil {
			if err := r.open(); err != nil {
				return err
			}
		}
		n, err = r.body.Read(p)
		r.offset, r.left = r.offset+int64(n), r.left-int64(n)
		if r.ended = errors.Is(err, io.EOF) || r.left == 0; err != nil {
			_ = r.Close()
		}
		if n > 0 {
			return nil // an error that matters will come again
		}
		return err
	})
	return n, err
}

func (r *reader) Close() (err error) {
	if r.body != nil {
		err, r.body = r.body.Close(), nil
	}
	return err
}
