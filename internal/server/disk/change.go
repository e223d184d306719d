package disk

import (
	"errors"
	"io/fs"
	"os"
	"time"

	"ferry/internal/base/durable"
)

// Mkdir makes a folder. One that exists is no error.
func (s Scope) Mkdir(p string, parents bool) error {
	at, err := s.find(p, parents)
	if err != nil {
		return err
	}
	defer at.Close()
	if at.name == "." {
		return nil
	}
	return s.disk.makeFolder(at.folder, at.name)
}

// RemoveFile deletes anything but a folder. A link goes, not what it leads to.
func (s Scope) RemoveFile(p string) error { return s.remove(p, false) }

// RemoveDir deletes an empty folder.
func (s Scope) RemoveDir(p string) error { return s.remove(p, true) }

func (s Scope) remove(p string, dir bool) error {
	found, err := s.look(p)
	if err != nil {
		return err
	}
	defer found.Close()
	if found.info.IsDir() != dir {
		return ErrNotFound
	} else if found.name == "." {
		return ErrDenied
	}
	if err := found.Remove(found.name); err != nil {
		return Classify(err)
	}
	s.disk.forget(found.place)
	return found.sync()
}

// Rename moves a file or an empty folder to a name that is free.
func (s Scope) Rename(oldPath, newPath string) error {
	from, err := s.look(oldPath)
	if errors.Is(err, ErrNoParent) {
		return ErrNotFound
	} else if err != nil {
		return err
	}
	defer from.Close()
	to, err := s.find(newPath, false)
	if err != nil {
		return err
	}
	defer to.Close()
	known := s.disk.inspect(from, from.info)
	switch err = s.disk.checkRename(from, to); {
	case errors.Is(err, ErrExists) && durable.OnlyRespelled(from.osName(), to.osName()):
		err = Classify(durable.Respell(from.osName(), to.osName()))
	case err == nil:
		err = Classify(rename(from.place, to, false))
	}
	if err != nil {
		return err
	}
	if err := errors.Join(to.sync(), from.sync()); err != nil || !from.info.Mode().IsRegular() {
		return err
	}
	s.disk.forget(from.place)
	return s.disk.carryOver(known, from.info, to, known.ModTime)
}

func (d *Disk) checkRename(from object, to place) error {
	switch _, err := to.Lstat(to.name); {
	case from.name == ".":
		return ErrDenied
	case from.path == to.path && from.name == to.name:
		return ErrNotFound // as the API has it
	case err == nil:
		return ErrExists
	case !from.info.IsDir():
		return nil
	}
	dir, err := d.enter(from.folder, from.name)
	if err != nil {
		return err
	}
	defer dir.Close()
	empty := dir.path != to.path // a folder is about to hold itself otherwise
	if err := scan(dir, 0, func(dirent) bool { empty = false; return false }); err != nil || empty {
		return err
	}
	return ErrNotEmpty
}

// carryOver keeps what is known of a file through a change to its name or time.
func (d *Disk) carryOver(known Info, before fs.FileInfo, at place, modTime time.Time) error {
	after, err := at.Lstat(at.name)
	if err != nil || !os.SameFile(before, after) || after.Size() != before.Size() {
		return nil // someone has replaced it already
	}
	now := describe(at.name, after)
	if now.ContentType = known.ContentType; now.ModTime.Equal(modTime) {
		now.SHA256 = known.SHA256
	}
	err = d.record(at.path, now, chosen(known.ContentType, at.name))
	if errors.Is(err, ErrFull) {
		return nil // the change itself is made
	}
	return err
}

// SetModTime changes the modification time of a file or folder.
func (s Scope) SetModTime(p string, modTime time.Time) error {
	found, err := s.resolve(p)
	if err != nil {
		return err
	}
	defer found.Close()
	known := s.disk.inspect(found, found.info)
	if err := found.Chtimes(found.name, time.Time{}, modTime); err != nil {
		return Classify(err)
	}
	if f, err := found.OpenFile(found.name, readOnly, 0); err == nil {
		_ = f.Sync() // not every system flushes through a handle that only reads
		_ = f.Close()
	}
	if known.Dir {
		return nil
	}
	return s.disk.carryOver(known, found.info, found.place, modTime)
}

// SetContentType changes a file's content type. It does nothing to a folder.
func (s Scope) SetContentType(p, contentType string) error {
	found, err := s.resolve(p)
	if err != nil {
		return err
	}
	defer found.Close()
	known := s.disk.inspect(found, found.info)
	if known.ContentType = contentType; known.Dir {
		return nil
	}
	return s.disk.record(found.path, known, true)
}
