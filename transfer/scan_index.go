package transfer

import (
	"context"
	"errors"
	"sync"
	"time"

	"ferry/client"
)

const (
	// How long a listing is trusted to say that a name is free.
	indexLifetime = time.Minute
	// With fewer files than this, a Stat of each is no dearer than a listing.
	fewFiles = 4
	// A listing is given up when it has this many entries for each file to send.
	entriesPerFile = 200
)

// index knows what a target folder holds, so that a small file costs one
// request and not two.
type index struct {
	mu       sync.Mutex
	entries  map[string]client.Entry
	listedAt time.Time
	unusable bool
}

func (x *index) startEmpty() {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.entries, x.listedAt = map[string]client.Entry{}, time.Now()
}

// lookup returns what is at target in the folder f, or nil.
func (s *scan) lookup(ctx context.Context, f *folder, target client.Location) (*client.Entry, error) {
	if !target.IsLocal() {
		entry, answered := s.consult(ctx, f, target.Name())
		if answered && (entry == nil || entry.Detail == client.Exact) {
			return entry, nil
		}
	}
	return s.calls.Existing(ctx, target)
}

func (s *scan) consult(ctx context.Context, f *folder, name string) (found *client.Entry, answered bool) {
	x := &f.index
	x.mu.Lock()
	defer x.mu.Unlock()
	if time.Since(x.listedAt) > indexLifetime {
		if x.unusable || f.tasks.Load() < fewFiles {
			return nil, false
		}
		if x.unusable = !s.refresh(ctx, f); x.unusable {
			x.entries = nil
			return nil, false
		}
	}
	if entry, ok := x.entries[name]; ok {
		return &entry, true
	}
	return nil, true
}

// refresh only adds to what is known: a listing of a folder that is being
// written to may skip entries, and a name wrongly kept only costs a Stat.
func (s *scan) refresh(ctx context.Context, f *folder) (usable bool) {
	x := &f.index
	if x.entries == nil {
		x.entries = map[string]client.Entry{}
	}
	for name := range x.entries {
		x.entries[name] = client.Entry{Detail: client.NameOnly}
	}
	for page, err := range client.Pages(ctx, s.calls.On(f.To), f.To.Path) {
		if errors.Is(err, client.ErrNotFound) && len(x.entries) == 0 {
			break
		}
		if err != nil || int64(len(x.entries)) > entriesPerFile*f.tasks.Load() {
			return false
		}
		for _, entry := range page {
			x.entries[entry.Name] = entry
		}
	}
	x.listedAt = time.Now()
	return true
}

// reserve notes a name that the listing could not have foreseen.
func (x *index) reserve(name string) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.entries != nil {
		x.entries[name] = client.Entry{Detail: client.NameOnly}
	}
}
