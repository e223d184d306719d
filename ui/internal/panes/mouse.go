package panes

import (
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/listing"
	"ferry/ui/internal/pane"
	"ferry/ui/internal/theme"
)

// pointer is what the mouse has done lately.
type pointer struct {
	clicked   *listing.Row
	parentOf  *pane.Pane // if the click was on a ".." row
	clickedAt time.Time
	drag      *drag // from a press on a row until the release
}

type drag struct {
	from    *pane.Pane
	grabbed *listing.Row
	what    pane.Selection

	// The pointer must leave the line or the pane where it was pressed. Going by
	// rows would make a drag of a click under which the list moves.
	startY  int
	started bool

	x, y   int
	op     transfer.Op
	over   *pane.Pane   // nil where nothing can be dropped
	row    *listing.Row // the folder row under the pointer, if any
	target client.Location
}

// sideAt returns the pane at a column of the screen, and the column within it.
func (s *Screen) sideAt(x int) (side, within int) {
	switch left := s.panes[0].Width; {
	case s.Width < narrow:
		return s.focus, x
	case x >= left:
		return 1, x - left
	}
	return 0, x
}

func (s *Screen) point(msg tea.MouseMsg) tea.Cmd {
	side, x := s.sideAt(msg.X)
	p := s.panes[side]
	switch {
	case s.pointer.drag != nil && msg.Action != tea.MouseActionPress:
		return s.carry(msg, side)
	case msg.Action != tea.MouseActionPress || msg.Y >= s.Height:
		return nil
	case side != s.focus && s.preview != nil:
		msg.X = x
		return s.updatePreview(msg)
	case tea.MouseEvent(msg).IsWheel():
		return p.Update(msg)
	}
	s.focus, s.pointer.drag = side, nil
	row, place := p.RowAt(msg.Y)
	column, onHeading := p.HeadingAt(x, msg.Y)
	switch {
	case msg.Button == tea.MouseButtonRight:
		p.Toggle(row)
	case !component.Clicked(msg):
	case row != nil:
		p.MoveTo(place)
		return s.grab(p, row, msg.Y)
	case p.ParentAt(msg.Y):
		return s.clickParent(p)
	case onHeading:
		p.SortBy(column)
	case msg.Y == 0:
		return p.ClickTitle(x)
	}
	return nil
}

func (s *Screen) clickParent(p *pane.Pane) tea.Cmd {
	if s.pointer.parentOf == p && p.OnParent() && time.Since(s.pointer.clickedAt) < component.DoubleClick {
		s.pointer = pointer{}
		return p.Parent()
	}
	s.pointer = pointer{parentOf: p, clickedAt: time.Now()}
	p.MoveToParent()
	return nil
}

func (s *Screen) grab(p *pane.Pane, row *listing.Row, y int) tea.Cmd {
	if s.pointer.clicked == row && time.Since(s.pointer.clickedAt) < component.DoubleClick {
		s.pointer = pointer{}
		return s.Handler.Open()
	}
	what := p.Only(row)
	if row.Marked() {
		what = p.Selection()
	}
	s.pointer.clicked, s.pointer.drag = nil, &drag{from: p, grabbed: row, what: what, startY: y}
	return nil
}

// carry follows the pointer while the button is down, and drops on its release.
func (s *Screen) carry(msg tea.MouseMsg, side int) tea.Cmd {
	g, p := s.pointer.drag, s.panes[side]
	row, _ := p.RowAt(msg.Y)
	g.x, g.y, g.started = msg.X, msg.Y, g.started || msg.Y != g.startY || p != g.from
	g.op, g.over, g.row = transfer.Copy, nil, nil
	if msg.Shift || msg.Ctrl || msg.Alt {
		g.op = transfer.Move
	}
	switch {
	case !g.started, msg.Y >= s.Height, side != s.focus && s.preview != nil:
	case row != nil && row.IsDir() && row.Usable() && row != g.grabbed && (p != g.from || !row.Marked() || !g.grabbed.Marked()):
		g.over, g.row, g.target = p, row, p.Dir().Join(row.Name)
	case p != g.from:
		g.over, g.target = p, p.Dir()
	}
	if msg.Action != tea.MouseActionRelease {
		return nil
	}
	s.pointer.drag = nil
	if !g.started {
		s.pointer.clicked, s.pointer.clickedAt = g.grabbed, time.Now()
	}
	if g.over == nil {
		return nil
	}
	return s.Handler.Drop(g.op, g.from, g.what, g.target)
}

// Dragging reports whether something is being carried.
func (s *Screen) Dragging() bool { return s.pointer.drag != nil && s.pointer.drag.started }

// drawDrag puts a label by the pointer that says what goes where.
func (s *Screen) drawDrag(lines []string) {
	if !s.Dragging() {
		return
	}
	g := s.pointer.drag
	text := " " + string(g.op) + " " + theme.CutMiddle(g.what.String(), s.Width/3) + " "
	if g.over != nil {
		text += "→ " + theme.CutStart(theme.Place(g.target), s.Width/2) + " "
	}
	text, y := theme.Cut(text, s.Width), g.y+1
	if y >= s.Height-1 {
		y = min(g.y, s.Height) - 1
	}
	label := s.env.Theme.Strong.Reverse(true).Render(text)
	theme.Overlay(lines, []string{label}, max(min(g.x+1, s.Width-theme.Width(text)-1), 0), y)
}
