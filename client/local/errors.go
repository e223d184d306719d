package local

import (
	"errors"
	"io/fs"
	"syscall"

	"ferry/client"
	"ferry/internal/base/sysfile"
)

// failure gives an error of the operating system its kind. Nil stays nil.
func failure(op, p string, err error) error {
	if err == nil {
		return nil
	}
	err = sysfile.Cause(err)
	failed := &client.Error{Op: op, Path: osPath(p), Err: err}
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENOTDIR):
		failed.Kind, failed.Reason = client.ErrNotFound, client.ErrNotFound.Error()
	case errors.Is(err, sysfile.ErrNotEmpty):
		failed.Kind = client.ErrNotEmpty
	case errors.Is(err, fs.ErrExist), errors.Is(err, syscall.EISDIR):
		failed.Kind, failed.Reason = client.ErrExists, client.ErrExists.Error()
	case errors.Is(err, fs.ErrPermission), errors.Is(err, syscall.EROFS):
		failed.Kind = client.ErrDenied
	case errors.Is(err, sysfile.ErrDiskFull), errors.Is(err, syscall.EDQUOT):
		failed.Kind = client.ErrNoSpace
	case errors.Is(err, syscall.EMFILE), errors.Is(err, syscall.ENFILE):
		failed.Kind = client.ErrTemporary
	case errors.Is(err, syscall.ENAMETOOLONG), errors.Is(err, syscall.EILSEQ):
		failed.Kind, failed.Reason = client.ErrInvalidName, "this disk cannot hold the name: "+err.Error()
	}
	return failed
}
