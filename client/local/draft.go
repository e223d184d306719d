package local

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"time"

	"ferry/client"
	"ferry/internal/base/notice"
	"ferry/internal/base/sysfile"
)

const writebackEvery = 16 << 20

// The name leaves out the file's own, which may already be as long as can be.
func draftPath(p, id string) string { return osPath(path.Join(path.Dir(p), ".ferry-"+id+".part")) }

// Draft implements [client.Drafter].
func (s *Store) Draft(ctx context.Context, p, id string, mode fs.FileMode) (client.Draft, error) {
	if err := checkName("write", p); err != nil {
		return nil, err
	}
	// O_NONBLOCK means nothing to a plain file, and saves Go four calls.
	f, err := os.OpenFile(draftPath(p, id), os.O_RDWR|os.O_CREATE|noFollow|syscall.O_NONBLOCK, cmp.Or(mode, 0o666)|0o600)
	if err != nil {
		return nil, failure("write", p, err)
	}
	info, err := f.Stat()
	if err != nil {
		_ = f.Close()
		return nil, failure("write", p, err)
	}
	return &draft{ctx: ctx, store: s, file: f, path: p, tail: sysfile.Appender{File: f, End: info.Size(), Step: writebackEvery}}, nil
}

// DiscardDraft implements [client.Drafter].
func (s *Store) DiscardDraft(_ context.Context, p, id string) error {
	if err := failure("delete the unfinished", p, os.Remove(draftPath(p, id))); !errors.Is(err, client.ErrNotFound) {
		return err
	}
	return nil
}

type draft struct {
	ctx     context.Context // for warnings
	store   *Store
	file    *os.File
	path    string
	tail    sysfile.Appender
	written atomic.Int64 // out of order
}

func (d *draft) Size() int64 { return d.tail.End }

func (d *draft) ReadAt(p []byte, offset int64) (int, error) { return d.file.ReadAt(p, offset) }

func (d *draft) Write(p []byte) (int, error) {
	n, err := d.tail.Write(p)
	return n, failure("write", d.path, err)
}

func (d *draft) WriteAt(p []byte, offset int64) (int, error) {
	n, err := d.file.WriteAt(p, offset)
	if total := d.written.Add(int64(n)); total%writebackEvery < int64(n) {
		sysfile.StartWriteback(d.file, 0, 0) // of all that is waiting
	}
	return n, failure("write", d.path, err)
}

func (d *draft) Truncate(size int64) error {
	d.tail.End = size
	return failure("write", d.path, d.file.Truncate(size))
}

func (d *draft) Close() error {
	if err := d.file.Close(); !errors.Is(err, fs.ErrClosed) {
		return failure("write", d.path, err)
	}
	return nil
}

func (d *draft) Commit(as client.CommitOptions) (client.Entry, error) {
	target, rename := osPath(d.path), sysfile.RenameExclusive
	if as.Replace {
		rename = os.Rename
		if old, err := os.Stat(target); err == nil && as.Mode == 0 {
			as.Mode = old.Mode().Perm()
		}
	}
	if as.Mode != 0 {
		_ = d.file.Chmod(as.Mode) // some disks have no permissions to set
	}
	if err := os.Chtimes(d.file.Name(), time.Time{}, as.ModTime); err != nil {
		notice.Tell(d.ctx, "the disk does not let times be set (%v), so copies on it have the time at which they arrived", errors.Unwrap(err))
	}
	err := errors.Join(d.store.flush.file(d.file, d.tail.End+d.written.Load()), d.file.Close())
	if err == nil {
		err = rename(d.file.Name(), target)
	}
	if err == nil {
		err = d.store.flush.dir(filepath.Dir(target))
	}
	if err != nil {
		return client.Entry{}, failure("write", d.path, err)
	}
	return d.store.Stat(d.ctx, d.path)
}
