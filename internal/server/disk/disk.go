// Package disk keeps a server's objects as plain files in one folder.
//
// Every path is walked one name at a time and never through a link to a
// folder, so nothing leads out of a scope or into the server's state.
// A change is on disk when the call that made it returns.
package disk

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"time"

	"ferry/internal/base/durable"
	"ferry/internal/server/background"
	"ferry/internal/server/state"
	"ferry/internal/server/volume"
)

// Disk is a served folder, and a [volume.Volume].
type Disk struct {
	root      *os.Root
	state     *state.State
	spool     *volume.Spool
	stateInfo fs.FileInfo
	tasks     *background.Group
}

// Open serves the existing folder dir.
func Open(dir string, spool *volume.Spool, tasks *background.Group) (*Disk, error) {
	stateInfo, err := os.Stat(spool.State.Path())
	if err != nil {
		return nil, err
	}
	if info, err := os.Stat(dir); err == nil && os.SameFile(info, stateInfo) {
		return nil, errors.New("the state folder cannot be the served folder itself")
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	return &Disk{root: root, state: spool.State, spool: spool, stateInfo: stateInfo, tasks: tasks}, nil
}

// Close releases the folder.
func (d *Disk) Close() error { return d.root.Close() }

// Sweep has nothing to do: what an upload leaves is swept with the state.
func (*Disk) Sweep(context.Context, time.Time) error { return nil }

type scope struct {
	disk *Disk
	root string
}

// Scope implements [volume.Volume].
func (d *Disk) Scope(root string) volume.Files { return scope{d, root} }

// locate returns where p is in the served folder.
func (s scope) locate(p string) (string, error) {
	clean, err := volume.Clean(p)
	return path.Join(s.root, clean), err
}

// folder is an open folder that was reached without following a link.
type folder struct {
	*os.Root
	path   string // in the served folder
	osPath string
}

// openFolder walks to a folder, and with create, makes those that are missing.
func (d *Disk) openFolder(full string, create bool) (folder, error) {
	root, err := d.root.OpenRoot(".")
	if err != nil {
		return folder{}, volume.Classify(err)
	}
	at := folder{root, "/", d.root.Name()}
	for name := range strings.FieldsFuncSeq(full, func(r rune) bool { return r == '/' }) {
		next, err := d.enter(at, name)
		if create && errors.Is(err, volume.ErrNotFound) {
			if err = d.makeFolder(at, name); err == nil {
				next, err = d.enter(at, name)
			}
		}
		_ = at.Close()
		if err != nil {
			return folder{}, err
		}
		at = next
	}
	return at, nil
}

func (d *Disk) enter(parent folder, name string) (folder, error) {
	info, err := d.lstat(parent, name)
	if err != nil {
		return folder{}, err
	} else if !info.IsDir() {
		return folder{}, volume.ErrNotFound
	}
	root, err := parent.OpenRoot(name)
	if err != nil {
		return folder{}, volume.Classify(err)
	}
	if opened, err := root.Stat("."); err != nil || !os.SameFile(info, opened) {
		_ = root.Close()
		return folder{}, volume.ErrNotFound // swapped for a link just now
	}
	return folder{root, path.Join(parent.path, name), filepath.Join(parent.osPath, name)}, nil
}

// lstat knows the state folder by identity, whatever the disk lets it be called.
func (d *Disk) lstat(parent folder, name string) (fs.FileInfo, error) {
	info, err := parent.Lstat(name)
	if err == nil && os.SameFile(info, d.stateInfo) {
		return nil, volume.ErrNotFound
	}
	return info, volume.Classify(err)
}

func (d *Disk) makeFolder(parent folder, name string) error {
	err := volume.Classify(parent.Mkdir(name, 0o777))
	if errors.Is(err, volume.ErrExists) {
		if info, _ := d.lstat(parent, name); info != nil && info.IsDir() {
			err = nil
		}
	}
	if err != nil {
		return err
	}
	return parent.sync()
}

// place is a name in an open folder. The scope's own root has the name ".".
type place struct {
	folder
	name string
}

func (s scope) find(p string, createParents bool) (place, error) {
	full, err := s.locate(p)
	if err != nil {
		return place{}, err
	}
	dir, name := path.Split(full)
	if full == s.root {
		dir, name = full, "."
	}
	parent, err := s.disk.openFolder(dir, createParents)
	if errors.Is(err, volume.ErrNotFound) {
		err = volume.ErrNoParent
	}
	return place{parent, name}, err
}

func (f folder) sync() error { return volume.Classify(durable.SyncDirWith(f.Open, ".")) }
