// Package listing keeps the rows of one folder sorted, filtered and up to date.
//
// Requests only queue up, so the model may make them in Update. All work that
// grows with the folder happens in [Listing.Next], which returns a [Snapshot].
package listing

import (
	"context"
	"iter"
	"sync"

	"ferry/client"
	"ferry/ui/internal/component"
)

// Listing is safe for concurrent use, but only one goroutine may call Next.
type Listing struct {
	mu       sync.Mutex
	requests []func()
	issued   Ticket
	wake     chan struct{}

	table table // only requests and Next touch it
}

// Ticket numbers a request. See [Snapshot.Ticket].
type Ticket int

// Change is an entry that has been made, replaced or removed.
type Change struct {
	Entry   client.Entry
	Removed bool
}

// New returns an empty listing.
func New(view View) *Listing {
	l := &Listing{wake: make(chan struct{}, 1)}
	l.table.shown = Snapshot{View: view, Loading: true, source: l}
	return l
}

func (l *Listing) post(request func()) Ticket {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.requests = append(l.requests, request)
	l.issued++
	select {
	case l.wake <- struct{}{}:
	default:
	}
	return l.issued
}

// Next waits for requests, carries them out and returns the outcome.
func (l *Listing) Next(ctx context.Context) (*Snapshot, error) {
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-l.wake:
	}
	l.mu.Lock()
	requests, ticket := l.requests, l.issued
	l.requests = nil
	l.mu.Unlock()
	for _, request := range requests {
		request()
	}
	return l.table.snapshot(ticket), nil
}

// Read takes in pages until they end. Rows from an earlier reading stay, with
// their marks, until it is known that they are gone.
func (l *Listing) Read(ctx context.Context, pages iter.Seq2[[]client.Entry, error]) {
	r := &reading{}
	l.post(func() {
		if ctx.Err() == nil {
			l.table.begin(r)
		}
	})
	var failure error
	for page, err := range pages {
		if failure = err; ctx.Err() != nil {
			return
		}
		if len(page) > 0 {
			run := newRun(page)
			l.post(func() { l.table.add(r, run) })
		}
	}
	if ctx.Err() == nil {
		l.post(func() { l.table.end(r, failure) })
	}
}

// Apply adds, updates and removes rows.
func (l *Listing) Apply(changes []Change) { l.post(func() { l.table.apply(changes) }) }

// Expect shows rows for the files that are on their way, in place of those
// that were expected before.
func (l *Listing) Expect(names []string) { l.post(func() { l.table.expect(names) }) }

// Show changes the view, or renews it after details have changed.
func (l *Listing) Show(view View) Ticket {
	return l.post(func() { l.table.shown.View, l.table.stale = view, true })
}

// Mark sets the mark of each row that is shown to what decide returns.
func (l *Listing) Mark(decide func(*Row) bool) Ticket {
	return l.post(func() {
		l.table.merge()
		l.table.arrange()
		for _, row := range l.table.shown.named {
			row.SetMarked(decide(row))
		}
		l.table.miscounted = true
	})
}

// Recount adds up the marks again, after the caller has changed some.
func (l *Listing) Recount() Ticket { return l.post(func() { l.table.miscounted = true }) }

// Toggled is [Listing.Recount] for one row, and does not visit the others.
func (l *Listing) Toggled(row *Row) Ticket { return l.post(func() { l.table.shown.countOne(row) }) }

const describers = 4

// Describe fetches the details of those rows of dir that lack them.
func Describe(ctx context.Context, store client.Store, dir client.Location, rows []*Row) {
	component.Each(ctx, len(rows), describers, func(i int) {
		if row := rows[i]; row.NeedsDetails() {
			entry, _ := store.Stat(ctx, dir.Join(row.Name).Path)
			if entry.Name == "" {
				entry.Kind = client.Special // so that the row stays blank, and is not asked about again
			}
			row.describe(entry)
		}
	})
}
