package places

import (
	"slices"

	"ferry/client"
	"ferry/ui/internal/listing"
)

// Session is the tabs of a run.
type Session struct {
	Tabs  []Tab
	Front int
}

// Tab is a pair of panes.
type Tab struct {
	Dirs  [2]client.Location
	Views [2]listing.View // without their filters
	Focus int
}

// Single returns a session of one tab, sorted by name.
func Single(left, right client.Location, showHidden bool) Session {
	view := listing.View{Hidden: showHidden}
	return Session{Tabs: []Tab{{Dirs: [2]client.Location{left, right}, Views: [2]listing.View{view, view}}}}
}

type storedTab struct {
	Front bool          `json:"front,omitempty"`
	Panes [2]storedPane `json:"panes"`
}

type storedPane struct {
	Dir     string `json:"dir"`
	Focus   bool   `json:"focus,omitempty"`
	Sort    string `json:"sort"`
	Reverse bool   `json:"reverse,omitempty"`
	Hidden  bool   `json:"hidden,omitempty"`
}

var columnNames = []string{listing.Name: "name", listing.Size: "size", listing.Time: "time"}

// Session returns the last run's tabs, if it left any. showHidden is for a run
// that left only its locations.
func (p Places) Session(showHidden bool) (s Session, found bool) {
	for _, kept := range p.tabs {
		dirs := decode([]string{kept.Panes[0].Dir, kept.Panes[1].Dir})
		if len(dirs) != 2 {
			continue
		}
		tab := Tab{Dirs: [2]client.Location(dirs)}
		for i, pane := range kept.Panes {
			tab.Views[i] = listing.View{Column: listing.Column(max(slices.Index(columnNames, pane.Sort), 0)), Reverse: pane.Reverse, Hidden: pane.Hidden}
			if pane.Focus {
				tab.Focus = i
			}
		}
		if kept.Front {
			s.Front = len(s.Tabs)
		}
		s.Tabs = append(s.Tabs, tab)
	}
	if s.Tabs == nil && len(p.Last) == 2 {
		s = Single(p.Last[0], p.Last[1], showHidden)
	}
	return s, s.Tabs != nil
}

// Keep notes a run's tabs.
func (p *Places) Keep(s Session) {
	p.Last, p.tabs = s.Tabs[s.Front].Dirs[:], make([]storedTab, len(s.Tabs))
	for i, tab := range s.Tabs {
		p.tabs[i].Front = i == s.Front
		for side, dir := range encode(tab.Dirs[:]) {
			view := tab.Views[side]
			p.tabs[i].Panes[side] = storedPane{dir, side == tab.Focus, columnNames[view.Column], view.Reverse, view.Hidden}
		}
	}
}
