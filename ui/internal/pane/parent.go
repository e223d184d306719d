package pane

import (
	tea "github.com/charmbracelet/bubbletea"

	"ferry/keymap"
	"ferry/ui/internal/component"
	"ferry/ui/internal/theme"
)

// The ".." row stays above the list and is no part of it, so nothing can mark,
// copy or delete it.

func (p *Pane) parentHeight() int {
	if p.folder == nil || p.dir.Flat().IsRoot() || p.Searching() || p.Height < 8 {
		return 0
	}
	return 1
}

// ParentAt reports whether the ".." row is on a line of the pane.
func (p *Pane) ParentAt(y int) bool { return p.parentHeight() > 0 && y == p.listTop() }

// OnParent reports whether the cursor is on the ".." row, as it is in an empty folder.
func (p *Pane) OnParent() bool {
	return p.parentHeight() > 0 && (p.aboveRows || p.rows.Len() == 0 && !p.rows.Loading && p.rows.Err == nil && p.view.Filter == "")
}

// MoveToParent puts the cursor on the ".." row.
func (p *Pane) MoveToParent() {
	p.cursor.MoveTo(0)
	p.seeking, p.moved, p.aboveRows = "", false, true
}

// stepOverParent takes the keys that lead to and from the ".." row. One that
// goes up stops at the first entry, and only from there goes on to the row.
func (p *Pane) stepOverParent(msg tea.Msg) bool {
	key, _ := msg.(component.Key)
	switch rows := component.Movement(key, 2, 2); {
	case rows < 0 && p.cursor.At == 0 && p.parentHeight() > 0:
		p.MoveToParent()
	case !p.OnParent():
		return false
	case key.Action == keymap.Down, key.Action == keymap.Mark, key.Action == keymap.MarkDown:
		p.MoveTo(0)
	default:
		return key.Action == keymap.MarkUp
	}
	return true
}

func (p *Pane) parentLine(focused bool) string {
	if focused && p.OnParent() {
		return p.env.Theme.Cursor.Render(theme.Fit(" ..", p.Width-2))
	}
	return p.env.Theme.Faint.Render(" ..")
}
