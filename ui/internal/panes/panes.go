// Package panes is the main screen: two panes, the focus, and the mouse.
package panes

import (
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/keymap"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/pane"
)

// narrow is the width below which only the pane in focus is shown.
const narrow = 60

// Handler does what the desk cannot do by itself.
type Handler interface {
	Open() tea.Cmd
	Drop(op transfer.Op, from *pane.Pane, what pane.Selection, into client.Location) tea.Cmd
	Paste(text string) tea.Cmd
}

// Desk is a [component.Component].
type Desk struct {
	component.Base
	Handler Handler

	env     *component.Env
	panes   [2]*pane.Pane
	start   [2]client.Location
	focus   int
	pointer pointer
	glance  glance
	listed  *listed
}

// New returns a desk whose panes start at left and right.
func New(env *component.Env, left, right client.Location, showHidden bool) *Desk {
	return &Desk{
		env:    env,
		listed: &listed{Resolver: env.Stores},
		panes:  [2]*pane.Pane{pane.New(env, showHidden), pane.New(env, showHidden)},
		start:  [2]client.Location{left, right},
	}
}

// Init implements [component.Component].
func (d *Desk) Init() tea.Cmd { return d.Show(d.start) }

// Show sends the left and the right pane to their folders.
func (d *Desk) Show(dirs [2]client.Location) tea.Cmd {
	return tea.Batch(d.panes[0].Visit(dirs[0]), d.panes[1].Visit(dirs[1]))
}

// Panes returns the left and the right pane.
func (d *Desk) Panes() [2]*pane.Pane { return d.panes }

// Focused returns the pane that has the focus.
func (d *Desk) Focused() *pane.Pane { return d.panes[d.focus] }

// Other returns the pane that has not.
func (d *Desk) Other() *pane.Pane { return d.panes[1-d.focus] }

// Scope implements [component.Component].
func (d *Desk) Scope() keymap.Scope { return d.Focused().Scope() }

// Resize implements [component.Component].
func (d *Desk) Resize(width, height int) {
	d.Base.Resize(width, height)
	left, right := width/2, width-width/2
	if width < narrow {
		left, right = width, width
	}
	d.panes[0].Resize(left, height)
	d.panes[1].Resize(right, height)
}

// Update implements [component.Component].
func (d *Desk) Update(msg tea.Msg) tea.Cmd {
	switch msg := msg.(type) {
	case component.Key:
		return d.press(msg)
	case component.Paste:
		if d.Scope() == keymap.Typing {
			return d.Focused().Update(msg)
		}
		return d.Handler.Paste(string(msg))
	case tea.MouseMsg:
		return d.point(msg)
	case transfer.Update:
		return tea.Batch(d.panes[0].Follow(msg), d.panes[1].Follow(msg))
	}
	return d.glance.update(msg)
}

// Settle starts the background work that the desk's present state calls for.
// The root model calls it after every message.
func (d *Desk) Settle() tea.Cmd {
	if d.env.Top() != d {
		d.pointer.drag = nil
	}
	return tea.Batch(d.panes[0].Settle(), d.panes[1].Settle(), d.followCursor())
}

func (d *Desk) press(key component.Key) tea.Cmd {
	switch {
	case d.pointer.drag != nil && key.Type == tea.KeyEsc:
		d.pointer.drag = nil
	case key.Action == keymap.Close && d.env.StopTask():
		return d.env.Say("Stopped")
	case key.Action == keymap.Preview, key.Action == keymap.Close && d.glance.shown != nil && d.Focused().Rows().View.Filter == "":
		return d.toggleGlance()
	case key.Action == keymap.OtherPane:
		d.focus = 1 - d.focus
	case key.Action == keymap.Swap:
		d.panes[0], d.panes[1] = d.panes[1], d.panes[0]
		d.Resize(d.Width, d.Height)
	case key.Action == keymap.Mirror:
		return d.Other().Go(d.Focused().Dir(), "")
	default:
		return d.Focused().Update(key)
	}
	return nil
}

// View implements [component.Component].
func (d *Desk) View() string {
	lines := d.side(d.focus)
	if d.Width >= narrow {
		for i, line := range d.side(1 - d.focus) {
			if d.focus == 0 {
				lines[i] += line
			} else {
				lines[i] = line + lines[i]
			}
		}
	}
	d.drawDrag(lines)
	return strings.Join(lines, "\n")
}

func (d *Desk) side(i int) []string {
	p, look := d.panes[i], pane.Look{Focused: i == d.focus}
	if drag := d.pointer.drag; drag != nil && drag.over == p {
		look.Target, look.Landing = drag.row == nil, drag.row
	}
	lines := make([]string, max(d.Height, 2))
	if !look.Focused && d.glance.shown != nil {
		copy(lines, strings.Split(d.glance.shown.View(), "\n"))
	} else {
		copy(lines, strings.Split(p.View(look), "\n"))
	}
	return lines
}
