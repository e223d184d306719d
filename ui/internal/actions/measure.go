package actions

import (
	"cmp"
	"context"
	"fmt"
	"sort"
	"strings"
	"sync/atomic"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/policy/prefetch"
	"ferry/internal/wording"
	"ferry/ui/internal/component"
	"ferry/ui/internal/pane"
)

// total may be read while it is being counted.
type total struct{ files, folders, bytes atomic.Int64 }

func (t *total) String() string {
	var parts []string
	if files := t.files.Load(); files > 0 || t.folders.Load() == 0 {
		parts = append(parts, wording.Count(files, "file"))
	}
	if folders := t.folders.Load(); folders > 0 {
		parts = append(parts, wording.Count(folders, "folder"))
	}
	return strings.Join(parts, " and ") + ", " + wording.Size(t.bytes.Load())
}

// add counts one entry. A link counts as an empty file, whatever it points to.
func (t *total) add(ctx context.Context, store client.Store, path string, entry client.Entry) (size int64) {
	if entry.IsDir() && !entry.Link {
		t.folders.Add(1)
		return 0
	}
	t.files.Add(1)
	if entry.Link || entry.Kind != client.File {
		return 0
	} else if entry.Detail == client.NameOnly {
		entry, _ = store.Stat(ctx, path) // one that has gone meanwhile takes no room
	}
	t.bytes.Add(entry.Size)
	return entry.Size
}

// measure adds up a selection, and notes each folder's size in its row.
// After an error it goes on with the rest.
func (a *Actions) measure(ctx context.Context, what pane.Selection, sum *total) (failure error) {
	store := a.env.Store(what.Dir.Remote)
	for _, row := range what.Rows {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if row.Entry().Kind == client.BadName {
			failure = cmp.Or(failure, fmt.Errorf("whatever lies below %q is not counted", row.Name))
			sum.files.Add(1)
			continue
		} else if !row.Usable() {
			continue
		}
		path, entry := what.Dir.Join(row.Name).Path, row.Entry()
		if sum.add(ctx, store, path, entry); entry.IsDir() && !entry.Link {
			size, err := sum.addContents(ctx, store, path)
			if failure = cmp.Or(failure, err); err == nil {
				row.SetSize(size)
			}
		}
	}
	return failure
}

func (t *total) addContents(ctx context.Context, store client.Store, dir string) (size int64, failure error) {
	for found, err := range client.Walk(ctx, prefetch.New(store), dir) {
		if ctx.Err() != nil {
			return size, ctx.Err()
		} else if failure = cmp.Or(failure, err); err == nil {
			size += t.add(ctx, store, found.Path(), found.Entry)
		}
	}
	return size, failure
}

// folderSizes measures what is marked, or else all the folders in the pane.
func (a *Actions) folderSizes() tea.Cmd {
	p := a.panes.Focused()
	what := p.Selection()
	if rows := p.Rows().Rows(); len(p.Rows().Marked) == 0 {
		what.Rows = rows[:sort.Search(len(rows), func(i int) bool { return !rows[i].IsDir() })]
	}
	if len(what.Rows) == 0 {
		return a.env.Say("There are no folders here to measure")
	}
	sum := &total{}
	return component.Run(a.env, "Measuring "+what.String(), func(ctx context.Context) (*total, error) {
		return sum, a.measure(ctx, what, sum)
	}, func(*total) tea.Cmd {
		p.Rearrange()
		return a.env.Say(what.String() + ": " + sum.String())
	})
}
