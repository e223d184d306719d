package disk

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"syscall"
	"time"

	"ferry/internal/base/sysfile"
	"ferry/internal/server/background"
	"ferry/internal/server/volume"
)

const (
	maxLinks = 8
	readOnly = os.O_RDONLY | syscall.O_NONBLOCK // or opening a FIFO would hang

	// Up to this size, reading a file costs less than remembering its checksum.
	smallFile = 64 << 10

	// A write in the same tick of the disk's clock would not change the stamp.
	clockTick = 20 * time.Millisecond
)

var errChanging = errors.New("the file changed while it was read")

func describe(name string, info fs.FileInfo) volume.Info {
	return volume.Info{
		Name: name, Dir: info.IsDir(), Size: info.Size(),
		ModTime: info.ModTime(), Changed: time.Unix(0, sysfile.ChangeTime(info)), Stamp: stamp(info),
	}
}

// stamp is stored, so its spelling must stay.
func stamp(info fs.FileInfo) string {
	if runtime.GOOS == "windows" {
		return fmt.Sprintf("%x-%x-%x", info.Size(), info.ModTime().UnixNano(), sysfile.ChangeTime(info))
	}
	return fmt.Sprintf("%x-%x-%x", sysfile.Inode(info), info.Size(), sysfile.ChangeTime(info))
}

// object is a folder or a plain file, at the end of any links.
type object struct {
	place
	info fs.FileInfo
	link bool
}

// resolve follows relative links to files, as long as they stay in the scope.
func (s scope) resolve(p string) (object, error) {
	found, err := s.look(p)
	if err != nil || found.info.IsDir() {
		return found, err
	}
	other := &volume.Other{Name: found.name, Link: found.info.Mode()&fs.ModeSymlink != 0}
	for hops := 0; !found.info.Mode().IsRegular(); hops++ {
		target, err := found.Readlink(found.name)
		_ = found.Close()
		if err != nil || hops == maxLinks || filepath.IsAbs(target) || path.IsAbs(target) {
			return object{}, other
		}
		// Joined to a relative path, a ".." that leads out stays, and is refused.
		inside, _ := volume.Within(s.root, found.path)
		if found, err = s.look(path.Join(inside[1:], filepath.ToSlash(target))); err != nil {
			return object{}, other
		}
	}
	found.link = other.Link
	return found, nil
}

// look finds what has the name, and follows no link.
func (s scope) look(p string) (object, error) {
	at, err := s.find(p, false)
	if err != nil {
		return object{}, err
	}
	info, err := s.disk.lstat(at.folder, at.name)
	if err != nil {
		_ = at.Close()
	}
	return object{place: at, info: info}, err
}

func (s scope) Stat(_ context.Context, p string) (volume.Info, error) {
	found, err := s.resolve(p)
	if err != nil {
		return volume.Info{}, err
	}
	defer found.Close()
	return s.disk.inspect(found, found.info), nil
}

func (d *Disk) inspect(found object, info fs.FileInfo) volume.Info {
	described := []volume.Info{describe(found.name, info)}
	if described[0].Link = found.link; !info.IsDir() {
		d.recall(found.path, described)
	}
	return described[0]
}

// openFile is an open file, and what was known of it then.
type openFile struct {
	*os.File
	Info volume.Info
	dir  string // in the served folder
}

func (s scope) Open(ctx context.Context, p string, use volume.Use) (volume.File, error) {
	f, err := s.open(p)
	switch {
	case err != nil:
		return volume.File{}, err
	case use.Copy:
		return volume.File{ReadSeekCloser: copySource{f.File, f.Info}, Info: f.Info}, nil
	case f.Info.Size <= smallFile:
		if sum, err := f.sum(ctx); err == nil {
			f.Info.SHA256 = sum
		}
	}
	return volume.File{ReadSeekCloser: f.File, Info: f.Info}, nil
}

func (s scope) open(p string) (*openFile, error) {
	found, err := s.resolve(p)
	if err != nil {
		return nil, err
	}
	defer found.Close()
	if found.info.IsDir() {
		return nil, volume.ErrIsFolder
	}
	f, info, err := openPlain(found.place)
	if err != nil {
		return nil, err
	}
	return &openFile{f, s.disk.inspect(found, info), found.path}, nil
}

// openPlain refuses whatever has replaced a plain file since it was looked at.
func openPlain(at place) (*os.File, fs.FileInfo, error) {
	for {
		f, err := at.OpenFile(at.name, readOnly, 0)
		if err != nil {
			return nil, nil, volume.Classify(err)
		}
		opened, err := f.Stat()
		named, lstatErr := at.Lstat(at.name)
		if err = errors.Join(err, lstatErr); err == nil && named.Mode().IsRegular() && os.SameFile(opened, named) {
			return f, opened, nil
		}
		_ = f.Close()
		if err != nil || !named.Mode().IsRegular() {
			return nil, nil, volume.ErrNotFound
		}
	}
}

func (s scope) Checksum(ctx context.Context, p string) (volume.Info, error) {
	const attempts = 3
	for attempt := 1; ; attempt++ {
		info, err := s.Stat(ctx, p)
		if err != nil || info.Dir || info.SHA256 != "" {
			return info, err
		}
		// The scope is in the key because it decides where a link may lead.
		hashed, err := background.Share(ctx, s.disk.tasks, s.root+"\x00"+p+"\x00"+info.Stamp, func(ctx context.Context) (volume.Info, error) {
			f, err := s.open(p)
			if err != nil {
				return volume.Info{}, err
			}
			defer f.Close()
			return s.disk.hash(ctx, f)
		})
		switch changing := errors.Is(err, errChanging); {
		case err == nil:
			return hashed, nil
		case errors.Is(err, volume.ErrDenied), changing && attempt == attempts:
			return info, nil
		case !changing:
			return info, err
		}
	}
}

func (d *Disk) hash(ctx context.Context, f *openFile) (_ volume.Info, err error) {
	settled := time.Since(f.Info.Changed).Abs() > clockTick
	if f.Info.SHA256, err = f.sum(ctx); err == nil && settled && f.Info.Size > smallFile {
		d.noteChecksum(f.dir, f.Info)
	}
	return f.Info, err
}

// sum returns the file's SHA-256, reading the file if it has to.
func (f *openFile) sum(ctx context.Context) (string, error) {
	if f.Info.SHA256 != "" {
		return f.Info.SHA256, nil
	}
	sum := sha256.New()
	if _, err := volume.Copy(ctx, sum, io.NewSectionReader(f, 0, f.Info.Size)); err != nil {
		return "", err
	}
	now, err := f.Stat()
	if err == nil && stamp(now) != f.Info.Stamp {
		err = errChanging
	}
	return hex.EncodeToString(sum.Sum(nil)), err
}

// copySource fails at its end if the file was written to meanwhile. Renaming or
// deleting it does no harm.
type copySource struct {
	*os.File
	opened volume.Info
}

func (c copySource) Read(p []byte) (int, error) {
	n, err := c.File.Read(p)
	if errors.Is(err, io.EOF) {
		if now, statErr := c.Stat(); statErr != nil || now.Size() != c.opened.Size || !now.ModTime().Equal(c.opened.ModTime) {
			err = cmp.Or(statErr, errChanging)
		}
	}
	return n, err
}
