// Package archive shows a zip, 7z or tar file on any Store as a Store that can only be read.
package archive

import (
	"context"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"io"
	"path"
	"sync"
	"time"

	"ferry/client"
	"ferry/internal/policy"
	"ferry/internal/policy/retry"
)

const (
	maxNesting = 4
	// How long the file is taken to be the one that was indexed. Listing or unpacking the top always looks.
	trustedFor = 2 * time.Second
)

type store struct {
	stores client.Resolver
	file   client.Location

	mu      sync.Mutex
	index   *index
	checked time.Time
}

// New returns the contents of an archive. It does no I/O, and follows the file when that is replaced.
func New(stores client.Resolver, file client.Location) (client.Store, error) {
	depth := 1
	for at := file; at.InArchive(); at = at.Archive() {
		if depth++; depth > maxNesting {
			return nil, fmt.Errorf("archives inside archives open only %d deep; copy the inner one out first", maxNesting)
		}
	}
	return &store{stores: stores, file: file}, nil
}

// current returns the index of the file as it is now.
func (s *store) current(ctx context.Context, look bool) (*index, error) {
	s.mu.Lock()
	known, fresh := s.index, time.Since(s.checked) < trustedFor
	s.mu.Unlock()
	if v, unpacking := ctx.Value(visitKey{s}).(visit); unpacking {
		return v.index, nil
	} else if fresh && !look {
		return known, nil
	}
	outer, err := s.stores.Store(s.file.Remote)
	if err != nil {
		return nil, err
	}
	entry, err := outer.Stat(ctx, s.file.Path)
	if err != nil {
		return nil, err
	} else if entry.Kind != client.File {
		return nil, &client.Error{Path: s.file.String(), Kind: client.ErrNotFound, Reason: "it is no file, and so no archive"}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.checked = time.Now(); s.index == nil || !s.index.file.is(entry) {
		// A decompressor that has seen an error must start over, so a dropped connection is mended below it.
		s.index = newIndex(&file{policy.Wrap(outer, retry.Briefly), s.file, entry})
	}
	return s.index, nil
}

// visit is the member that Unpack is at.
type visit struct {
	index  *index
	member *member
}

type visitKey struct{ store *store }

// find returns the member that a path means.
func (s *store) find(ctx context.Context, op, at string) (*index, *member, error) {
	if v, ok := ctx.Value(visitKey{s}).(visit); ok && v.member.path == at {
		return v.index, v.member, nil
	}
	x, err := s.current(ctx, at == "/")
	if err != nil {
		return nil, nil, err
	}
	m, err := x.find(ctx, at)
	return x, m, failure(op, at, err)
}

func failure(op, at string, err error) error {
	if _, described := errors.AsType[*client.Error](err); described || err == nil {
		return err
	}
	return &client.Error{Op: op, Path: at, Err: err}
}

func (s *store) Stat(ctx context.Context, at string) (client.Entry, error) {
	x, m, err := s.find(ctx, "stat", at)
	if err != nil {
		return client.Entry{}, err
	}
	return x.describe(m), nil
}

func (s *store) List(ctx context.Context, dir, cookie string) (client.Page, error) {
	x, err := s.current(ctx, dir == "/" && cookie == "")
	if err != nil {
		return client.Page{}, err
	}
	page, err := x.list(ctx, dir, cookie)
	return page, failure("list", dir, err)
}

// Unpack implements [client.Unpacker].
func (s *store) Unpack(ctx context.Context, each func(context.Context, client.Found)) error {
	x, err := s.current(ctx, true)
	if err != nil {
		return err
	}
	return x.inOrder(ctx, func(m *member) {
		each(context.WithValue(ctx, visitKey{s}, visit{x, m}), client.Found{Dir: m.dir(), Entry: x.describe(m)})
	})
}

func (s *store) Open(ctx context.Context, at string, offset, length int64) (io.ReadCloser, error) {
	x, m, err := s.find(ctx, "read", at)
	if err != nil {
		return nil, err
	}
	if m = x.behindLinks(m); m == nil || m.Kind != client.File {
		return nil, failure("read", at, errors.New("it is not a plain file"))
	}
	// Unpacking saves what it can, and reports such damage at its end.
	if _, unpacking := ctx.Value(visitKey{s}).(visit); !unpacking && x.doubt() != nil {
		return nil, failure("read", at, x.doubt())
	}
	offset = min(offset, m.Size)
	if length < 0 || length > m.Size-offset {
		length = m.Size - offset
	}
	c, err := x.cursors.at(ctx, m, offset)
	if err != nil {
		return nil, failure("read", at, err)
	}
	return &reader{cursor: c, pool: &x.cursors, path: at, left: length}, nil
}

// Check implements [client.Checker]. Open tests the checksum too, but cannot
// speak for the part that an interrupted copy has kept.
func (s *store) Check(ctx context.Context, at string, _ client.Entry) (client.Check, error) {
	x, m, err := s.find(ctx, "check", at)
	if err != nil {
		return nil, err
	}
	if m = x.behindLinks(m); m == nil || !m.hasCRC {
		return nil, client.ErrUnsupported
	}
	return check{crc32.NewIEEE(), m.crc}, nil
}

type check struct {
	hash.Hash32
	want uint32
}

func (c check) Verify() error {
	if c.Sum32() != c.want {
		return client.ErrChecksum
	}
	return nil
}

// ReadLink implements [client.Linker].
func (s *store) ReadLink(ctx context.Context, at string) (string, error) {
	_, m, err := s.find(ctx, "read the link", at)
	if err != nil {
		return "", err
	} else if !m.Link {
		return "", failure("read the link", at, fmt.Errorf("%s is no link", path.Base(at)))
	}
	return m.leadsTo, nil
}

func (*store) MakeLink(context.Context, string, string, bool) error { return client.ErrInArchive }
func (*store) Mkdir(context.Context, string) error                  { return client.ErrInArchive }
func (*store) Remove(context.Context, string) error                 { return client.ErrInArchive }

func (*store) Put(context.Context, string, client.Source) (client.Entry, error) {
	return client.Entry{}, client.ErrInArchive
}
