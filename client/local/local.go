// Package local is the disk as a [client.Store].
package local

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"syscall"
	"time"

	"ferry/client"
	"ferry/internal/base/durable"
	"ferry/internal/base/sysfile"
)

// Store is the whole file system. Its paths are those of [client.Location].
type Store struct {
	listings listings
	owners   owners
	clocks   clocks
	flush    flusher
}

// New returns the disk.
func New() *Store { return &Store{} }

func osPath(p string) string { return client.Location{Path: p}.OSPath() }

// Stat implements [client.Store].
func (s *Store) Stat(_ context.Context, p string) (client.Entry, error) {
	if err := checkName("stat", p); err != nil {
		return client.Entry{}, err
	}
	info, err := os.Lstat(osPath(p))
	if err != nil {
		return client.Entry{}, failure("stat", p, err)
	}
	link := info.Mode()&fs.ModeSymlink != 0
	if link {
		if target, err := os.Stat(osPath(p)); err == nil {
			info = target
		}
	}
	entry := client.Entry{
		Name:    path.Base(p),
		Kind:    kindOf(info.Mode()),
		Link:    link,
		Mode:    info.Mode().Perm(),
		ModTime: info.ModTime(),
		Owner:   s.owners.of(info),
		Version: version(info),
		Changed: changed(info),

		Precision: s.clocks.precision(osPath(p), info),
	}
	if entry.Kind == client.File {
		entry.Size, entry.Sparse = info.Size(), sparse(info)
	} else if entry.IsDir() {
		entry.Mode |= info.Mode() & (fs.ModeSetgid | fs.ModeSticky)
	}
	return entry, nil
}

func kindOf(mode fs.FileMode) client.Kind {
	switch {
	case mode.IsRegular():
		return client.File
	case mode.IsDir():
		return client.Dir
	}
	return client.Special
}

// Open implements [client.Store].
func (s *Store) Open(_ context.Context, p string, offset, length int64) (io.ReadCloser, error) {
	// Without O_NONBLOCK, opening a FIFO would wait for a writer for ever.
	f, err := os.OpenFile(osPath(p), os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, failure("read", p, err)
	}
	info, err := f.Stat()
	if err == nil && !info.Mode().IsRegular() {
		err = errors.New("not a plain file")
	}
	if err == nil && offset > 0 {
		_, err = f.Seek(offset, io.SeekStart)
	}
	if err != nil {
		_ = f.Close()
		return nil, failure("read", p, err)
	}
	if length == client.ToEnd {
		return f, nil
	}
	return struct {
		io.Reader
		io.Closer
	}{io.LimitReader(f, length), f}, nil
}

// Put implements [client.Store].
func (s *Store) Put(ctx context.Context, p string, src client.Source) (client.Entry, error) {
	id := rand.Text()
	draft, err := s.Draft(ctx, p, id, 0)
	if err != nil {
		return client.Entry{}, err
	}
	entry, err := fill(ctx, draft, p, src)
	if err != nil {
		return client.Entry{}, errors.Join(err, draft.Close(), s.DiscardDraft(ctx, p, id))
	}
	return entry, nil
}

func fill(ctx context.Context, draft client.Draft, p string, src client.Source) (client.Entry, error) {
	body, err := src.Open(ctx)
	if err != nil {
		return client.Entry{}, err
	}
	defer body.Close()
	sum := sha256.New()
	if _, err := io.Copy(io.MultiWriter(draft, sum), body); err != nil {
		return client.Entry{}, err
	}
	if hex.EncodeToString(sum.Sum(nil)) != src.SHA256 {
		return client.Entry{}, &client.Error{Op: "write", Path: p, Kind: client.ErrChecksum}
	}
	return draft.Commit(client.CommitOptions{ModTime: src.ModTime, Replace: src.Replace})
}

// Mkdir implements [client.Store].
func (s *Store) Mkdir(ctx context.Context, p string) error {
	if err := checkName("make folder", p); err != nil {
		return err
	}
	dir := osPath(p)
	err := os.Mkdir(dir, 0o777)
	if errors.Is(err, fs.ErrNotExist) && path.Dir(p) != p {
		if err := s.Mkdir(ctx, path.Dir(p)); err != nil {
			return err
		}
		err = os.Mkdir(dir, 0o777)
	}
	if err == nil {
		return failure("make folder", p, s.flush.dir(filepath.Dir(dir)))
	}
	if info, statErr := os.Stat(dir); statErr == nil && info.IsDir() {
		return nil
	}
	if errors.Is(err, fs.ErrExist) || errors.Is(err, syscall.ENOTDIR) {
		return &client.Error{Op: "make folder", Path: dir, Kind: client.ErrExists, Reason: "a file is in the way"}
	}
	return failure("make folder", p, err)
}

// Remove implements [client.Store].
func (s *Store) Remove(_ context.Context, p string) error {
	return failure("delete", p, os.Remove(osPath(p)))
}

// Rename implements [client.Renamer]. Between disks it is unsupported.
func (s *Store) Rename(_ context.Context, from, to string) error {
	if err := checkName("rename to", to); err != nil {
		return err
	}
	source, target := osPath(from), osPath(to)
	err := sysfile.RenameExclusive(source, target)
	if errors.Is(err, fs.ErrExist) && durable.OnlyRespelled(source, target) {
		err = durable.Respell(source, target)
	}
	switch {
	case errors.Is(err, fs.ErrExist), errors.Is(err, syscall.ENAMETOOLONG):
		return failure("rename to", to, err)
	case errors.Is(err, sysfile.ErrOtherDisk):
		return &client.Error{Op: "rename", Path: source, Kind: client.ErrUnsupported, Reason: "the target is on another disk"}
	}
	return failure("rename", from, err)
}

// SetModTime implements [client.TimeSetter].
func (s *Store) SetModTime(_ context.Context, p string, modTime time.Time) error {
	return failure("set the time of", p, os.Chtimes(osPath(p), time.Time{}, modTime))
}

// SetMode implements [client.ModeSetter].
func (s *Store) SetMode(_ context.Context, p string, mode fs.FileMode) error {
	return failure("set the permissions of", p, os.Chmod(osPath(p), mode))
}
