// Package pane shows one folder, or the results of a search, as a list.
package pane

import (
	"slices"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/keymap"
	"ferry/ui/internal/component"
	"ferry/ui/internal/field"
	"ferry/ui/internal/listing"
	"ferry/ui/internal/lscolors"
)

// Pane is a list with a cursor, marks and a history.
type Pane struct {
	component.Base
	env *component.Env

	*folder
	view          listing.View
	cursor        component.Cursor
	filter        *field.Field // nil unless it is being typed
	back, forward []visit
	colours       lscolors.Table
}

// visit is a place in the history.
type visit struct {
	dir    client.Location
	cursor string
}

// New returns a pane. It is empty until [Pane.Go] is called.
func New(env *component.Env, showHidden bool) *Pane {
	return &Pane{env: env, view: listing.View{Hidden: showHidden}, colours: coloursFor(env.Theme)}
}

// Dir returns the folder that the pane shows, or searches.
func (p *Pane) Dir() client.Location { return p.dir }

// Rows returns what the pane shows.
func (p *Pane) Rows() *listing.Snapshot { return p.rows }

// Searching reports whether the pane shows the results of a search.
func (p *Pane) Searching() bool { return p.search != nil }

// Current returns the row at the cursor, or nil. The ".." row is none.
func (p *Pane) Current() *listing.Row {
	if p.OnParent() {
		return nil
	}
	return p.rows.At(p.cursor.At)
}

// Arrangement returns the order, and whether hidden files are shown.
func (p *Pane) Arrangement() listing.View {
	view := p.view
	view.Filter = ""
	return view
}

// Resume is [Pane.Visit] with an arrangement.
func (p *Pane) Resume(loc client.Location, view listing.View) tea.Cmd {
	p.view = view
	return p.Visit(loc)
}

// Leave ends the pane's work in the background.
func (p *Pane) Leave() { p.leave() }

// Go shows a folder, with the cursor on the named entry if there is one.
func (p *Pane) Go(dir client.Location, name string) tea.Cmd {
	if p.folder != nil && dir != p.dir {
		p.back, p.forward = append(p.back, p.here()), nil
	}
	return p.open(visit{dir, name}, nil)
}

// Visit is [Pane.Go] for a location that the user has named. If that turns out
// to be a file, the pane shows its folder with the cursor on it.
func (p *Pane) Visit(loc client.Location) tea.Cmd {
	cmd := p.Go(loc, "")
	p.mayBeFile, p.unproven = !loc.Flat().IsRoot(), true
	return cmd
}

// LastOn returns the folder that the pane last showed on a remote.
func (p *Pane) LastOn(remote string) (client.Location, bool) {
	for _, v := range slices.Backward(append(slices.Clip(p.back), p.here())) {
		if v.dir.Remote == remote {
			return v.dir, true
		}
	}
	return client.Location{}, false
}

// Find shows the results of a search below the pane's folder.
func (p *Pane) Find(search *Search) tea.Cmd { return p.open(visit{dir: p.dir}, search) }

func (p *Pane) here() visit {
	if row := p.Current(); row != nil {
		return visit{p.dir, row.Name}
	}
	return visit{dir: p.dir}
}

func (p *Pane) travel(from, to *[]visit) tea.Cmd {
	if len(*from) == 0 {
		return nil
	}
	next := (*from)[len(*from)-1]
	*from, *to = (*from)[:len(*from)-1], append(*to, p.here())
	return p.open(next, nil)
}

// Retreat goes back from a place that is not worth keeping in the history.
func (p *Pane) Retreat() tea.Cmd { return p.travel(&p.back, new([]visit)) }

// Parent leaves the folder, or the search.
func (p *Pane) Parent() tea.Cmd {
	switch {
	case p.Searching():
		return p.Go(p.dir, "")
	case p.dir.Flat().IsRoot():
		return nil
	}
	return p.Go(above(p.dir))
}

// above returns the folder that holds dir, and its name there. From an archive's top, it leads outside.
func above(dir client.Location) (client.Location, string) {
	if dir.IsRoot() {
		dir = dir.Archive()
	}
	return dir.Parent(), dir.Name()
}

// Seek puts the cursor on the named entry, now or when it appears.
func (p *Pane) Seek(name string) {
	p.seeking = name
	p.seek()
}

func (p *Pane) seek() {
	for _, dir := range []bool{true, false} {
		if place, found := p.rows.Find(p.seeking, dir); found && p.seeking != "" {
			p.MoveTo(place)
		}
	}
}

// MoveTo puts the cursor on a row.
func (p *Pane) MoveTo(place int) {
	p.cursor.MoveTo(place)
	p.seeking, p.moved, p.aboveRows = "", true, false
}

// Resize sets the pane's size, border included.
func (p *Pane) Resize(width, height int) {
	p.Base.Resize(width, height)
	p.cursor.Fit(p.cursor.Len, p.listHeight())
}

