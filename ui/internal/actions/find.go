package actions

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/ui/internal/dialog"
	"ferry/ui/internal/listing"
	"ferry/ui/internal/match"
	"ferry/ui/internal/pane"
	"ferry/ui/internal/theme"
)

func (a *Actions) markPattern(verb string, on bool) tea.Cmd {
	p := a.panes.Focused()
	prompt := dialog.NewPrompt(a.env, verb+" by pattern", strings.ToLower(verb), "", func(pattern string) (tea.Cmd, error) {
		matches := match.Name(pattern)
		p.Mark(func(row *listing.Row) bool {
			if matches(row.Name) {
				return on
			}
			return row.Marked()
		})
		return nil, nil
	})
	prompt.Placeholder = "part of a name, or a glob such as *.mp4"
	prompt.Complete = completeNames(p.Rows())
	return a.env.Open(prompt)
}

func (a *Actions) find() tea.Cmd {
	p := a.panes.Focused()
	root := p.Dir()
	prompt := dialog.NewPrompt(a.env, "Find below "+theme.Place(root), "find", "", func(text string) (tea.Cmd, error) {
		query, err := match.ParseQuery(text, time.Now())
		if err != nil {
			return nil, err
		}
		return p.Find(&pane.Search{
			Title: "find " + safetext.Line(text),
			Pages: func(ctx context.Context, store client.Store) iter.Seq2[[]client.Entry, error] {
				return search(ctx, store, root.Path, query)
			},
		}), nil
	})
	prompt.Body = a.env.Theme.Facts(60,
		"intr", "names with these letters in this order",
		"*.mp4", "names that match a glob",
		"size>100M", "larger files; < for smaller",
		"age<7d", "changed in the last 7 days; > for before")
	return a.env.Open(prompt)
}

// search yields the matches of each page as it is listed, named by their paths
// below root. A folder that cannot be listed does not stop it.
func search(ctx context.Context, store client.Store, root string, query match.Query) iter.Seq2[[]client.Entry, error] {
	return func(yield func([]client.Entry, error) bool) {
		var failure error
		base := client.Location{Path: root}
		for pending := []string{""}; len(pending) > 0 && ctx.Err() == nil; pending = pending[1:] {
			for page, err := range client.Pages(ctx, store, base.Join(pending[0]).Path) {
				failure = cmp.Or(failure, err)
				var found []client.Entry
				for _, entry := range page {
					if entry.Name = pending[0] + entry.Name; entry.IsDir() && !entry.Link {
						pending = append(pending, entry.Name+"/")
					}
					if query.MatchesPath(entry.Name) && meets(ctx, store, base, entry, query) {
						found = append(found, entry)
					}
				}
				if !yield(found, nil) {
					return
				} else if ctx.Err() != nil {
					break
				}
			}
		}
		if ctx.Err() != nil {
			failure = errors.New("the search was stopped")
		}
		yield(nil, failure)
	}
}

func meets(ctx context.Context, store client.Store, base client.Location, entry client.Entry, query match.Query) bool {
	var err error
	if query.NeedsDetails() && entry.Detail == client.NameOnly && entry.Kind != client.BadName {
		entry, err = store.Stat(ctx, base.Join(entry.Name).Path)
	}
	return err == nil && query.MatchesDetails(entry)
}
