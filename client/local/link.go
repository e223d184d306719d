package local

import (
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"ferry/client"
	"ferry/internal/base/durable"
)

// ReadLink implements [client.Linker].
func (s *Store) ReadLink(_ context.Context, p string) (string, error) {
	leadsTo, err := os.Readlink(osPath(p))
	return leadsTo, failure("read the link", p, err)
}

// MakeLink implements [client.Linker].
func (s *Store) MakeLink(_ context.Context, p, leadsTo string, replace bool) error {
	if err := checkName("link", p); err != nil {
		return err
	}
	made := osPath(p)
	if replace {
		made = draftPath(p, rand.Text())
	}
	err := os.Symlink(leadsTo, made)
	if errors.Is(err, syscall.EPERM) || errors.Is(err, errors.ErrUnsupported) {
		return &client.Error{Op: "link", Path: osPath(p), Kind: client.ErrUnsupported, Reason: "this disk cannot hold links"}
	}
	if err == nil && replace {
		if err = os.Rename(made, osPath(p)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			_ = os.Remove(made)
		}
	}
	if err == nil {
		err = durable.SyncDir(filepath.Dir(made))
	}
	return failure("link", p, err)
}
