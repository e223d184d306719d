// Package prefetch lists a tree folder by folder at the cost of one flat listing.
package prefetch

import (
	"context"
	"errors"
	"maps"
	"path"
	"sync"
	"time"

	"ferry/client"
)

const (
	// One flat listing stops at this many entries. The folders that it has not
	// reached get listings of their own.
	mostEntries = 20_000
	lifetime    = time.Minute
)

// Lister answers for the folders below one that it has been asked about from
// memory, once each. It suits one walk of a tree from the top down.
type Lister struct {
	store client.Store

	mu      sync.Mutex
	ahead   map[string]listing
	started sync.Map // of a folder, the channel that closes when Start is done with it
}

type listing struct {
	entries []client.Entry
	taken   time.Time
}

// New returns a Lister, which only passes calls on unless store is a [client.TreeLister].
func New(store client.Store) *Lister { return &Lister{store: store, ahead: map[string]listing{}} }

// Start begins to list dir, while the caller is still finding out what that is.
func (l *Lister) Start(ctx context.Context, dir string) {
	if trees, ok := client.As[client.TreeLister](l.store); ok {
		done := make(chan struct{})
		l.started.Store(dir, done)
		go func() {
			defer close(done)
			_ = l.fetch(ctx, trees, dir) // List meets the same error, if it is asked
		}()
	}
}

// List implements [client.Lister].
func (l *Lister) List(ctx context.Context, dir, cookie string) (client.Page, error) {
	trees, ok := client.As[client.TreeLister](l.store)
	if !ok || cookie != "" {
		return l.store.List(ctx, dir, cookie)
	}
	if done, started := l.started.LoadAndDelete(dir); started {
		<-done.(chan struct{})
	}
	entries, ok := l.take(dir)
	if !ok {
		if err := l.fetch(ctx, trees, dir); err != nil && !errors.Is(err, client.ErrUnsupported) {
			return client.Page{}, err
		}
		if entries, ok = l.take(dir); !ok {
			return l.store.List(ctx, dir, "")
		}
	}
	return client.Page{Entries: entries}, nil
}

func (l *Lister) take(dir string) ([]client.Entry, bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	found, ok := l.ahead[dir]
	delete(l.ahead, dir)
	return found.entries, ok && time.Since(found.taken) < lifetime
}

// fetch keeps the folders that a flat listing of dir shows whole.
func (l *Lister) fetch(ctx context.Context, trees client.TreeLister, dir string) error {
	began, folders := time.Now(), map[string][]client.Entry{}
	subfolders, last := []string{dir}, dir
	for cookie, count := "", 0; ; {
		page, err := trees.ListTree(ctx, dir, cookie)
		if err != nil {
			return err
		}
		for _, found := range page.Found {
			if folders[found.Dir], last = append(folders[found.Dir], found.Entry), found.Dir; found.IsDir() && !found.Link {
				subfolders = append(subfolders, found.Path())
			}
		}
		if page.Next == "" {
			for _, folder := range subfolders {
				if folders[folder] == nil {
					folders[folder] = []client.Entry{}
				}
			}
			break
		}
		// In one huge folder, a flat listing saves nothing.
		if count += max(len(page.Found), 1); count >= mostEntries || len(folders) < 2 && len(folders[dir]) > 0 || page.Next == cookie {
			for ; len(last) >= len(dir) && last != "/"; last = path.Dir(last) {
				delete(folders, last)
			}
			break
		}
		cookie = page.Next
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	maps.DeleteFunc(l.ahead, func(_ string, old listing) bool { return time.Since(old.taken) > lifetime })
	for folder, entries := range folders {
		l.ahead[folder] = listing{entries, began}
	}
	return nil
}
