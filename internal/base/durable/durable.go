// Package durable holds the file operations that must survive a power cut.
package durable

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
)

// SyncDir flushes the names in a folder to disk.
func SyncDir(dir string) error { return SyncDirWith(os.Open, dir) }

// SyncDirWith is [SyncDir] with another way to open the folder, such as an [os.Root].
func SyncDirWith(open func(string) (*os.File, error), dir string) error {
	if runtime.GOOS == "windows" {
		return nil // folders cannot be flushed there
	}
	f, err := open(dir)
	if errors.Is(err, fs.ErrPermission) {
		return nil // a drop box can be written to but not opened
	} else if err != nil {
		return err
	}
	defer f.Close()
	if err := f.Sync(); !errors.Is(err, syscall.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil
}

// WriteFile replaces a file so that a reader, or a crash, finds either the old
// content or the new. If path is a link, the file behind it is replaced.
func WriteFile(path string, data []byte, perm fs.FileMode) error {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		path = resolved
	}
	f, err := os.CreateTemp(filepath.Dir(path), ".ferry-*.tmp")
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	if err = errors.Join(err, f.Chmod(perm), f.Sync(), f.Close()); err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(f.Name()))
	}
	return SyncDir(filepath.Dir(path))
}
