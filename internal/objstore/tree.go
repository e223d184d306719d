package objstore

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"ferry/client"
)

// FolderType is the content type of the empty object that keeps a folder alive.
const FolderType = "application/directory"

const firstPageSize = 200

// Flat is a store that has keys and no folders.
type Flat interface {
	// Containers lists the top level.
	Containers(ctx context.Context, cookie string) (client.Page, error)
	// Rows lists the keys that start with prefix, folded at the next slash.
	// A limit of zero leaves the size of the page to the server.
	Rows(ctx context.Context, prefix Name, cookie string, limit int) (rows []Row, next string, err error)
	// Head describes a container, or the object with exactly that key.
	Head(ctx context.Context, name Name) (client.Entry, error)
	// Create makes a container, or an empty object of the [FolderType].
	Create(ctx context.Context, name Name) error
	// Delete removes an empty container or an object.
	Delete(ctx context.Context, name Name) error
}

// Row is a listed object, or a prefix that ends in a slash.
type Row struct {
	Key         string
	Size        int64
	Uploaded    time.Time
	ContentType string
}

// Tree shows a [Flat] store as folders. A folder exists if a key starts with
// its path and a slash; the marker of an empty one is just that.
type Tree struct{ Flat Flat }

// List implements [client.Lister].
func (t Tree) List(ctx context.Context, path, cookie string) (client.Page, error) {
	dir, err := Parse("list", path)
	if err != nil {
		return client.Page{}, err
	}
	if dir.Container == "" {
		return t.Flat.Containers(ctx, cookie)
	}
	limit := 0
	if cookie == "" {
		limit = firstPageSize
	}
	rows, next, err := t.Flat.Rows(ctx, dir.Inside(), cookie, limit)
	if err != nil {
		return client.Page{}, err
	}
	if cookie == "" && next == "" && len(rows) == 0 && dir.Key != "" {
		return client.Page{}, t.wantMarker(ctx, dir)
	}
	page := client.Page{Entries: make([]client.Entry, 0, len(rows)), Next: next}
	for _, row := range rows {
		if !row.marks(dir) {
			page.Entries = append(page.Entries, row.entry(dir))
		}
	}
	return page, nil
}

// wantMarker looks for a folder that the listing does not show: its marker is
// too new, or is the kind without a slash.
func (t Tree) wantMarker(ctx context.Context, dir Name) error {
	for _, marker := range []Name{dir.Inside(), dir} {
		entry, err := t.Flat.Head(ctx, marker)
		switch {
		case errors.Is(err, client.ErrNotFound):
		case err == nil && marker == dir && !entry.IsDir():
			return Fail("list", dir, client.ErrNotFound, "this is a file, not a folder")
		default:
			return err
		}
	}
	return notFound("list", dir)
}

func (r Row) marks(dir Name) bool { return r.Key == dir.Inside().Key && r.Size == 0 }

func (r Row) entry(dir Name) client.Entry {
	rest := strings.TrimPrefix(r.Key, dir.Inside().Key)
	name, isFolder := strings.CutSuffix(rest, "/")
	entry := client.Entry{Name: name, Detail: client.Approximate, Size: r.Size, ModTime: r.Uploaded, ContentType: r.ContentType}
	switch {
	case rest == "": // content under the folder's own key
		entry.Name, entry.Kind = dir.Base()+"/", client.BadName
	case !client.ValidName(name):
		entry.Name, entry.Kind = rest, client.BadName
	case isFolder:
		return Folder(name)
	}
	return entry
}

// Folder returns the entry of a folder, which has no time or size.
func Folder(name string) client.Entry { return client.Entry{Name: name, Kind: client.Dir} }

// Stat describes the object at path, or else the folder.
func (t Tree) Stat(ctx context.Context, path string) (client.Entry, error) {
	name, err := Parse("stat", path)
	if err != nil {
		return client.Entry{}, err
	}
	if name.Container == "" {
		return Folder("/"), nil
	}
	entry, err := t.Flat.Head(ctx, name)
	if name.Key == "" || !errors.Is(err, client.ErrNotFound) {
		return entry, err
	}
	rows, err := t.peek(ctx, name, 1)
	if err == nil && len(rows) == 0 {
		_, err = t.Flat.Head(ctx, name.Inside()) // a listing may lag behind a new marker
	}
	if errors.Is(err, client.ErrNotFound) {
		return client.Entry{}, notFound("stat", name)
	} else if err != nil {
		return client.Entry{}, err
	}
	return Folder(name.Base()), nil
}

