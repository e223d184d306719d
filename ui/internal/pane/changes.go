package pane

import (
	"errors"
	"maps"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/transfer"
	"ferry/ui/internal/listing"
)

// Follow shows what jobs have done to the pane's folder, and what they are bringing.
func (p *Pane) Follow(update transfer.Update) tea.Cmd {
	cmd := p.Apply(update.Changes)
	p.expect(update.Jobs)
	p.stale = p.stale || update.Overflow && !p.Searching()
	return cmd
}

// Apply adds, updates and removes rows without listing the folder again.
func (p *Pane) Apply(changes []transfer.Change) tea.Cmd {
	var ours []listing.Change
	for _, change := range changes {
		p.space.current = p.space.current && change.Location.Remote != p.dir.Remote
		if change.Removed && change.Entry.IsDir() && change.Location.Contains(p.dir) {
			return p.Go(change.Location.Parent(), "")
		}
		if !p.dir.Contains(change.Location) {
			continue
		}
		if !change.Removed && !p.rows.Loading && errors.Is(p.rows.Err, client.ErrNotFound) {
			return p.Refresh()
		}
		if local, ok := p.translate(change); ok {
			ours = append(ours, local)
		}
	}
	if ours != nil {
		p.list.Apply(ours)
	}
	return nil
}

// translate returns what a change at or below the pane's folder means for its rows.
func (p *Pane) translate(change transfer.Change) (listing.Change, bool) {
	entry := change.Entry
	entry.Name = strings.TrimPrefix(change.Location.Path[len(p.dir.Path):], "/")
	first, _, deeper := strings.Cut(entry.Name, "/")
	switch {
	case p.Searching():
		return listing.Change{Entry: entry, Removed: change.Removed}, p.rows.Lookup(entry.Name, entry.IsDir()) != nil
	case deeper:
		implied := client.Entry{Name: first, Kind: client.Dir, Detail: client.NameOnly}
		return listing.Change{Entry: implied}, !change.Removed && p.rows.Lookup(first, true) == nil
	}
	return listing.Change{Entry: entry, Removed: change.Removed}, entry.Name != ""
}

func (p *Pane) expect(jobs []transfer.Job) {
	arriving := map[string]float64{}
	for _, job := range jobs {
		for _, file := range job.Active {
			if !p.Searching() && file.To.Path != "" && file.To.Parent() == p.dir {
				arriving[file.To.Name()] = file.Bytes.Fraction()
			}
		}
	}
	if !maps.EqualFunc(arriving, p.arriving, func(_, _ float64) bool { return true }) {
		p.list.Expect(slices.Collect(maps.Keys(arriving)))
	}
	p.arriving = arriving
}
