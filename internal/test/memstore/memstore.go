// Package memstore is a Store in memory, with the quirks of real ones as switches.
package memstore

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/text/unicode/norm"

	"ferry/client"
)

// Quirks are the ways in which a Store falls short. The zero value has none.
type Quirks struct {
	FoldsNames bool          // names that differ in case or in the form of an accent count as one
	TimeStep   time.Duration // times are cut to a multiple of this
	NoChecksum bool          // entries and pieces come without one
	NoRename   bool          // it is no [client.Renamer]
	PageSize   int           // the most entries in a page of a listing
}

// Each has every quirk alone, none of them, and all, by a name for a subtest.
var Each = map[string]Quirks{
	"plain":        {},
	"folds-names":  {FoldsNames: true},
	"coarse-times": {TimeStep: 2 * time.Second},
	"no-checksum":  {NoChecksum: true},
	"no-rename":    {NoRename: true},
	"short-pages":  {PageSize: 2},
	"all":          {true, 2 * time.Second, true, true, 2},
}

// Remotes is a [client.Resolver] for Stores by their names.
type Remotes map[string]client.Store

// Store implements [client.Resolver].
func (r Remotes) Store(name string) (client.Store, error) {
	if store, ok := r[name]; ok {
		return store, nil
	}
	return nil, fmt.Errorf("no remote %q", name)
}

type node struct {
	client.Entry
	data []byte
}

type store struct {
	Quirks
	mu      sync.Mutex
	nodes   map[string]node // by key
	uploads map[client.UploadID]*upload
}

type renamer struct{ *store }

// New returns an empty Store. It is a [client.Multipart], [client.Copier],
// [client.TimeSetter] and [client.Renamer].
func New(quirks Quirks) client.Store {
	s := &store{Quirks: quirks, nodes: map[string]node{"/": {Entry: client.Entry{Name: "/", Kind: client.Dir}}}, uploads: map[client.UploadID]*upload{}}
	if quirks.NoRename {
		return s
	}
	return renamer{s}
}

func fail(at string, kind error) error { return &client.Error{Path: at, Kind: kind} }

