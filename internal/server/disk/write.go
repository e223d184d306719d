package disk

import (
	"context"
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"time"

	"ferry/internal/base/sysfile"
	"ferry/internal/server/volume"
)

func (s scope) CheckTarget(_ context.Context, p string, opts volume.Options) error {
	at, err := s.find(p, false)
	if errors.Is(err, volume.ErrNoParent) && opts.Parents {
		return nil
	} else if err != nil {
		return err
	}
	defer at.Close()
	_, err = replaceable(at, opts)
	return err
}

// replaceable returns the permissions of the file that has the name, if any.
func replaceable(at place, opts volume.Options) (os.FileMode, error) {
	switch old, err := at.Lstat(at.name); {
	case errors.Is(err, os.ErrNotExist):
		return 0, nil
	case err != nil:
		return 0, volume.Classify(err)
	case old.IsDir():
		return 0, volume.ErrIsFolder
	case opts.Exclusive:
		return 0, volume.ErrExists
	case old.Mode().IsRegular():
		return old.Mode().Perm(), nil
	}
	return 0, nil
}

func (s scope) Write(ctx context.Context, p string, in volume.Incoming, opts volume.Options) (volume.Content, error) {
	if err := s.CheckTarget(ctx, p, opts); err != nil {
		return volume.Content{}, err
	}
	draft, err := s.disk.spool.Receive(ctx, in)
	if err != nil {
		return volume.Content{}, err
	}
	defer draft.Discard()
	return draft.Content, s.Publish(ctx, p, draft, opts)
}

func (s scope) Publish(ctx context.Context, p string, draft volume.Draft, opts volume.Options) error {
	to, err := s.find(p, opts.Parents)
	if err != nil {
		return err
	}
	defer to.Close()
	dir, name := filepath.Split(draft.OSPath)
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	from := place{folder{Root: root, osPath: dir}, name}
	err = s.disk.install(from, to, draft.SHA256, opts)
	if !errors.Is(err, volume.ErrOtherDisk) {
		return err
	}
	beside := place{to.folder, volume.StateName + "-" + rand.Text()}
	release, err := s.disk.state.Claim(beside.osName())
	if err != nil {
		return volume.Classify(err)
	}
	defer release()
	if err = copyFile(ctx, from, beside); err == nil {
		err = s.disk.install(beside, to, draft.SHA256, opts)
	}
	_ = beside.Remove(beside.name)
	return err
}

func (d *Disk) install(from, to place, sum string, opts volume.Options) error {
	mode, err := replaceable(to, opts)
	if err != nil {
		return err
	}
	f, err := from.OpenFile(from.name, os.O_RDWR, 0)
	if err != nil {
		return volume.Classify(err)
	}
	defer f.Close()
	if mode != 0 {
		_ = f.Chmod(mode) // some disks have no permissions to set
	}
	if opts.ModTime.IsZero() {
		opts.ModTime = time.Now()
	}
	_ = from.Chtimes(from.name, time.Time{}, opts.ModTime) // a share may refuse, and the content matters more
	if err := f.Sync(); err != nil {
		return volume.Classify(err)
	}
	if err := rename(from, to, !opts.Exclusive); err != nil {
		return volume.Classify(err)
	}
	info, err := f.Stat() // after the rename, which changes the stamp
	if err = errors.Join(err, to.sync()); err != nil {
		return err
	}
	file := describe(to.name, info)
	if file.SHA256, file.ContentType = sum, opts.ContentType; file.ContentType == "" {
		file.ContentType = opts.Detect.TypeOf(to.name, f)
	}
	return d.record(to.path, file, opts.ContentType != "" && volume.Chosen(opts.ContentType, to.name))
}

func copyFile(ctx context.Context, from, to place) error {
	source, err := from.Open(from.name)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := to.OpenFile(to.name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return volume.Classify(err)
	}
	_, err = volume.Copy(ctx, target, source)
	return volume.Classify(errors.Join(err, target.Close()))
}

// renameIfFree stands in where the system cannot rename exclusively. A hard
// link does it in one step; a disk without those leaves a moment's race.
func renameIfFree(from, to place) error {
	if info, err := from.Lstat(from.name); err == nil && info.Mode().IsRegular() {
		if err := os.Link(from.osName(), to.osName()); err == nil {
			return from.Remove(from.name)
		}
	}
	return sysfile.RenameIfFree(from.osName(), to.osName())
}

func (p place) osName() string { return filepath.Join(p.osPath, p.name) }
