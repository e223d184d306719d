package disk

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"time"

	"ferry/internal/base/durable"
	"ferry/internal/server/volume"
)

func (s scope) Mkdir(_ context.Context, p string, parents bool) error {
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

func (s scope) RemoveFile(_ context.Context, p string) error { return s.remove(p, false) }

func (s scope) RemoveDir(_ context.Context, p string) error { return s.remove(p, true) }

func (s scope) remove(p string, dir bool) error {
	found, err := s.look(p)
	if err != nil {
		return err
	}
	defer found.Close()
	if found.info.IsDir() != dir {
		return volume.ErrNotFound
	} else if found.name == "." {
		return volume.ErrDenied
	}
	if err := found.Remove(found.name); err != nil {
		return volume.Classify(err)
	}
	s.disk.forget(found.place)
	return found.sync()
}

func (s scope) Rename(_ context.Context, oldPath, newPath string) error {
	from, err := s.look(oldPath)
	if errors.Is(err, volume.ErrNoParent) {
		return volume.ErrNotFound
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
	case errors.Is(err, volume.ErrExists) && durable.OnlyRespelled(from.osName(), to.osName()):
		err = volume.Classify(durable.Respell(from.osName(), to.osName()))
	case err == nil:
		err = volume.Classify(rename(from.place, to, false))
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
		return volume.ErrDenied
	case from.path == to.path && from.name == to.name:
		return volume.ErrNotFound // as the API has it
	case err == nil:
		return volume.ErrExists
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
	return volume.ErrNotEmpty
}

// carryOver keeps what is known of a file through a change to its name or time.
func (d *Disk) carryOver(known volume.Info, before fs.FileInfo, at place, modTime time.Time) error {
	after, err := at.Lstat(at.name)
	if err != nil || !os.SameFile(before, after) || after.Size() != before.Size() {
		return nil // someone has replaced it already
	}
	now := describe(at.name, after)
	if now.ContentType = known.ContentType; now.ModTime.Equal(modTime) {
		now.SHA256 = known.SHA256
	}
	err = d.record(at.path, now, volume.Chosen(known.ContentType, at.name))
	if errors.Is(err, volume.ErrFull) {
		return nil // the change itself is made
	}
	return err
}

func (s scope) SetModTime(_ context.Context, p string, modTime time.Time) error {
	found, err := s.resolve(p)
	if err != nil {
		return err
	}
	defer found.Close()
	known := s.disk.inspect(found, found.info)
	if err := found.Chtimes(found.name, time.Time{}, modTime); err != nil {
		return volume.Classify(err)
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

func (s scope) SetContentType(_ context.Context, p, contentType string) error {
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
