package disk

import (
	"context"
	"errors"
	"io/fs"
	"math"
	"path"
)

// End is the position after a folder's last entry. The first has position 0.
const End uint64 = math.MaxInt64

const (
	// A page passes over only so many entries of the other kind, so it may be
	// short, but never costs what the folder costs.
	passBase, passPerEntry = 2000, 4

	// How many missing checksums a page computes, and from how many bytes.
	hashFiles, hashBytes = 100, 8 << 20
)

// dirent is a name in a folder, and the position of the one after it.
type dirent struct {
	name string
	kind fs.FileMode // fs.ModeDir, 0 for a plain file, or anything else
	next uint64
}

// Query asks for a page of the folders or of the files in a folder.
type Query struct {
	Dirs    bool
	From    uint64
	Size    int
	Details bool // without it, only names are filled in
}

// Page is part of a listing.
type Page struct {
	Entries []Info
	Others  []Other // in a listing of files
	Next    uint64
}

// Other is an entry that cannot be served. As an error, it is [ErrNotFound].
type Other struct {
	Name    string
	BadName bool
	Link    bool
}

func (*Other) Error() string { return "it is neither a plain file nor a directory" }

// Unwrap returns [ErrNotFound].
func (*Other) Unwrap() error { return ErrNotFound }

// List returns one page.
func (s Scope) List(ctx context.Context, p string, query Query) (Page, error) {
	full, err := s.Locate(p)
	if err != nil {
		return Page{}, err
	}
	dir, err := s.disk.openFolder(full, false)
	if err != nil {
		return Page{}, err
	}
	defer dir.Close()
	found, next, err := pick(dir, query)
	if err != nil {
		return Page{}, err
	}
	page := Page{Next: next, Entries: make([]Info, 0, len(found))}
	for _, entry := range found {
		if err := s.add(&page, dir, entry, query); err != nil {
			return Page{}, err
		}
	}
	if query.Details && !query.Dirs {
		s.disk.recall(dir.path, page.Entries)
		s.disk.hashSome(ctx, dir, page.Entries)
	}
	return page, nil
}

func pick(dir folder, query Query) (found []dirent, next uint64, err error) {
	if query.From == End {
		return nil, End, nil
	} else if query.From > End {
		return nil, 0, ErrBadCookie
	}
	position, next, passes := query.From, End, passBase+passPerEntry*query.Size
	err = scan(dir, query.From, func(entry dirent) bool {
		// A folder with a bad name goes with the files, where the others are.
		wanted := !reserved(entry.name) && query.Dirs == (entry.kind.IsDir() && nameProblem(entry.name) == "")
		switch {
		case wanted && len(found) < query.Size:
			found = append(found, entry)
		case wanted || passes == 0:
			next = position
			return false
		default:
			passes--
		}
		position = entry.next
		return true
	})
	return found, next, err
}

func (s Scope) add(page *Page, dir folder, entry dirent, query Query) error {
	if nameProblem(entry.name) != "" {
		page.Others = append(page.Others, Other{Name: entry.name, BadName: true})
		return nil
	}
	if entry.kind.IsRegular() && !query.Details {
		page.Entries = append(page.Entries, Info{Name: entry.name})
		return nil
	}
	switch info, err := s.disk.lstat(dir, entry.name); {
	case errors.Is(err, ErrNotFound): // deleted since it was read
	case err != nil:
		return err
	case query.Dirs && info.IsDir(), !query.Dirs && info.Mode().IsRegular():
		page.Entries = append(page.Entries, describe(entry.name, info))
	case !query.Dirs:
		inside, _ := Within(s.root, path.Join(dir.path, entry.name))
		if target, err := s.Stat(inside); err == nil && !target.Dir {
			target.Name = entry.name
			page.Entries = append(page.Entries, target)
		} else {
			page.Others = append(page.Others, Other{Name: entry.name, Link: info.Mode()&fs.ModeSymlink != 0})
		}
	}
	return nil
}

func (d *Disk) hashSome(ctx context.Context, dir folder, files []Info) {
	count, bytes := hashFiles, int64(hashBytes)
	for i, file := range files {
		if file.SHA256 != "" || file.Link || count == 0 || file.Size > bytes {
			continue
		}
		count, bytes = count-1, bytes-file.Size
		if f, _, err := openPlain(place{dir, file.Name}); err == nil {
			if hashed, err := d.hash(ctx, &File{f, file, dir.path}); err == nil {
				files[i] = hashed
			}
			_ = f.Close()
		}
	}
}
