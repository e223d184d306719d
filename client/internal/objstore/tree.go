package objstore

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"

	"ferry/client"
)

// FolderType is the content type of the empty object that keeps a folder alive.
const FolderType = "application/directory"

// Folder returns the entry of a folder, which has no time or size.
func Folder(name string) client.Entry { return client.Entry{Name: name, Kind: client.Dir} }

// Stat describes the object at path, or else the folder.
func (s Store) Stat(ctx context.Context, path string) (client.Entry, error) {
	name, err := Parse("stat", path)
	if err != nil {
		return client.Entry{}, err
	}
	if name.Container == "" {
		return Folder("/"), nil
	}
	entry, err := s.api.Head(ctx, name)
	if errors.Is(err, client.ErrDenied) && s.isHome(ctx, name) {
		return Folder(name.Base()), nil
	}
	if name.Key == "" || !errors.Is(err, client.ErrNotFound) {
		return entry, err
	}
	rows, err := s.rows(ctx, name.Inside(), 1)
	if err == nil && len(rows) == 0 {
		_, err = s.api.Head(ctx, name.Inside()) // a listing may lag behind a new marker
	}
	if errors.Is(err, client.ErrNotFound) {
		return client.Entry{}, Fail("stat", name, client.ErrNotFound, "")
	} else if err != nil {
		return client.Entry{}, err
	}
	entry = Folder(name.Base())
	entry.Implied = len(rows) > 0 && !slices.ContainsFunc(rows, func(row Row) bool { return row.Key == name.Inside().Key }) // a marker sorts first
	return entry, nil
}

// isHome reports whether a name that the login may not look at is the folder
// that the login is confined to. Rights to "home/al/*" do not cover "home/al".
func (s Store) isHome(ctx context.Context, dir Name) bool {
	if dir.Key == "" {
		return false
	}
	if rows, err := s.rows(ctx, dir.Inside(), 1); err != nil || len(rows) > 0 {
		return err == nil
	}
	if _, err := s.api.Head(ctx, dir.Inside()); Ignore(err, client.ErrNotFound) != nil {
		return false
	}
	_, _, err := s.api.Rows(ctx, dir, Listing{Limit: 1, Folded: true})
	return errors.Is(err, client.ErrDenied)
}

// NotAFile is the error for a call that found no file: the path is a folder,
// which the call does not support, or it is missing.
func NotAFile(ctx context.Context, s Store, op string, name Name) error {
	if _, err := s.Stat(ctx, name.Path()); errors.Is(err, client.ErrNotFound) {
		return Fail(op, name, client.ErrNotFound, "")
	} else if err != nil {
		return err
	}
	return Fail(op, name, client.ErrUnsupported, "an object store can do this only with a file, not a folder")
}

// rows returns the first rows of a prefix: at least want, if there are as many.
func (s Store) rows(ctx context.Context, prefix Name, want int) ([]Row, error) {
	var all []Row
	for cookie, limit := "", min(want, firstPageSize); ; limit = min(2*limit, firstPageSize) {
		rows, next, err := s.api.Rows(ctx, prefix, Listing{cookie, limit, true})
		if all = append(all, rows...); err != nil || len(all) >= want || next == "" || next == cookie {
			return all, err
		}
		cookie = next
	}
}

// Mkdir gives a missing folder a marker, which implies its parents, and makes
// a missing container.
func (s Store) Mkdir(ctx context.Context, path string) error {
	dir, err := Parse("mkdir", path)
	if err != nil {
		return err
	}
	if exists, err := s.isFolder(ctx, dir); exists || err != nil {
		return err
	}
	for above := dir.parent(); above.Key != ""; above = above.parent() {
		exists, err := s.isFolder(ctx, above)
		if exists || errors.Is(err, client.ErrDenied) {
			break // a login may be confined to part of a container
		} else if err != nil {
			return err
		}
	}
	err = s.api.Create(ctx, dir.Inside())
	if dir.Key != "" && errors.Is(err, client.ErrNotFound) {
		if err = s.api.Create(ctx, dir.With("")); err == nil {
			err = s.api.Create(ctx, dir.Inside())
		}
	}
	return err
}

