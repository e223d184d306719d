// Package sysfile hides how systems differ over files, for the disk as a Store
// and for the server.
package sysfile

import (
	"errors"
	"io/fs"
	"os"
)

// Cause returns an error of the system without the paths that Go adds to it.
func Cause(err error) error {
	if one, ok := errors.AsType[*fs.PathError](err); ok {
		return one.Err
	} else if two, ok := errors.AsType[*os.LinkError](err); ok {
		return two.Err
	}
	return err
}

// RenameIfFree is for disks that cannot refuse an existing target themselves.
// It leaves a moment's race.
func RenameIfFree(source, target string) error {
	if _, err := os.Lstat(target); err == nil {
		return fs.ErrExist
	}
	return os.Rename(source, target)
}

// Appender writes a file from End on, and starts to flush it after each Step
// bytes, which keeps the final flush short.
type Appender struct {
	File      *os.File
	End, Step int64
}

func (a *Appender) Write(p []byte) (int, error) {
	n, err := a.File.WriteAt(p, a.End)
	from := a.End - a.End%a.Step
	a.End += int64(n)
	// Only whole steps, or the next write would wait for its page.
	if to := a.End - a.End%a.Step; to > from {
		StartWriteback(a.File, from, to-from)
	}
	return n, err
}
