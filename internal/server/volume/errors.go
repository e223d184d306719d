package volume

import (
	"errors"
	"io/fs"
	"syscall"

	"ferry/internal/base/sysfile"
)

// The ways a call can be refused. An error is at most one of them.
var (
	ErrNotFound  = errors.New("no such file or directory")
	ErrNoParent  = errors.New("the parent directory does not exist")
	ErrExists    = errors.New("the name is taken")
	ErrIsFolder  = errors.New("the path is a directory")
	ErrNotEmpty  = errors.New("the directory is not empty")
	ErrBadPath   = errors.New("invalid path")
	ErrBadCookie = errors.New("invalid cookie")
	ErrDenied    = errors.New("permission denied")
	ErrFull      = errors.New("the disk is full")
	ErrChecksum  = errors.New("the checksum does not match the data")
	ErrOtherDisk = errors.New("the two paths are on different disks")

	// ErrUnavailable means that the call may work later, and may have taken effect.
	ErrUnavailable = errors.New("the storage does not answer; try again")
)

// Classify turns an error of the operating system into one of this package's,
// if one fits.
func Classify(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENOTDIR):
		return ErrNotFound
	case errors.Is(err, sysfile.ErrNotEmpty):
		return ErrNotEmpty
	case errors.Is(err, fs.ErrExist):
		return ErrExists
	case errors.Is(err, syscall.EISDIR):
		return ErrIsFolder
	case errors.Is(err, fs.ErrPermission), errors.Is(err, syscall.EROFS):
		return ErrDenied
	case errors.Is(err, sysfile.ErrDiskFull), errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT), errors.Is(err, syscall.EFBIG):
		return ErrFull
	case errors.Is(err, syscall.ENAMETOOLONG), errors.Is(err, syscall.EILSEQ):
		return ErrBadPath
	case errors.Is(err, sysfile.ErrOtherDisk):
		return ErrOtherDisk
	}
	return err
}