// KeepFolder implements [client.FolderKeeper] with a marker.
func (s Store) KeepFolder(ctx context.Context, path string) error {
	dir, err := Parse("mkdir", path)
	if err != nil || dir.Key == "" {
		return err
	}
	if _, err = s.api.Head(ctx, dir.Inside()); errors.Is(err, client.ErrNotFound) {
		err = s.api.Create(ctx, dir.Inside())
	}
	return err
}

// isFolder refuses to make a key into a prefix. It may be one already.
func (s Store) isFolder(ctx context.Context, dir Name) (bool, error) {
	entry, err := s.Stat(ctx, dir.Path())
	if err != nil || entry.IsDir() {
		return err == nil, Ignore(err, client.ErrNotFound)
	}
	if rows, err := s.rows(ctx, dir.Inside(), 1); err != nil || len(rows) > 0 {
		return err == nil, err
	}
	return false, Fail("mkdir", dir, client.ErrExists, "a file has that name")
}

// RemoveFolder removes an empty container, or the markers of an empty folder.
func RemoveFolder(ctx context.Context, s Store, dir Name) error {
	if dir.Container == "" {
		return Fail("remove", dir, client.ErrDenied, "the top level cannot be removed")
	}
	if err := s.wantEmpty(ctx, dir); err != nil {
		return err
	}
	if dir.Key == "" {
		return s.api.Delete(ctx, dir)
	}
	result := Fail("remove", dir, client.ErrNotFound, "")
	for _, marker := range []Name{dir.Inside(), dir} {
		entry, err := s.api.Head(ctx, marker)
		if marker == dir && errors.Is(err, client.ErrDenied) {
			break // the login is confined to what is inside
		}
		if err == nil && entry.IsDir() {
			result, err = nil, s.api.Delete(ctx, marker)
		}
		if err := Ignore(err, client.ErrNotFound); err != nil {
			return err
		}
	}
	return result
}

func (s Store) wantEmpty(ctx context.Context, dir Name) error {
	rows, err := s.rows(ctx, dir.Inside(), 2)
	if err != nil {
		return err
	}
	rows = slices.DeleteFunc(rows, func(row Row) bool { return row.marks(dir) })
	if len(rows) == 0 {
		return nil
	}
	for _, row := range rows {
		if row.entry(dir).Kind == client.File {
			_, err = s.api.Head(ctx, dir.With(row.Key))
		}
		if row.entry(dir).Kind != client.File || !errors.Is(err, client.ErrNotFound) {
			return Fail("remove", dir, client.ErrNotEmpty, "")
		}
	}
	return Fail("remove", dir, client.ErrTemporary, "the server still lists files that have been deleted")
}

// RemoveBadName implements [client.BadNameRemover].
func (s Store) RemoveBadName(ctx context.Context, path, name string) error {
	dir, err := Parse("remove", path)
	if err != nil {
		return err
	}
	if dir.Key != "" && name == dir.Base()+"/" {
		return Ignore(s.api.Delete(ctx, dir.Inside()), client.ErrNotFound)
	}
	bad := dir.With(dir.Inside().Key + name)
	if base := strings.TrimSuffix(name, "/"); dir.Container == "" || name == "" || client.ValidName(base) || strings.Contains(base, "/") {
		return Fail("remove", bad, client.ErrInvalidName, "no listing shows that as a bad name")
	}
	return s.removeKeys(ctx, bad)
}

// removeKeys deletes an object or, if the key ends in a slash, all that starts with it.
func (s Store) removeKeys(ctx context.Context, name Name) error {
	remove := func(name Name) error { return Ignore(s.api.Delete(ctx, name), client.ErrNotFound) }
	bare, isPrefix := strings.CutSuffix(name.Key, "/")
	if !isPrefix {
		return remove(name)
	}
	rows, err := s.rows(ctx, name, math.MaxInt)
	if err != nil {
		return err
	}
	for _, row := range rows {
		switch {
		case row.Key == name.Key:
			err = remove(name)
		case strings.HasPrefix(row.Key, name.Key):
			err = s.removeKeys(ctx, name.With(row.Key))
		}
		if err != nil {
			return err
		}
	}
	if bare == "" || strings.HasSuffix(bare, "/") {
		return nil
	}
	if marker, err := s.api.Head(ctx, name.With(bare)); err != nil || !marker.IsDir() {
		return Ignore(err, client.ErrNotFound)
	}
	return remove(name.With(bare))
}
