package actions

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/wording"
	"ferry/keymap"
	"ferry/ui/internal/component"
	"ferry/ui/internal/listing"
	"ferry/ui/internal/pane"
)

// side is one pane in a comparison.
type side struct {
	dir   client.Location
	rows  *listing.Snapshot
	hides func(*listing.Row) bool // such a row may well be here, so it is not missing
}

func sideOf(p *pane.Pane) side { return side{p.Dir(), p.Rows(), p.Rows().View.Hides()} }

// findings count the verdicts.
type findings struct {
	sync.Mutex
	count   map[listing.Verdict]int
	unread  int // folders and special files that both panes have
	failure error
}

func (f *findings) note(v listing.Verdict, err error) {
	f.Lock()
	defer f.Unlock()
	f.count[v]++
	f.failure = cmp.Or(f.failure, err)
}

func (a *Actions) compare() tea.Cmd {
	panes := a.panes.Panes()
	left, right := sideOf(panes[0]), sideOf(panes[1])
	if panes[0].Searching() || panes[1].Searching() {
		return a.env.Fail(errors.New("a comparison takes folders, not the results of a search"))
	} else if left.rows.Loading || right.rows.Loading || left.rows.Err != nil || right.rows.Err != nil {
		return a.env.Fail(errors.New("both panes must be listed in full before they can be compared"))
	}
	found := &findings{count: map[listing.Verdict]int{}}
	return component.Run(a.env, "Comparing", func(ctx context.Context) (*findings, error) {
		defer left.rows.Recount()
		defer right.rows.Recount()
		for _, row := range right.rows.Rows() {
			if left.hides(row) {
				row.Judge(listing.Alike)
			} else if left.rows.Lookup(row.Name, row.IsDir()) == nil {
				row.Judge(listing.Missing)
				found.note(listing.Missing, nil)
			}
		}
		rows := left.rows.Rows()
		for _, row := range rows {
			if twin := right.rows.Lookup(row.Name, row.IsDir()); twin != nil && !bothFiles(row, twin) {
				found.unread++
			}
		}
		component.Each(ctx, len(rows), 8, func(i int) { found.note(a.judge(ctx, left, right, rows[i])) })
		return found, found.failure
	}, func(*findings) tea.Cmd {
		return a.env.Say(found.summary(left.rows.Len() == left.rows.Total && right.rows.Len() == right.rows.Total, a.env.Keys.Key(keymap.Sync)))
	})
}

// summary has a tick only if all that the two folders hold was compared.
func (f *findings) summary(allShown bool, syncKey string) string {
	n := f.count
	text := fmt.Sprintf("Marked: %d missing from the other pane, %d newer, %d different", n[listing.Missing], n[listing.Newer], n[listing.Differs])
	switch alike := n[listing.Missing]+n[listing.Newer]+n[listing.Differs] == 0; {
	case alike && f.unread > 0:
		return "The files are alike, but " + wording.Count(f.unread, "folder") + " went uncompared; " + syncKey + " looks inside"
	case alike && !allShown:
		return "The files shown are alike; hidden ones were not compared"
	case alike:
		return "✓ No differences"
	case f.unread > 0:
		return text + "; folders not compared"
	}
	return text
}

func bothFiles(x, y *listing.Row) bool {
	return x.Entry().Kind == client.File && y.Entry().Kind == client.File && x.Usable() && y.Usable()
}

// judge marks a row of the left pane, its namesake on the right, or both.
func (a *Actions) judge(ctx context.Context, left, right side, row *listing.Row) (listing.Verdict, error) {
	twin := right.rows.Lookup(row.Name, row.IsDir())
	if right.hides(row) {
		row.Judge(listing.Alike)
		return listing.Alike, nil
	} else if twin == nil {
		row.Judge(listing.Missing)
		return listing.Missing, nil
	}
	row.Judge(listing.Alike)
	twin.Judge(listing.Alike)
	if !bothFiles(row, twin) {
		return listing.Alike, nil
	}
	x, y := file{loc: left.dir.Join(row.Name)}, file{loc: right.dir.Join(row.Name)}
	alike, err := a.alike(ctx, &x, &y)
	switch age := x.CompareTime(y.Entry); {
	case err != nil || alike:
		return listing.Alike, err
	case age > 0:
		row.Judge(listing.Newer)
	case age < 0:
		twin.Judge(listing.Newer)
	default:
		row.Judge(listing.Differs)
		twin.Judge(listing.Differs)
		return listing.Differs, nil
	}
	return listing.Newer, nil
}

type file struct {
	loc client.Location
	client.Entry
}

// alike goes by checksum if a remote knows one and the other file's is known
// too, or is on the disk to be worked out. Otherwise it goes by size and time.
func (a *Actions) alike(ctx context.Context, x, y *file) (_ bool, err error) {
	for _, f := range []*file{x, y} {
		if f.Entry, err = a.env.Stat(ctx, f.loc); err != nil {
			return false, err
		}
	}
	if x.Size != y.Size {
		return false, nil
	}
	if x.SHA256 == "" {
		x, y = y, x
	}
	if x.SHA256 != "" && y.SHA256 == "" && y.loc.IsLocal() {
		if y.SHA256, err = a.jobs.Checksum(ctx, y.loc); err != nil {
			return false, err
		}
	}
	if y.SHA256 != "" {
		return x.SHA256 == y.SHA256, nil
	}
	return x.CompareTime(y.Entry) == 0, nil
}
