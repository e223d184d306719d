package objstore

import (
	"context"
	"errors"
	"net/url"
	"strings"
	"time"

	"ferry/client"
)

const firstPageSize = 200

// Listing asks for one page of keys.
type Listing struct {
	Cookie string
	Limit  int  // zero is as many as the server gives
	Folded bool // at the next slash
}

// Row is a listed object, or a prefix that ends in a slash.
type Row struct {
	Key         string
	Size        int64
	ModTime     time.Time
	Uploaded    time.Time // zero if the server lists another time
	ContentType string
	ETag        string // "" where it may describe something else than the file
	MayBeLink   bool
}

func (r Row) marks(dir Name) bool { return r.Key == dir.Inside().Key && r.Size == 0 }

func (r Row) entry(dir Name) client.Entry {
	rest := strings.TrimPrefix(r.Key, dir.Inside().Key)
	name, isFolder := strings.CutSuffix(rest, "/")
	entry := client.Entry{
		Name: name, Link: r.MayBeLink, Detail: client.Approximate, Size: r.Size,
		ModTime: r.ModTime, Changed: r.Uploaded, ContentType: r.ContentType, MD5: AsMD5(r.ETag),
	}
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

// List implements [client.Lister].
func (s Store) List(ctx context.Context, path, cookie string) (client.Page, error) {
	dir, err := Parse("list", path)
	if err != nil {
		return client.Page{}, err
	}
	if dir.Container == "" {
		return s.api.Containers(ctx, cookie)
	}
	l := Listing{Cookie: cookie, Folded: true}
	if cookie == "" {
		l.Limit = firstPageSize
	}
	rows, next, err := s.page(ctx, dir, l)
	if err != nil {
		return client.Page{}, err
	}
	page := client.Page{Entries: make([]client.Entry, 0, len(rows)), Next: next}
	for _, row := range rows {
		if !row.marks(dir) {
			page.Entries = append(page.Entries, row.entry(dir))
		}
	}
	var links []link
	for i := range page.Entries {
		links = withLink(links, path, &page.Entries[i])
	}
	return page, Each(ctx, links, s.follow)
}

// ListTree implements [client.TreeLister]. Its cookie also holds the folder that
// the last page ended in, so that the next need not repeat it.
func (s Store) ListTree(ctx context.Context, path, cookie string) (client.TreePage, error) {
	dir, err := Parse("list", path)
	if err != nil {
		return client.TreePage{}, err
	}
	if dir.Container == "" {
		return client.TreePage{}, Fail("list", dir, client.ErrUnsupported, "each container or bucket must be listed by itself")
	}
	open, cookie, _ := strings.Cut(cookie, " ")
	w := treeWalk{top: dir, marked: map[string]bool{}}
	w.open, _ = url.QueryUnescape(open) // at worst, a folder is repeated
	rows, next, err := s.page(ctx, dir, Listing{Cookie: cookie})
	if err != nil {
		return client.TreePage{}, err
	}
	if next != "" && next == cookie {
		return client.TreePage{}, Fail("list", dir, nil, "the server repeats a page, so the listing is incomplete")
	}
	w.found = make([]client.Found, 0, len(rows))
	for _, row := range rows {
		w.add(row)
	}
	page := client.TreePage{Found: w.found}
	if next != "" {
		page.Next = url.QueryEscape(w.open) + " " + next
	}
	var links []link
	for i, found := range page.Found {
		links = withLink(links, found.Dir, &page.Found[i].Entry)
	}
	return page, Each(ctx, links, s.follow)
}

// treeWalk turns flat keys into folders and their contents.
type treeWalk struct {
	top    Name
	open   string // the prefix of the last key, all of whose folders have been shown
	marked map[string]bool
	found  []client.Found
}

func (w *treeWalk) add(row Row) {
	dir := w.top
	rest, inside := strings.CutPrefix(row.Key, dir.Inside().Key)
	if !inside {
		return
	}
	if row.Size == 0 && strings.HasSuffix(row.Key, "/") {
		w.marked[row.Key] = true
	}
	for {
		name, below, isFolder := strings.Cut(rest, "/")
		prefix := row.Key[:len(row.Key)-len(below)]
		if !isFolder {
			break
		}
		if !strings.HasPrefix(w.open, prefix) {
			folder := Row{Key: prefix}.entry(dir)
			folder.Implied = folder.IsDir() && !w.marked[prefix]
			w.found, w.open = append(w.found, client.Found{Dir: dir.Path(), Entry: folder}), prefix
		}
		if !client.ValidName(name) {
			return
		}
		dir, rest = dir.With(strings.TrimSuffix(prefix, "/")), below
	}
	if w.open = row.Key[:len(row.Key)-len(rest)]; !row.marks(dir) {
		w.found = append(w.found, client.Found{Dir: dir.Path(), Entry: row.entry(dir)})
	}
}

// page lists keys in a folder, which must exist.
func (s Store) page(ctx context.Context, dir Name, l Listing) (rows []Row, next string, err error) {
	rows, next, err = s.api.Rows(ctx, dir.Inside(), l)
	if err == nil && l.Cookie == "" && next == "" && len(rows) == 0 && dir.Key != "" {
		err = s.wantMarker(ctx, dir)
	}
	return rows, next, err
}

// wantMarker looks for a folder that the listing does not show: its marker is
// too new, or is the kind without a slash.
func (s Store) wantMarker(ctx context.Context, dir Name) error {
	for _, marker := range []Name{dir.Inside(), dir} {
		entry, err := s.api.Head(ctx, marker)
		switch {
		case errors.Is(err, client.ErrNotFound):
		case errors.Is(err, client.ErrDenied) && s.isHome(ctx, dir):
			return nil
		case err == nil && !entry.IsDir():
			return Fail("list", dir, client.ErrNotFound, "this is a file, not a folder")
		default:
			return err
		}
	}
	return Fail("list", dir, client.ErrNotFound, "")
}

// link is a listed entry that may be a link.
type link struct {
	name  Name
	entry *client.Entry
}

func withLink(links []link, dir string, entry *client.Entry) []link {
	if !entry.Link || entry.Kind != client.File {
		return links
	}
	return append(links, link{Split(dir + "/" + entry.Name), entry})
}

// follow asks about a link, since a listing says too little of what it leads to.
func (s Store) follow(ctx context.Context, _ int, l link) error {
	entry, err := s.api.Head(ctx, l.name)
	if l.entry.Link = false; err == nil {
		*l.entry = entry
	}
	return Ignore(err, client.ErrNotFound, client.ErrDenied)
}
