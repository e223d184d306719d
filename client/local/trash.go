package local

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"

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
func (s *Store) Trash(ctx context.Context, p string) error {
	_, err := s.TrashAs(ctx, p)
	return err
}

// TrashAs implements [client.Restorer].
func (s *Store) TrashAs(_ context.Context, p string) (kept string, err error) {
	const op = "move to the trash"
	if _, err := os.Lstat(osPath(p)); err != nil {
		return "", failure(op, p, err)
	}
	dir, err := filepath.EvalSymlinks(filepath.Dir(osPath(p)))
	if err != nil {
		return "", failure(op, p, err)
	}
	can, err := findTrash(dir)
	if err == nil {
		kept, err = can.take(filepath.Join(dir, filepath.Base(osPath(p))))
	}
	if errors.Is(err, errNoTrash) || errors.Is(err, sysfile.ErrOtherDisk) {
		return "", &client.Error{Op: op, Path: osPath(p), Kind: client.ErrUnsupported, Err: errNoTrash}
	}
	return kept, failure(op, p, err)
}

// Trashed implements [client.Restorer].
func (s *Store) Trashed(ctx context.Context, dir string) (all []client.Trashed, _ error) {
	for _, can := range trashesNear(osPath(dir)) {
		found, err := can.list(ctx)
		if err != nil {
			return nil, err
		}
		all = append(all, found...)
	}
	slices.SortStableFunc(all, func(a, b client.Trashed) int { return b.When.Compare(a.When) })
	return all, nil
}

// Restore implements [client.Restorer].
func (s *Store) Restore(ctx context.Context, kept, to string) error {
	if _, err := os.Lstat(osPath(kept)); errors.Is(err, fs.ErrNotExist) {
		return &client.Error{Path: osPath(to), Kind: client.ErrNotFound, Reason: "it is no longer in the trash"}
	}
	if err := s.Mkdir(ctx, path.Dir(to)); err != nil {
		return err
	}
	err := s.Rename(ctx, kept, to)
	if errors.Is(err, client.ErrExists) {
		return &client.Error{Path: osPath(to), Kind: client.ErrExists, Reason: "the name exists again; rename what has it, and then restore"}
	} else if err == nil {
		_ = os.Remove(recordOf(osPath(kept))) // a record without its file is never listed
	}
	return err
}

func recordOf(kept string) string {
	return filepath.Join(filepath.Dir(kept), "..", "info", filepath.Base(kept)+".trashinfo")
}