// NotAFile is the error for a call that found no file: the path is a folder,
// which the call does not support, or it is missing.
func (t Tree) NotAFile(ctx context.Context, op string, name Name) error {
	if _, err := t.Stat(ctx, name.Path()); errors.Is(err, client.ErrNotFound) {
		return notFound(op, name)
	} else if err != nil {
		return err
	}
	return Fail(op, name, client.ErrUnsupported, "an object store can do this only with a file, not a folder")
}

// peek returns the first rows of a folder: at least want, if there are as many.
func (t Tree) peek(ctx context.Context, dir Name, want int) ([]Row, error) {
	var all []Row
	for cookie := ""; ; {
		rows, next, err := t.Flat.Rows(ctx, dir.Inside(), cookie, want)
		if all = append(all, rows...); err != nil || len(all) >= want || next == "" || next == cookie {
			return all, err
		}
		cookie = next
	}
}

// Mkdir gives a marker to the folder and to each parent that lacks one.
func (t Tree) Mkdir(ctx context.Context, path string) error {
	dir, err := Parse("mkdir", path)
	if err != nil {
		return err
	}
	var missing []Name
	for ; dir.Container != ""; dir = dir.parent() {
		_, err := t.Flat.Head(ctx, dir.Inside())
		if err == nil || errors.Is(err, client.ErrDenied) && len(missing) > 0 {
			break // a login may be confined to part of a container
		}
		if !errors.Is(err, client.ErrNotFound) {
			return err
		}
		if err := t.wantNoFile(ctx, dir); err != nil {
			return err
		}
		missing = append(missing, dir)
	}
	for _, dir := range slices.Backward(missing) {
		if err := t.Flat.Create(ctx, dir.Inside()); err != nil {
			return err
		}
	}
	return nil
}

// wantNoFile refuses to make a key into a prefix. It may be one already.
func (t Tree) wantNoFile(ctx context.Context, dir Name) error {
	if dir.Key == "" {
		return nil
	}
	if entry, err := t.Flat.Head(ctx, dir); err != nil || entry.IsDir() {
		return Ignore(err, client.ErrNotFound)
	}
	if rows, err := t.peek(ctx, dir, 1); err != nil || len(rows) > 0 {
		return err
	}
	return Fail("mkdir", dir, client.ErrExists, "a file has that name")
}

// RemoveFolder removes an empty container, or the markers of an empty folder.
func (t Tree) RemoveFolder(ctx context.Context, dir Name) error {
	if dir.Container == "" {
		return Fail("remove", dir, client.ErrDenied, "the top level cannot be removed")
	}
	if err := t.wantEmpty(ctx, dir); err != nil {
		return err
	}
	if dir.Key == "" {
		return t.Flat.Delete(ctx, dir)
	}
	result := notFound("remove", dir)
	for _, marker := range []Name{dir.Inside(), dir} {
		entry, err := t.Flat.Head(ctx, marker)
		if err == nil && entry.IsDir() {
			result, err = nil, t.Flat.Delete(ctx, marker)
		}
		if err := Ignore(err, client.ErrNotFound); err != nil {
			return err
		}
	}
	return result
}

func (t Tree) wantEmpty(ctx context.Context, dir Name) error {
	rows, err := t.peek(ctx, dir, 2)
	if err != nil {
		return err
	}
	rows = slices.DeleteFunc(rows, func(row Row) bool { return row.marks(dir) })
	if len(rows) == 0 {
		return nil
	}
	for _, row := range rows {
		if row.entry(dir).Kind != client.File {
			return &client.Error{Op: "remove", Path: dir.Path(), Kind: client.ErrNotEmpty}
		}
		if _, err := t.Flat.Head(ctx, dir.With(row.Key)); !errors.Is(err, client.ErrNotFound) {
			return &client.Error{Op: "remove", Path: dir.Path(), Kind: client.ErrNotEmpty}
		}
	}
	return Fail("remove", dir, client.ErrTemporary, "the server still lists files that have been deleted")
}

func notFound(op string, name Name) error {
	return &client.Error{Op: op, Path: name.Path(), Kind: client.ErrNotFound}
}