// locked runs one call, unless it has been cancelled.
func locked[T any](ctx context.Context, s *store, call func() (T, error)) (none T, err error) {
	if err := ctx.Err(); err != nil {
		return none, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return call()
}

func (s *store) do(ctx context.Context, call func() error) error {
	_, err := locked(ctx, s, func() (bool, error) { return false, call() })
	return err
}

func (s *store) key(at string) string {
	if s.FoldsNames {
		return strings.ToLower(norm.NFC.String(at))
	}
	return at
}

func (s *store) find(at string, kinds ...client.Kind) (node, error) {
	n, ok := s.nodes[s.key(at)]
	if !ok || len(kinds) > 0 && n.Kind != kinds[0] {
		return node{}, fail(at, client.ErrNotFound)
	}
	return n, nil
}

// children returns the keys of a folder's entries, in order.
func (s *store) children(dir string) []string {
	dir = s.key(dir)
	return slices.DeleteFunc(slices.Sorted(maps.Keys(s.nodes)), func(key string) bool { return key == "/" || path.Dir(key) != dir })
}

func (s *store) List(ctx context.Context, dir, cookie string) (client.Page, error) {
	return locked(ctx, s, func() (page client.Page, err error) {
		keys := slices.DeleteFunc(s.children(dir), func(key string) bool { return key <= cookie })
		if size := cmp.Or(s.PageSize, 1000); len(keys) > size {
			keys, page.Next = keys[:size], keys[size-1]
		}
		for _, key := range keys {
			page.Entries = append(page.Entries, s.nodes[key].Entry)
		}
		_, err = s.find(dir, client.Dir)
		return page, err
	})
}

func (s *store) Stat(ctx context.Context, at string) (client.Entry, error) {
	n, err := locked(ctx, s, func() (node, error) { return s.find(at) })
	return n.Entry, err
}

func (s *store) Open(ctx context.Context, at string, offset, length int64) (io.ReadCloser, error) {
	n, err := locked(ctx, s, func() (node, error) { return s.find(at, client.File) })
	if err != nil {
		return nil, err
	} else if length == client.ToEnd {
		length = n.Size
	}
	return io.NopCloser(io.NewSectionReader(bytes.NewReader(n.data), offset, length)), nil
}

func sum(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

// shownSum is the checksum as the Store tells it.
func (s *store) shownSum(data []byte) string {
	if s.NoChecksum {
		return ""
	}
	return sum(data)
}

func receive(ctx context.Context, at string, src client.Source) ([]byte, error) {
	body, err := src.Open(ctx)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	data, err := io.ReadAll(body)
	if err == nil && (int64(len(data)) != src.Size || sum(data) != src.SHA256) {
		err = fail(at, client.ErrChecksum)
	}
	return data, err
}

func (s *store) write(at string, data []byte, modTime time.Time, replace bool) (client.Entry, error) {
	old, taken := s.nodes[s.key(at)]
	if _, err := s.find(path.Dir(at), client.Dir); err != nil {
		return client.Entry{}, err
	} else if taken && (!replace || old.IsDir()) {
		return client.Entry{}, fail(at, client.ErrExists)
	}
	entry := client.Entry{
		Name: cmp.Or(old.Name, path.Base(at)), Size: int64(len(data)), SHA256: s.shownSum(data),
		ModTime: modTime.Truncate(s.TimeStep), Precision: s.TimeStep, Version: rand.Text(),
	}
	s.nodes[s.key(at)] = node{entry, data}
	return entry, nil
}

func (s *store) Put(ctx context.Context, at string, src client.Source) (client.Entry, error) {
	data, err := receive(ctx, at, src)
	if err != nil {
		return client.Entry{}, err
	}
	return locked(ctx, s, func() (client.Entry, error) { return s.write(at, data, src.ModTime, src.Replace) })
}

func (s *store) Copy(ctx context.Context, from, to string, entry client.Entry) (client.Entry, error) {
	return locked(ctx, s, func() (client.Entry, error) {
		n, err := s.find(from, client.File)
		if err != nil {
			return client.Entry{}, err
		} else if n.Version != entry.Version {
			return client.Entry{}, fail(from, client.ErrChecksum)
		}
		return s.write(to, n.data, n.ModTime, true)
	})
}

func (s *store) Mkdir(ctx context.Context, at string) error {
	return s.do(ctx, func() error { return s.mkdir(at) })
}

func (s *store) mkdir(at string) error {
	if n, taken := s.nodes[s.key(at)]; n.IsDir() {
		return nil
	} else if taken {
		return fail(at, client.ErrExists)
	} else if err := s.mkdir(path.Dir(at)); err != nil {
		return err
	}
	s.nodes[s.key(at)] = node{Entry: client.Entry{Name: path.Base(at), Kind: client.Dir}}
	return nil
}

func (s *store) Remove(ctx context.Context, at string) error {
	return s.do(ctx, func() error {
		n, err := s.find(at)
		if n.IsDir() && (at == "/" || len(s.children(at)) > 0) {
			return fail(at, client.ErrNotEmpty)
		}
		delete(s.nodes, s.key(at))
		return err
	})
}

func (s *store) SetModTime(ctx context.Context, at string, modTime time.Time) error {
	return s.do(ctx, func() error {
		n, err := s.find(at)
		if n.ModTime = modTime.Truncate(s.TimeStep); err == nil {
			s.nodes[s.key(at)] = n
		}
		return err
	})
}

func (s renamer) Rename(ctx context.Context, from, to string) error {
	return s.do(ctx, func() error {
		n, err := s.find(from)
		_, noParent := s.find(path.Dir(to), client.Dir)
		oldKey, newKey := s.key(from), s.key(to)
		if _, taken := s.nodes[newKey]; err != nil || noParent != nil {
			return cmp.Or(err, noParent)
		} else if taken && (oldKey != newKey || n.Name == path.Base(to)) {
			return fail(to, client.ErrExists)
		} else if strings.HasPrefix(newKey, oldKey+"/") {
			return fail(to, client.ErrInvalidName)
		}
		n.Name = path.Base(to)
		s.nodes[oldKey] = n
		for key, moved := range maps.Clone(s.nodes) {
			if strings.HasPrefix(key+"/", oldKey+"/") {
				delete(s.nodes, key)
				s.nodes[newKey+key[len(oldKey):]] = moved
			}
		}
		return nil
	})
}
