package disk

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"ferry/internal/base/sysfile"
)

const (
	bufferSize     = 256 << 10
	writebackEvery = 4 << 20
)

var buffers = sync.Pool{New: func() any { return new([bufferSize]byte) }}

// Copy is [io.Copy] with a large buffer, that stops when ctx ends.
func Copy(ctx context.Context, w io.Writer, r io.Reader) (int64, error) {
	buffer := buffers.Get().(*[bufferSize]byte)
	defer buffers.Put(buffer)
	return io.CopyBuffer(struct{ io.Writer }{w}, stoppable{ctx, r}, buffer[:])
}

type stoppable struct {
	ctx context.Context
	r   io.Reader
}

func (s stoppable) Read(p []byte) (int, error) {
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	return s.r.Read(p)
}

// Content is the size and checksum of what was written.
type Content struct {
	Size   int64
	SHA256 string
}

// Verify compares the content with the checksum that a client gave, if any.
func (c Content) Verify(want string) error {
	if want != "" && !strings.EqualFold(want, c.SHA256) {
		return ErrChecksum
	}
	return nil
}

// Fill writes r into f from offset on. The caller flushes f.
func Fill(ctx context.Context, f *os.File, offset int64, r io.Reader) (Content, error) {
	sum := sha256.New()
	size, err := Copy(ctx, io.MultiWriter(sum, &sysfile.Appender{File: f, End: offset, Step: writebackEvery}), r)
	return Content{size, hex.EncodeToString(sum.Sum(nil))}, Classify(err)
}

// Draft is a whole file in the state folder, that has no name yet.
type Draft struct {
	Content
	OSPath string
}

// Receive writes r to a new Draft, which the caller must discard.
func (d *Disk) Receive(ctx context.Context, r io.Reader) (Draft, error) {
	f, err := d.state.CreateTemp()
	if err != nil {
		return Draft{}, Classify(err)
	}
	content, err := Fill(ctx, f, 0, r)
	draft := Draft{content, f.Name()}
	if closeErr := Classify(f.Close()); err == nil {
		err = closeErr
	}
	if err != nil {
		draft.Discard()
	}
	return draft, err
}

// Discard removes the draft, unless it has been published.
func (d Draft) Discard() { _ = os.Remove(d.OSPath) }

// Options say how a [Draft] becomes a file.
type Options struct {
	ModTime     time.Time // zero is now
	ContentType string    // "" is detected
	Detect      Detect
	Parents     bool // make missing folders
	Exclusive   bool // a name that is taken is ErrExists
}

// CheckTarget finds most reasons why Publish would refuse, before a file is sent.
func (s Scope) CheckTarget(p string, opts Options) error {
	at, err := s.find(p, false)
	if errors.Is(err, ErrNoParent) && opts.Parents {
		return nil
	} else if err != nil {
		return err
	}
	defer at.Close()
	_, err = replaceable(at, opts)
	return err
}

// replaceable returns the permissions of the file that has the name, if any.
func replaceable(at place, opts Options) (os.FileMode, error) {
	switch old, err := at.Lstat(at.name); {
	case errors.Is(err, os.ErrNotExist):
		return 0, nil
	case err != nil:
		return 0, Classify(err)
	case old.IsDir():
		return 0, ErrIsFolder
	case opts.Exclusive:
		return 0, ErrExists
	case old.Mode().IsRegular():
		return old.Mode().Perm(), nil
	}
	return 0, nil
}

// Publish flushes a draft and gives it its name in one step, so that a reader
// finds the old file or the new.
func (s Scope) Publish(ctx context.Context, draft Draft, p string, opts Options) error {
	to, err := s.find(p, opts.Parents)
	if err != nil {
		return err
	}
	defer to.Close()
	dir, name := filepath.Split(draft.OSPath)
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	from := place{folder{Root: root, osPath: dir}, name}
	err = s.disk.install(from, to, draft.SHA256, opts)
	if !errors.Is(err, ErrOtherDisk) {
		return err
	}
	beside := place{to.folder, StateName + "-" + rand.Text()}
	release, err := s.disk.state.Claim(beside.osName())
	if err != nil {
		return Classify(err)
	}
	defer release()
	if err = copyFile(ctx, from, beside); err == nil {
		err = s.disk.install(beside, to, draft.SHA256, opts)
	}
	_ = beside.Remove(beside.name)
	return err
}

func (d *Disk) install(from, to place, sum string, opts Options) error {
	mode, err := replaceable(to, opts)
	if err != nil {
		return err
	}
	f, err := from.OpenFile(from.name, os.O_RDWR, 0)
	if err != nil {
		return Classify(err)
	}
	defer f.Close()
	if mode != 0 {
		_ = f.Chmod(mode) // some disks have no permissions to set
	}
	if opts.ModTime.IsZero() {
		opts.ModTime = time.Now()
	}
	_ = from.Chtimes(from.name, time.Time{}, opts.ModTime) // a share may refuse, and the content matters more
	if err := f.Sync(); err != nil {
		return Classify(err)
	}
	if err := rename(from, to, !opts.Exclusive); err != nil {
		return Classify(err)
	}
	info, err := f.Stat() // after the rename, which changes the stamp
	if err = errors.Join(err, to.sync()); err != nil {
		return err
	}
	file := describe(to.name, info)
	if file.SHA256, file.ContentType = sum, opts.ContentType; file.ContentType == "" {
		file.ContentType = opts.Detect.typeOf(to.name, f)
	}
	return d.record(to.path, file, opts.ContentType != "" && chosen(opts.ContentType, to.name))
}

func copyFile(ctx context.Context, from, to place) error {
	source, err := from.Open(from.name)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := to.OpenFile(to.name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return Classify(err)
	}
	_, err = Copy(ctx, target, source)
	return Classify(errors.Join(err, target.Close()))
}

// renameIfFree stands in where the system cannot rename exclusively. A hard
// link does it in one step; a disk without those leaves a moment's race.
func renameIfFree(from, to place) error {
	if info, err := from.Lstat(from.name); err == nil && info.Mode().IsRegular() {
		if err := os.Link(from.osName(), to.osName()); err == nil {
			return from.Remove(from.name)
		}
	}
	return sysfile.RenameIfFree(from.osName(), to.osName())
}

func (p place) osName() string { return filepath.Join(p.osPath, p.name) }
