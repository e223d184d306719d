package jobs

import (
	"maps"
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/keymap"
	"ferry/transfer"
	"ferry/ui/internal/dialog"
)

// undoable is a rename or a move that has ended, and what takes it back.
type undoable struct {
	id     transfer.JobID
	failed bool
	back   transfer.Request
}

func (t *Tracker) remember(job transfer.Job, back transfer.Request) {
	// A job that was retried ends again, and its undo then covers both attempts.
	t.undo = slices.DeleteFunc(t.undo, func(u undoable) bool { return u.id == job.ID && u.failed })
	t.undo = append(t.undo, undoable{job.ID, job.State == transfer.Failed, back})
}

// moving reports whether a rename or a move may be under way.
func (t *Tracker) moving() bool {
	moves := func(op transfer.Op) bool { return op == transfer.Move || op == transfer.Rename }
	return t.starting+t.reporting > 0 || slices.ContainsFunc(slices.Collect(maps.Values(t.active)), moves) ||
		slices.ContainsFunc(t.jobs, func(job transfer.Job) bool { return job.State == transfer.Paused && moves(job.Request.Op) })
}

// Undo takes back the latest rename or move that has not been taken back yet.
func (t *Tracker) Undo() tea.Cmd {
	switch {
	case t.moving(): // the user means that one, not the one before it
		return t.env.Say("A rename or move has not ended; wait, or cancel it (" + t.env.Keys.Key(keymap.ShowTransfers) + "), and then undo")
	case len(t.undo) == 0:
		return t.env.Say("There is no rename or move to undo")
	}
	back := t.undo[len(t.undo)-1].back
	t.undo = t.undo[:len(t.undo)-1]
	return t.takeBack(back)
}

func (t *Tracker) takeBack(back transfer.Request) tea.Cmd {
	return t.Run(back, func(job transfer.Job) tea.Cmd {
		switch {
		case len(job.Failures) > 0:
			again := t.env.Keys.Key(keymap.Undo)
			dialog.Ask(t.env, "The undo failed", []string{Reason(job.Failures[0])},
				dialog.Choice{Key: "f", Label: "forget it, so that " + again + " undoes the one before"},
				dialog.Choice{Key: "Esc", Label: "keep it, so that " + again + " tries again", Do: func() tea.Cmd {
					t.undo = append(t.undo, undoable{back: back})
					return nil
				}}).Interrupt()
			return nil
		case job.State != transfer.Done || job.Skipped > 0:
			return t.announce(job)
		}
		return t.env.Say("✓ Undone: " + Title(back))
	})
}