// Scope says which keys apply.
func (p *Pane) Scope() keymap.Scope {
	if p.filter != nil {
		return keymap.Typing
	}
	return keymap.Panes
}

// Ready reports whether the rows have caught up with the keys so far, as far
// as action depends on that. Keys typed ahead wait for it.
func (p *Pane) Ready(action keymap.Action) bool {
	switch {
	case p.filter != nil:
		return true
	case p.rows.Loading && p.rows.Len() == 0 && time.Since(p.opened) < Patience, p.rows.Ticket < p.arranged:
		return false
	}
	return p.rows.Ticket >= p.counted || marksOne(action) || component.Movement(component.Key{Action: action}, 1, 1) != 0
}

func marksOne(action keymap.Action) bool {
	return action == keymap.Mark || action == keymap.MarkUp || action == keymap.MarkDown
}

// Patience is how long keys wait for the first rows of a folder.
const Patience = 200 * time.Millisecond

// Update takes the input that is meant for this pane.
func (p *Pane) Update(msg tea.Msg) tea.Cmd {
	if p.filter != nil {
		p.typeFilter(msg)
	}
	if p.stepOverParent(msg) {
		return nil
	} else if p.cursor.Update(msg) {
		p.MoveTo(p.cursor.At)
		return nil
	}
	key, _ := msg.(component.Key)
	switch key.Action {
	case keymap.Parent:
		return p.Parent()
	case keymap.Back:
		return p.travel(&p.back, &p.forward)
	case keymap.Forward:
		return p.travel(&p.forward, &p.back)
	case keymap.Refresh:
		return p.Refresh()
	case keymap.Close:
		return p.clear()
	case keymap.Mark, keymap.MarkDown:
		p.Toggle(p.Current())
		p.MoveTo(p.cursor.At + 1)
	case keymap.MarkUp:
		p.Toggle(p.Current())
		p.MoveTo(p.cursor.At - 1)
	case keymap.MarkAll:
		some := len(p.rows.Marked) < p.rows.Len()
		p.Mark(func(*listing.Row) bool { return some })
	case keymap.Invert:
		p.Mark(func(row *listing.Row) bool { return !row.Marked() })
	case keymap.Filter:
		p.filter = field.New(p.view.Filter)
	case keymap.Sort:
		p.SortBy((p.view.Column + 1) % (listing.Time + 1))
	case keymap.Reverse:
		p.SortBy(p.view.Column)
	case keymap.Hidden:
		p.view.Hidden = !p.view.Hidden
		p.Rearrange()
	}
	return nil
}

func (p *Pane) typeFilter(msg tea.Msg) {
	switch key, _ := msg.(component.Key); {
	case key.Type == tea.KeyEsc, key.Type == tea.KeyBackspace && p.view.Filter == "":
		p.filter = nil
		p.setFilter("")
	case key.Type == tea.KeyEnter:
		p.KeepFilter()
	case key.Type == tea.KeyUp:
		p.MoveTo(p.cursor.At - 1)
	case key.Type == tea.KeyDown:
		p.MoveTo(p.cursor.At + 1)
	case p.filter.Update(msg):
		p.setFilter(p.filter.Value())
	}
}

// KeepFilter ends the typing of a filter.
func (p *Pane) KeepFilter() { p.filter = nil }

func (p *Pane) setFilter(text string) {
	p.view.Filter, p.aboveRows = text, false
	p.Rearrange()
}

// clear undoes one thing: the filter, a search in progress, the marks, the search.
func (p *Pane) clear() tea.Cmd {
	switch {
	case p.view.Filter != "":
		p.setFilter("")
	case p.Searching() && p.rows.Loading:
		p.search.stop()
	case len(p.rows.Marked) > 0:
		p.Unmark()
	case p.Searching():
		return p.Parent()
	}
	return nil
}

// SortBy sorts by a column, or turns the order round if it already does.
func (p *Pane) SortBy(column listing.Column) {
	p.view.Column, p.view.Reverse = column, column == p.view.Column && !p.view.Reverse
	p.Rearrange()
}

// Rearrange sorts and counts the rows again.
func (p *Pane) Rearrange() { p.arranged = p.list.Show(p.view) }

// Toggle marks or unmarks one row.
func (p *Pane) Toggle(row *listing.Row) {
	if row != nil {
		row.SetMarked(!row.Marked())
		p.counted = p.list.Toggled(row)
		p.toggled[row] = struct{}{}
	}
}

// Mark sets the mark of every row. decide runs in the background.
func (p *Pane) Mark(decide func(*listing.Row) bool) { p.arranged = p.list.Mark(decide) }

// Unmark removes the marks.
func (p *Pane) Unmark() { p.Mark(func(*listing.Row) bool { return false }) }
