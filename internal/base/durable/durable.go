// Package durable holds the file operations that must survive a power cut.
package durable

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/text/unicode/norm"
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

// OnlyRespelled reports whether target exists only because the disk takes it
// for another spelling of source.
func OnlyRespelled(source, target string) bool {
	if source == target || filepath.Dir(source) != filepath.Dir(target) || !strings.EqualFold(norm.NFC.String(source), norm.NFC.String(target)) {
		return false
	}
	siblings, err := os.ReadDir(filepath.Dir(target))
	return err == nil && !slices.ContainsFunc(siblings, func(sibling os.DirEntry) bool { return sibling.Name() == filepath.Base(target) })
}

// Respell gives an entry another spelling of its name. It goes by way of a
// third name, since such disks refuse the direct rename or do nothing.
func Respell(source, target string) error {
	aside := filepath.Join(filepath.Dir(source), "ferry-swap-"+strings.ToLower(rand.Text()[:8]))
	if err := os.Rename(source, aside); err != nil {
		return err
	}
	// The system may still remember the new spelling as the entry that has just gone.
	if err := syscall.Rename(aside, target); err != nil {
		return errors.Join(err, syscall.Rename(aside, source))
	}
	return nil
}
