// Package treewatch tells when something below a local folder has changed.
//
// A Watch covers the folders that exist when it starts. Start a new one before
// each look at the tree: a new folder is a change in its parent, and whatever
// came before the start is seen by the look.
package treewatch

import (
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"sync"
	"time"

	"github.com/fsnotify/fsnotify"
)

// Filter says whether a path below the root, written with slashes, matters.
type Filter func(relative string, dir bool) bool

// Watch gathers changes until it is closed.
type Watch struct {
	changed chan struct{}
	system  *fsnotify.Watcher
	reader  sync.WaitGroup
}

// Start returns a Watch even with an error, which says why it may miss changes.
func Start(ctx context.Context, root string, matters Filter) (*Watch, error) {
	w := &Watch{changed: make(chan struct{}, 1)}
	system, err := fsnotify.NewWatcher()
	if err != nil {
		return w, err
	}
	wanted := func(name string, dir bool) bool {
		relative, err := filepath.Rel(root, name)
		return err != nil || relative == "." || matters(filepath.ToSlash(relative), dir)
	}
	w.system = system
	// The name may be gone, so its kind is not known.
	w.reader.Go(func() {
		w.read(system.Events, system.Errors, func(name string) bool { return wanted(name, false) || wanted(name, true) })
	})
	return w, filepath.WalkDir(root, func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || !entry.IsDir():
		case !wanted(name, true):
			return filepath.SkipDir
		default:
			err = system.Add(name)
		}
		if errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) { // the look names these
			err = nil
		}
		return errors.Join(err, ctx.Err())
	})
}

func (w *Watch) read(events <-chan fsnotify.Event, losses <-chan error, wanted func(string) bool) {
	for {
		select {
		case event, open := <-events:
			if !open {
				return
			} else if !wanted(event.Name) {
				continue
			}
		case _, open := <-losses: // anything may have changed
			if !open {
				return
			}
		}
		select {
		case w.changed <- struct{}{}:
		default:
		}
	}
}

// Wait returns once there has been a change and then none for the time quiet,
// or twice that time after a change, or after limit without any.
func (w *Watch) Wait(ctx context.Context, quiet, limit time.Duration) {
	select {
	case <-w.changed:
	case <-time.After(limit):
		return
	case <-ctx.Done():
		return
	}
	for latest := time.After(2 * quiet); ; {
		select {
		case <-w.changed:
			continue
		case <-time.After(quiet):
		case <-latest:
		case <-ctx.Done():
		}
		return
	}
}

// Close ends the Watch.
func (w *Watch) Close() {
	if w.system != nil {
		_ = w.system.Close() // nothing was written
	}
	w.reader.Wait()
}
