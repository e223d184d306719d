package panes

import (
	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/ui/internal/preview"
)

// glance is the quick preview, which covers the pane that is out of focus.
type glance struct {
	shown *preview.Model // nil while it is off
}

func (g *glance) update(msg tea.Msg) tea.Cmd {
	if g.shown == nil {
		return nil
	}
	return g.shown.Update(msg)
}

func (d *Desk) toggleGlance() tea.Cmd {
	switch {
	case d.glance.shown != nil:
		d.glance.shown.Close()
		d.glance.shown = nil
	case d.Width < narrow:
		return d.env.Say("The window is too narrow for a preview beside the list")
	default:
		d.glance.shown = preview.NewQuick(d.previewEnv())
	}
	return nil
}

func (d *Desk) followCursor() tea.Cmd {
	shown := d.glance.shown
	if shown == nil {
		return nil
	}
	var resized tea.Cmd
	if other := d.Other(); shown.Width != other.Width || shown.Height != other.Height {
		shown.Resize(other.Width, other.Height)
		resized = shown.Update(nil)
	}
	var loc client.Location
	if row := d.Focused().Current(); row != nil && row.Usable() {
		loc = d.Focused().Dir().Join(row.Name)
		d.listed.remember(loc, row.Entry())
	}
	return tea.Batch(resized, shown.Show(loc))
}
