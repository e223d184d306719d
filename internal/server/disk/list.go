package disk

import (
	"context"
	"errors"
	"io/fs"
	"path"

	"ferry/internal/server/volume"
)

// A page passes over only so many entries of the other kind, so it may be
// short, but never costs what the folder costs.
const passBase, passPerEntry = 2000, 4

// dirent is a name in a folder, and the position of the one after it.
type dirent struct {
	name string
	kind fs.FileMode // fs.ModeDir, 0 for a plain file, or anything else
	next uint64
}

func (s scope) List(ctx context.Context, p string, query volume.Query) (volume.Page, error) {
	full, err := s.locate(p)
	if err != nil {
		return volume.Page{}, err
	}
	dir, err := s.disk.openFolder(full, false)
	if err != nil {
		return volume.Page{}, err
	}
	defer dir.Close()
	var page volume.Page
	for kind, from := range query.From {
		found, next, err := pick(dir, kind == volume.Folders, from, query.Sizes[kind])
		if err != nil {
			return volume.Page{}, err
		}
		page.Next[kind] = next
		for _, entry := range found {
			if err := s.add(ctx, &page, dir, entry, kind, query.Details); err != nil {
				return volume.Page{}, err
			}
		}
	}
	if query.Details {
		s.disk.recall(dir.path, page.Entries[volume.Plain])
		s.disk.hashSome(ctx, dir, page.Entries[volume.Plain])
	}
	return page, nil
}

func pick(dir folder, dirs bool, from uint64, size int) (found []dirent, next uint64, err error) {
	if next = volume.End; from == next {
		return nil, next, nil
	} else if from > next {
		return nil, 0, volume.ErrBadCookie
	}
	position, passes := from, passBase+passPerEntry*size
	err = scan(dir, from, func(entry dirent) bool {
		// A folder with a bad name goes with the files, where the others are.
		wanted := !volume.Reserved(entry.name) && dirs == (entry.kind.IsDir() && volume.ValidName(entry.name))
		switch {
		case wanted && len(found) < size:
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

func (s scope) add(ctx context.Context, page *volume.Page, dir folder, entry dirent, kind int, details bool) error {
	dirs := kind == volume.Folders
	if !volume.ValidName(entry.name) {
		page.Others = append(page.Others, volume.Other{Name: entry.name, BadName: true})
		return nil
	}
	if entry.kind.IsRegular() && !details {
		page.Entries[kind] = append(page.Entries[kind], volume.Info{Name: entry.name})
		return nil
	}
	switch info, err := s.disk.lstat(dir, entry.name); {
	case errors.Is(err, volume.ErrNotFound): // deleted since it was read
	case err != nil:
		return err
	case dirs && info.IsDir(), !dirs && info.Mode().IsRegular():
		page.Entries[kind] = append(page.Entries[kind], describe(entry.name, info))
	case !dirs:
		inside, _ := volume.Within(s.root, path.Join(dir.path, entry.name))
		if target, err := s.Stat(ctx, inside); err == nil && !target.Dir {
			target.Name = entry.name
			page.Entries[kind] = append(page.Entries[kind], target)
		} else {
			page.Others = append(page.Others, volume.Other{Name: entry.name, Link: info.Mode()&fs.ModeSymlink != 0})
		}
	}
	return nil
}

func (d *Disk) hashSome(ctx context.Context, dir folder, files []volume.Info) {
	count, bytes := volume.HashFiles, int64(volume.HashBytes)
	for i, file := range files {
		if file.SHA256 != "" || file.Link || count == 0 || file.Size > bytes {
			continue
		}
		count, bytes = count-1, bytes-file.Size
		if f, _, err := openPlain(place{dir, file.Name}); err == nil {
			if hashed, err := d.hash(ctx, &openFile{f, file, dir.path}); err == nil {
				files[i] = hashed
			}
			_ = f.Close()
		}
	}
}
