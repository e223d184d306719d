package local

import (
	"context"
	"errors"
	"os"
	"path/filepath"

	"ferry/client"
	"ferry/internal/base/sysfile"
)

var errNoTrash = errors.New("there is no trash here; delete it permanently instead")

// CanTrash implements [client.Trasher]. It creates nothing.
func (s *Store) CanTrash(_ context.Context, dir string) bool {
	resolved, err := filepath.EvalSymlinks(osPath(dir))
	if err != nil {
		return false
	}
	_, err = findTrash(resolved)
	return err == nil
}

// Trash implements [client.Trasher]. It only ever renames, so it takes no time
// and no space. A link goes to the trash itself, not what it points to.
func (s *Store) Trash(_ context.Context, p string) error {
	const op = "move to the trash"
	if _, err := os.Lstat(osPath(p)); err != nil {
		return failure(op, p, err)
	}
	dir, err := filepath.EvalSymlinks(filepath.Dir(osPath(p)))
	if err != nil {
		return failure(op, p, err)
	}
	can, err := findTrash(dir)
	if err == nil {
		err = can.take(filepath.Join(dir, filepath.Base(osPath(p))))
	}
	if errors.Is(err, errNoTrash) || errors.Is(err, sysfile.ErrOtherDisk) {
		return &client.Error{Op: op, Path: osPath(p), Kind: client.ErrUnsupported, Err: errNoTrash}
	}
	return failure(op, p, err)
}
