package transfer

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"ferry/client"
	"ferry/transfer/internal/calls"
)

const (
	// How long a listing is trusted to say that a name is free.
	indexLifetime = time.Minute
	// With fewer files than this, a Stat of each is no dearer than a listing.
	fewFiles = 4
	// A listing is given up when it has this many entries for each file to send.
	entriesPerFile = 200
)

// Past this many entries of a folder, only names are kept. Tests lower it.
var mostDetailed = 100_000

// index knows what a target folder holds, so that a small file costs one
// request, or none if it is there already.
type index struct {
	tasks, users atomic.Int64 // ever, and now

	mu       sync.Mutex
	entries  map[string]*client.Entry // nil where only the name is known
	rest     nameSet                  // past mostDetailed
	listedAt time.Time
	unusable bool
}

func (x *index) hold() { x.tasks.Add(1); x.users.Add(1) }

// release frees the entries once the folder's last task has ended.
func (x *index) release() {
	if x.users.Add(-1) == 0 {
		x.mu.Lock()
		defer x.mu.Unlock()
		x.entries, x.rest, x.listedAt = nil, nil, time.Time{}
	}
}

func (x *index) startEmpty() {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.entries, x.rest, x.listedAt = map[string]*client.Entry{}, nameSet{}, time.Now()
}

// add keeps the file where a folder has its name too, as Stat would.
func (x *index) add(entry client.Entry) {
	switch known, listed := x.entries[entry.Name]; {
	case !listed && len(x.entries) >= mostDetailed:
		x.rest.add(entry.Name)
	case known == nil || !entry.IsDir():
		x.entries[entry.Name] = new(entry)
	}
}

// reserve notes a name that the listing could not have foreseen.
func (x *index) reserve(name string) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.entries != nil {
		x.entries[name] = nil
	}
}

// lookup returns what is at target in the folder f, or nil. It need not be exact.
func (s *scan) lookup(ctx context.Context, f *folder, target client.Location) (*client.Entry, error) {
	if !target.IsLocal() {
		if entry, answered := s.consult(ctx, f, target.Name()); answered {
			return entry, nil
		}
	}
	return s.calls.Existing(ctx, target)
}

// lookupFolder asks a listing only where that brings the listings of all that is below.
func (s *scan) lookupFolder(ctx context.Context, parent, f *folder) (*client.Entry, error) {
	if parent.outer || f.odd || !calls.Has[client.TreeLister](s.calls, f.To) {
		return s.calls.Existing(ctx, f.To)
	}
	found, err := s.lookup(ctx, parent, f.To)
	if found != nil && !found.IsDir() { // a folder's marker may be listed as a file
		return s.calls.Existing(ctx, f.To)
	}
	return found, err
}

func (s *scan) consult(ctx context.Context, f *folder, name string) (found *client.Entry, answered bool) {
	x := &f.index
	x.mu.Lock()
	defer x.mu.Unlock()
	if time.Since(x.listedAt) > indexLifetime {
		inTree := !f.outer && x.listedAt.IsZero() && calls.Has[client.TreeLister](s.calls, f.To)
		if x.unusable || x.tasks.Load() < fewFiles && !inTree {
			return nil, false
		}
		if x.unusable = !s.refresh(ctx, f, inTree); x.unusable {
			x.entries, x.rest = nil, nil
			return nil, false
		}
	}
	found, listed := x.entries[name]
	if found == nil || found.Detail == client.NameOnly {
		return nil, !listed && !x.rest.has(name)
	}
	return new(*found), true
}

// refresh only adds to what is known: a listing of a folder that is being
// written to may skip entries, and a name wrongly kept only costs a Stat.
func (s *scan) refresh(ctx context.Context, f *folder, inTree bool) (usable bool) {
	x, lister := &f.index, client.Lister(s.calls.On(f.To))
	if inTree {
		lister = s.calls.Tree(f.To)
	}
	if x.entries == nil {
		x.entries, x.rest = map[string]*client.Entry{}, nameSet{}
	}
	for name := range x.entries {
		x.entries[name] = nil
	}
	for page, err := range client.Pages(ctx, lister, f.To.Path) {
		if errors.Is(err, client.ErrNotFound) && len(x.entries) == 0 {
			break
		}
		if err != nil || int64(len(x.entries)+len(x.rest)) > entriesPerFile*x.tasks.Load() {
			return false
		}
		for _, entry := range page {
			x.add(entry)
		}
	}
	x.listedAt = time.Now()
	return true
}
