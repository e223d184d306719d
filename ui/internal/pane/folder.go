package pane

import (
	"context"
	"errors"
	"iter"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/ui/internal/component"
	"ferry/ui/internal/listing"
)

// folder is what a pane knows about the place it shows. Background work holds
// on to its own folder, so a late result cannot land in another.
type folder struct {
	dir    client.Location
	search *Search
	opened time.Time

	ctx         context.Context
	leave       context.CancelFunc
	stopReading context.CancelFunc

	list              *listing.Listing
	rows              *listing.Snapshot
	arranged, counted listing.Ticket            // what rows has to catch up with
	steps             int                       // of the spinner
	toggled           map[*listing.Row]struct{} // since rows was counted

	stale                        bool // too much has changed to follow, so it is to be listed again
	seeking                      string
	moved, mayBeFile             bool
	holdsBuckets, awaitingReturn bool
	unproven                     bool // the user named it, and it has yet to be found
	describingAll, describingFew bool
	arriving                     map[string]float64
	aboveRows                    bool // the cursor was moved to the ".." row
	links                        links
	space                        space
}

// Search is a way to find entries, whose names are paths below the pane's folder.
type Search struct {
	Title string
	Text  string // what the files hold, if that is what is sought
	Pages func(ctx context.Context, store client.Store) iter.Seq2[[]client.Entry, error]
	stop  context.CancelFunc
}

func (p *Pane) open(to visit, search *Search) tea.Cmd {
	if p.folder != nil {
		p.leave()
	}
	p.view.Filter, p.filter = "", nil
	p.folder = &folder{
		dir: to.dir, search: search, seeking: to.cursor, opened: time.Now(), toggled: map[*listing.Row]struct{}{},
		list: listing.New(p.view), rows: &listing.Snapshot{View: p.view, Loading: true}, stopReading: func() {},
	}
	p.ctx, p.leave = context.WithCancel(p.env.Ctx)
	p.cursor = component.Cursor{Height: p.cursor.Height}
	return tea.Batch(p.Refresh(), p.await(p.folder))
}

// Refresh lists the folder again. Its rows stay in view meanwhile.
func (p *Pane) Refresh() tea.Cmd {
	f := p.folder
	f.stopReading()
	f.links.targets, f.space.current = nil, false
	var ctx context.Context
	ctx, f.stopReading = context.WithCancel(f.ctx)
	searchCtx := ctx
	if f.search != nil {
		searchCtx, f.search.stop = context.WithCancel(ctx)
	}
	return func() tea.Msg {
		store := p.env.Store(f.dir.Remote)
		if f.search != nil {
			f.list.Read(ctx, f.search.Pages(searchCtx, store))
			return nil
		}
		// The watch starts first, so that no change falls between the two.
		return tea.BatchMsg{p.watch(ctx, f, store), func() tea.Msg {
			f.list.Read(ctx, client.Pages(ctx, store, f.dir.Path))
			return nil
		}}
	}
}

func (p *Pane) await(f *folder) tea.Cmd {
	vanished, holdsBuckets := false, false
	return component.Do(
		func() (*listing.Snapshot, error) {
			rows, err := f.list.Next(f.ctx)
			// Where folders are implied, all but the top ones go with their last file. Such a one is only empty.
			vanished = err == nil && errors.Is(rows.Err, client.ErrNotFound) && !f.dir.Parent().IsRoot() && client.FactsOf(p.env.Store(f.dir.Remote)).ImpliesFolders
			holdsBuckets = err == nil && rows.Total == 0 && f.dir.IsRoot() && !rows.Loading && client.FactsOf(p.env.Store(f.dir.Remote)).ImpliesFolders
			return rows, err
		},
		func(rows *listing.Snapshot, err error) tea.Cmd {
			if err != nil || f != p.folder {
				return nil
			}
			if f.unproven = f.unproven && rows.Total == 0 && (rows.Loading || rows.Err != nil); vanished && !f.unproven {
				rows.Err = nil
			}
			f.holdsBuckets = holdsBuckets
			p.take(rows)
			if f.mayBeFile && !rows.Loading && rows.Total == 0 && !errors.Is(rows.Err, client.ErrLogin) {
				f.mayBeFile = false
				return tea.Batch(p.await(f), p.showIfFile(f))
			}
			return p.await(f)
		})
}

