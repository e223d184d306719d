package actions

import (
	tea "github.com/charmbracelet/bubbletea"

	"ferry/keymap"
	"ferry/transfer"
	"ferry/ui/internal/pane"
)

// held is a selection that waits to be pasted. Nothing happens to it until then.
type held struct {
	op   transfer.Op
	what pane.Selection
}

func (a *Actions) hold(op transfer.Op) tea.Cmd {
	return a.withSelection(func(p *pane.Pane, what pane.Selection) tea.Cmd {
		if a.held = (&held{op, what}); what.Rows[0].Marked() {
			p.Unmark()
		}
		key := a.env.Keys.Key(keymap.Paste)
		if op == transfer.Move {
			return a.env.Say("Cut " + what.String() + "; " + key + " in another folder moves it there")
		}
		return a.env.Say("Yanked " + what.String() + "; " + key + " in another folder copies it there")
	})
}

func (a *Actions) pasteHeld() tea.Cmd {
	h, into := a.held, a.panes.Focused().Dir()
	switch {
	case h == nil:
		return a.env.Say("There is nothing to paste; " + a.env.Keys.Key(keymap.Yank) + " yanks and " + a.env.Keys.Key(keymap.Cut) + " cuts")
	case into == h.what.Dir.Join(h.what.Rows[0].Name).Parent():
		return a.env.Say("This is where " + h.what.String() + " came from; paste in another folder")
	case h.op == transfer.Move:
		a.held = nil
	}
	return a.jobs.Submit(func() (transfer.Request, error) {
		sources, err := h.what.Locations()
		return transfer.Request{Op: h.op, Sources: sources, Target: into, Into: true}, err
	}, a.jobs.Report)
}
