package swift

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/base/notice"
)

// Remove implements [client.Store]. A large object's segments go with it; a
// link goes alone. An expired object that is still listed can be removed too.
func (s *Store) Remove(ctx context.Context, path string) error {
	name, err := objstore.Parse("remove", path)
	if err != nil {
		return err
	}
	if name.Key == "" {
		return s.removeContainer(ctx, name)
	}
	old, err := s.api.stored(ctx, name)
	switch {
	case errors.Is(err, client.ErrNotFound):
		if err := s.finishRelease(ctx, name); err != nil {
			return err
		}
		return s.removeFolder(ctx, name)
	case err != nil:
		return err
	case old.IsDir():
		return s.removeFolder(ctx, name)
	case old.segmented():
		return s.supersede(ctx, "remove", old, func() error { return s.deleteFile(ctx, old) })
	}
	if err := s.wantUnused(ctx, "remove", old); err != nil {
		return err
	}
	return s.deleteFile(ctx, old)
}

// deleteFile deletes one object. Where that brings an older version back, it
// says so, and never invites a second try that would delete that version too.
func (s *Store) deleteFile(ctx context.Context, old object) error {
	container, err := s.settings(ctx, old.name, settingsLifetime)
	if err != nil {
		return err
	}
	err = objstore.Ignore(s.api.Delete(ctx, old.name), client.ErrNotFound)
	if !container.restores() || err != nil && !errors.Is(err, client.ErrTemporary) {
		return err
	}
	now, statErr := s.api.stored(ctx, old.name)
	switch {
	case errors.Is(statErr, client.ErrNotFound):
	case statErr != nil && err != nil:
		return objstore.Fail("remove", old.name, nil,
			"the server did not say whether it was deleted, and a second try could delete an older version; look at the file first")
	case statErr != nil:
		notice.Tell(ctx, "%s may be back with older content, because its container has X-Versions-Location", old.name.Path())
	case err != nil && now.header.Get("X-Timestamp") == old.header.Get("X-Timestamp") && now.Version == old.Version:
		return err
	default:
		notice.Tell(ctx, "%s has come back with older content, because its container has X-Versions-Location", old.name.Path())
	}
	return nil
}

// removeFolder removes an empty folder or container, or else whatever is listed
// under that name although it has expired.
func (s *Store) removeFolder(ctx context.Context, dir objstore.Name) error {
	if dir.Container != "" {
		if err := s.finishReleasesIn(ctx, dir); err != nil {
			return err
		}
	}
	err := objstore.RemoveFolder(ctx, s.shared, dir)
	if dir.Container == "" || !errors.Is(err, client.ErrNotFound) && !errors.Is(err, client.ErrTemporary) {
		return err
	}
	rows, listErr := s.api.list(ctx, dir.Inside(), listing{folded: true})
	if listErr == nil && dir.Key != "" {
		var first []row
		first, listErr = s.api.list(ctx, dir, listing{limit: 1})
		rows = append(rows, slices.DeleteFunc(first, func(r row) bool { return r.Name != dir.Key })...)
	}
	if rows = slices.DeleteFunc(rows, func(r row) bool { return r.Name == "" }); listErr != nil || len(rows) == 0 {
		return cmp.Or(onlyPassing(ctx, listErr), err)
	}
	err = objstore.Each(ctx, rows, func(ctx context.Context, _ int, r row) error {
		name := dir.With(r.Name)
		if _, err := s.api.stored(ctx, name); !errors.Is(err, client.ErrNotFound) {
			return err
		}
		return s.deleteFile(ctx, object{name: name})
	})
	if err != nil {
		return err
	}
	return objstore.Ignore(objstore.RemoveFolder(ctx, s.shared, dir), client.ErrNotFound)
}