func (p *Pane) showIfFile(f *folder) tea.Cmd {
	var at client.Location // differs if the way there leads through an archive
	return component.Do(func() (_ client.Entry, err error) {
		if at, err = client.Locate(f.ctx, p.env.Stores, f.dir, false); err != nil {
			return client.Entry{}, err
		}
		return p.env.Stat(f.ctx, at)
	}, func(entry client.Entry, err error) tea.Cmd {
		switch {
		case err != nil || f != p.folder || entry.IsDir() && at == f.dir:
			return nil
		case entry.IsDir():
			return p.open(visit{dir: at}, nil)
		}
		return p.open(visit{at.Parent(), at.Name()}, nil)
	})
}

// take shows new rows. The cursor keeps its entry, and its line on the screen;
// until the user moves it, it stays at the top of a folder that is loading.
func (p *Pane) take(rows *listing.Snapshot) {
	current, old := p.Current(), p.rows
	p.rows = rows
	p.steps++
	p.space.current = p.space.current && rows.Total == old.Total
	if rows.Ticket >= p.counted {
		clear(p.toggled)
	}
	if current != nil && (p.moved || !old.Loading) {
		place, found := rows.Find(current.Name, current.IsDir())
		switch {
		case !found && rows.View.Filter != old.View.Filter:
			place = 0
		case !found && (rows.View.Column != listing.Name || rows.View.Reverse):
			place = p.cursor.At
		}
		if p.cursor.Top > 0 || place >= p.cursor.Height {
			p.cursor.Top += place - p.cursor.At
		}
		p.cursor.At, p.moved = place, true
	}
	p.cursor.Fit(rows.Len(), p.listHeight())
	p.seek()
}

// Settle is to be called after every change. It fetches the details that are
// missing: those of the rows in view, and those that the order or a total needs.
// It also lists a stale folder again, but lets a listing finish first.
func (p *Pane) Settle() tea.Cmd {
	f := p.folder
	if f.stale && !f.rows.Loading {
		f.stale = false
		return p.Refresh()
	}
	if !f.awaitingReturn && !f.rows.Loading && f.search == nil && errors.Is(f.rows.Err, client.ErrNotFound) {
		return p.awaitReturn(f)
	}
	var few []*listing.Row
	for place := p.cursor.Top; place < p.cursor.End() && !f.describingFew; place++ {
		if row := f.rows.At(place); row.NeedsDetails() {
			few = append(few, row)
		}
	}
	cmds := []tea.Cmd{p.readLinks(), p.measureSpace()}
	if few != nil {
		cmds = append(cmds, p.describe(f, few, &f.describingFew, func() {}))
	}
	if f.rows.Wanted != nil && !f.describingAll && f.rows.Ticket >= f.arranged {
		cmds = append(cmds, p.describe(f, f.rows.Wanted, &f.describingAll, p.Rearrange))
	}
	return tea.Batch(cmds...)
}

func (p *Pane) describe(f *folder, rows []*listing.Row, busy *bool, then func()) tea.Cmd {
	*busy = true
	return component.Try(func() error {
		listing.Describe(f.ctx, p.env.Store(f.dir.Remote), f.dir, rows)
		return nil
	}, func(error) tea.Cmd {
		if *busy = false; f == p.folder {
			then()
		}
		return nil
	})
}

// watch follows the changes that other programs make, where the Store tells of them.
func (p *Pane) watch(ctx context.Context, f *folder, store client.Store) tea.Cmd {
	watcher, ok := client.As[client.Watcher](store)
	if !ok {
		return nil
	}
	batches, err := watcher.Watch(ctx, f.dir.Path)
	if err != nil {
		return nil // the listing says what is wrong with the folder; else it can be refreshed by hand
	}
	return component.Try(func() error {
		for {
			select {
			case <-ctx.Done():
				return nil
			case names, open := <-batches:
				if !open || len(names) == 0 {
					return errOverflow
				}
				f.list.Apply(lookAt(ctx, store, f.dir, names))
			}
		}
	}, func(err error) tea.Cmd {
		f.stale = f.stale || err != nil && ctx.Err() == nil
		return nil
	})
}

var errOverflow = errors.New("too much changed to tell")

func lookAt(ctx context.Context, store client.Store, dir client.Location, names []string) (changes []listing.Change) {
	for _, name := range names {
		entry, err := store.Stat(ctx, dir.Join(name).Path)
		if err != nil && !errors.Is(err, client.ErrNotFound) {
			continue
		}
		changes = append(changes,
			listing.Change{Entry: client.Entry{Name: name, Kind: client.File}, Removed: true},
			listing.Change{Entry: client.Entry{Name: name, Kind: client.Dir}, Removed: true})
		if err == nil {
			changes = append(changes, listing.Change{Entry: entry})
		}
	}
	return changes
}
