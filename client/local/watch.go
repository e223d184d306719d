package local

import (
	"context"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/fsnotify/fsnotify"
)

const (
	batchEvery = 100 * time.Millisecond
	batchLimit = 1000 // past this, listing the folder again is cheaper
)

// Watch implements [client.Watcher]. The channel closes when ctx ends. While
// the reader is busy, changes are merged into the next batch.
func (s *Store) Watch(ctx context.Context, dir string) (<-chan []string, error) {
	watcher, err := fsnotify.NewWatcher()
	if err != nil {
		return nil, failure("watch", dir, err)
	}
	if err := watcher.Add(osPath(dir)); err != nil {
		_ = watcher.Close()
		return nil, failure("watch", dir, err)
	}
	batches := make(chan []string)
	go func() {
		defer close(batches)
		defer watcher.Close()
		batchChanges(ctx, watcher, filepath.Clean(osPath(dir)), batches)
	}()
	return batches, nil
}

// changes is the next batch.
type changes struct {
	names   map[string]struct{}
	tooMany bool
}

func (c *changes) add(name string) {
	if c.names == nil {
		c.names = map[string]struct{}{}
	}
	if c.tooMany = c.tooMany || len(c.names) >= batchLimit; !c.tooMany {
		c.names[name] = struct{}{}
	}
}

func (c *changes) batch() []string {
	if c.tooMany {
		return []string{}
	}
	return slices.Sorted(maps.Keys(c.names))
}

func batchChanges(ctx context.Context, watcher *fsnotify.Watcher, dir string, batches chan<- []string) {
	var (
		pending changes
		due     <-chan time.Time // nil while nothing is pending, so an idle folder wakes nobody
		ready   chan<- []string  // nil until a batch is due
		batch   []string
	)
	for {
		select {
		case <-ctx.Done():
			return
		case event, open := <-watcher.Events:
			if !open {
				return
			}
			if filepath.Clean(event.Name) == dir {
				pending.tooMany = true // the folder itself was changed, moved or removed
			} else {
				pending.add(filepath.Base(event.Name))
			}
		case err := <-watcher.Errors:
			if err == nil {
				return // it is closed
			}
			pending.tooMany = true // events were lost
		case <-due:
			batch, pending = pending.batch(), changes{}
			ready, due = batches, nil
		case ready <- batch:
			ready = nil
		}
		if due == nil && ready == nil && (pending.tooMany || len(pending.names) > 0) {
			due = time.After(batchEvery)
		}
	}
}
