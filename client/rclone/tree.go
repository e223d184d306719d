package rclone

import (
	"cmp"
	"context"
	"errors"
	"path"
	"slices"
	"strings"
	"time"

	"ferry/client"
	"ferry/client/rclone/internal/rc"
)

// keeperName is an empty file that keeps a folder in being, on a remote that
// has no empty ones. Listings leave it out.
const keeperName = ".ferry-keep"

// Mkdir implements [client.Store].
func (s *Store) Mkdir(ctx context.Context, dir string) (err error) {
	defer describe(&err, "make folder", dir)
	t, err := s.prepare(ctx)
	if err != nil {
		return err
	}
	// rclone takes a file for the folder on WebDAV, and for a parent in a bucket.
	if err := s.checkNoFile(ctx, dir, !t.knowsFolder); err != nil {
		return err
	}
	if err := s.callOn(ctx, "operations/mkdir", dir, rc.Params{}, nil); err != nil {
		if inTheWay := s.checkNoFile(ctx, dir, true); errors.Is(inTheWay, client.ErrExists) {
			return inTheWay
		}
		return err
	}
	if t.Features.CanHaveEmptyDirectories {
		return nil
	}
	if _, err := s.list(ctx, t, dir, namesOnly); !errors.Is(err, client.ErrNotFound) {
		return err
	}
	if _, err = s.upload(ctx, t, path.Join(dir, keeperName), client.Bytes(nil, time.Now())); err == nil && path.Dir(dir) == "/" {
		s.kept.Store(dir, true)
	}
	return err
}

func (s *Store) checkNoFile(ctx context.Context, dir string, parentsToo bool) error {
	for ; dir != "/"; dir = path.Dir(dir) {
		if _, err := s.statFile(ctx, dir, namesOnly); err == nil {
			return &client.Error{Kind: client.ErrExists, Reason: "the file " + dir + " is in the way"}
		} else if !parentsToo || errors.Is(err, client.ErrTemporary) {
			return ignore(err, client.ErrNotFound)
		}
	}
	return nil
}

// dropKeeper is for the top folder of a new file. A job makes each top folder, which
// may be a bucket, and any other only if it is to be empty.
func (s *Store) dropKeeper(ctx context.Context, file string) {
	top, _, _ := strings.Cut(file[1:], "/")
	dir := "/" + top
	if _, ours := s.kept.LoadAndDelete(dir); ours {
		_ = s.removeFile(ctx, path.Join(dir, keeperName)) // else it goes with the folder
	}
}

// Remove implements [client.Store].
func (s *Store) Remove(ctx context.Context, at string) (err error) {
	defer describe(&err, "delete", at)
	t, err := s.prepare(ctx)
	if err != nil {
		return err
	}
	if at == "/" {
		return &client.Error{Kind: client.ErrDenied, Reason: "the top of a remote cannot be deleted"}
	}
	if _, err := s.statFile(ctx, at, namesOnly); err == nil {
		return s.removeFile(ctx, at)
	} else if !errors.Is(err, client.ErrNotFound) {
		return err
	}
	// In a bucket rclone reports success for a full folder, and some servers would delete all that it holds.
	items, err := s.list(ctx, t, at, namesOnly)
	switch {
	case err != nil:
		return err
	case len(items) == 1 && items[0].Name == keeperName && !t.Features.CanHaveEmptyDirectories:
		s.kept.Delete(at)
		return s.removeFile(ctx, path.Join(at, keeperName))
	case len(items) > 0:
		return &client.Error{Kind: client.ErrNotEmpty}
	}
	return s.callOn(ctx, "operations/rmdir", at, rc.Params{}, nil)
}

// Rename implements [client.Renamer].
func (s *Store) Rename(ctx context.Context, from, to string) (err error) {
	defer describe(&err, "rename", from)
	t, err := s.prepare(ctx)
	if err != nil {
		return err
	}
	source, err := s.find(ctx, t, from)
	if err != nil {
		return err
	}
	if source.IsDir && (!t.Features.DirMove || from == "/") || !source.IsDir && !t.Features.Move {
		return &client.Error{Kind: client.ErrUnsupported}
	}
	if _, err := s.find(ctx, t, to); err == nil {
		return s.respell(ctx, t, source, from, to)
	} else if !errors.Is(err, client.ErrNotFound) {
		return err
	}
	return s.rename(ctx, t, source, from, to)
}

func (s *Store) rename(ctx context.Context, t *traits, source *item, from, to string) error {
	if !source.IsDir {
		return s.move(ctx, t, from, to)
	}
	// Both paths have been encoded before.
	err := s.call(ctx, "sync/move", rc.Params{
		"srcFs": rc.Root + encode(from[1:]), "dstFs": rc.Root + encode(to[1:]), "createEmptySrcDirs": true, "deleteEmptySrcDirs": true,
		"_config": rc.Params{"IgnoreExisting": true},
	}, nil)
	if err = cmp.Or(err, s.forgetFolders(ctx, t)); err != nil {
		return err
	}
	return ignore(s.Remove(ctx, from), client.ErrNotFound) // it stays if rclone had to move file by file
}

// respell renames onto a name that is taken, if that is the source's own on a
// remote that is blind to case. Such a move may delete its target, so it goes by way of a third name.
func (s *Store) respell(ctx context.Context, t *traits, source *item, from, to string) error {
	taken := &client.Error{Kind: client.ErrExists, Reason: to + " already exists"}
	if path.Dir(from) != path.Dir(to) || !strings.EqualFold(from, to) {
		return taken
	}
	items, err := s.list(ctx, t, path.Dir(to), namesOnly)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(items, func(it item) bool { return it.Name == encode(path.Base(to)) }) {
		return taken
	}
	detour := from + ".ferry-" + newID()[:8]
	lasting, stop := outlast(ctx)
	defer stop()
	if err := s.rename(lasting, t, source, from, detour); err != nil {
		return err
	}
	if _, err = s.find(lasting, t, to); err == nil { // it was another's after all
		err, to = taken, from
	} else if err = ignore(err, client.ErrNotFound); err != nil {
		to = from
	}
	if stuck := s.rename(lasting, t, source, detour, to); stuck != nil {
		return &client.Error{Reason: "it stopped halfway, and is now " + detour + ": " + stuck.Error()}
	}
	return err
}
