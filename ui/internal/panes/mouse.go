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

const doubleClick = 400 * time.Millisecond

// pointer is what the mouse has done lately.
type pointer struct {
	clicked   *listing.Row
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
func (d *Desk) sideAt(x int) (side, within int) {
	switch left := d.panes[0].Width; {
	case d.Width < narrow:
		return d.focus, x
	case x >= left:
		return 1, x - left
	}
	return 0, x
}

func (d *Desk) point(msg tea.MouseMsg) tea.Cmd {
	side, x := d.sideAt(msg.X)
	p := d.panes[side]
	switch {
	case d.pointer.drag != nil && msg.Action != tea.MouseActionPress:
		return d.carry(msg, side)
	case msg.Action != tea.MouseActionPress || msg.Y >= d.Height:
		return nil
	case side != d.focus && d.glance.shown != nil:
		msg.X = x
		return d.glance.update(msg)
	case tea.MouseEvent(msg).IsWheel():
		return p.Update(msg)
	}
	d.focus, d.pointer.drag = side, nil
	row, place := p.RowAt(msg.Y)
	column, onHeading := p.HeadingAt(x, msg.Y)
	switch {
	case msg.Button == tea.MouseButtonRight:
		p.Toggle(row)
	case !component.Clicked(msg):
	case row != nil:
		p.MoveTo(place)
		return d.grab(p, row, msg.Y)
	case onHeading:
		p.SortBy(column)
	case msg.Y == 0:
		return p.Parent()
	}
	return nil
}

func (d *Desk) grab(p *pane.Pane, row *listing.Row, y int) tea.Cmd {
	if d.pointer.clicked == row && time.Since(d.pointer.clickedAt) < doubleClick {
		d.pointer = pointer{}
		return d.Handler.Open()
	}
	what := p.Only(row)
	if row.Marked() {
		what = p.Selection()
	}
	d.pointer.clicked, d.pointer.drag = nil, &drag{from: p, grabbed: row, what: what, startY: y}
	return nil
}

// carry follows the pointer while the button is down, and drops on its release.
func (d *Desk) carry(msg tea.MouseMsg, side int) tea.Cmd {
	g, p := d.pointer.drag, d.panes[side]
	row, _ := p.RowAt(msg.Y)
	g.x, g.y, g.started = msg.X, msg.Y, g.started || msg.Y != g.startY || p != g.from
	g.op, g.over, g.row = transfer.Copy, nil, nil
	if msg.Shift || msg.Ctrl || msg.Alt {
		g.op = transfer.Move
	}
	switch {
	case !g.started, msg.Y >= d.Height, side != d.focus && d.glance.shown != nil:
	case row != nil && row.IsDir() && row.Usable() && row != g.grabbed && (p != g.from || !row.Marked() || !g.grabbed.Marked()):
		g.over, g.row, g.target = p, row, p.Dir().Join(row.Name)
	case p != g.from:
		g.over, g.target = p, p.Dir()
	}
	if msg.Action != tea.MouseActionRelease {
		return nil
	}
	d.pointer.drag = nil
	if !g.started {
		d.pointer.clicked, d.pointer.clickedAt = g.grabbed, time.Now()
	}
	if g.over == nil {
		return nil
	}
	return d.Handler.Drop(g.op, g.from, g.what, g.target)
}

// Dragging reports whether something is being carried.
func (d *Desk) Dragging() bool { return d.pointer.drag != nil && d.pointer.drag.started }

// drawDrag puts a label by the pointer that says what goes where.
func (d *Desk) drawDrag(lines []string) {
	if !d.Dragging() {
		return
	}
	g := d.pointer.drag
	text := " " + string(g.op) + " " + theme.CutMiddle(g.what.String(), d.Width/3) + " "
	if g.over != nil {
		text += "→ " + theme.CutStart(theme.Place(g.target), d.Width/2) + " "
	}
	text, y := theme.Cut(text, d.Width), g.y+1
	if y >= d.Height-1 {
		y = min(g.y, d.Height) - 1
	}
	label := d.env.Theme.Strong.Reverse(true).Render(text)
	theme.Overlay(lines, []string{label}, max(min(g.x+1, d.Width-theme.Width(text)-1), 0), y)
}
