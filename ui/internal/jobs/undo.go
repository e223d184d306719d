package jobs

import (
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/internal/wording"
	"ferry/keymap"
	"ferry/transfer"
	"ferry/ui/internal/dialog"
)

// change is something that the user has asked for, and what takes it back.
type change struct {
	id       transfer.JobID
	title    string
	back     *transfer.Request // nil if nothing does
	replaced int
	pending  bool
	nothing  bool // it ended without changing anything
}

// Changed notes a change that was no job, so that undo does not pass over it. The title is safe to draw.
func (t *Tracker) Changed(title string) { t.undo = append(t.undo, &change{title: title}) }

// identify gives a change its job, which replaces an unfinished request for the same.
func (t *Tracker) identify(c *change, id transfer.JobID) {
	_, halted := t.halted[id]
	if _, active := t.active[id]; active || halted {
		earlier := t.changeBy(id)
		t.undo = slices.DeleteFunc(t.undo, func(other *change) bool { return other == earlier })
	}
	c.id = id
}

func (t *Tracker) changeBy(id transfer.JobID) *change {
	for _, c := range slices.Backward(t.undo) {
		if c.id == id && id != "" {
			return c
		}
	}
	return &change{}
}

func (t *Tracker) ended(c *change, job transfer.Job) {
	if c.pending, c.nothing = false, true; job.ID == "" {
		return // it was refused
	}
	if c.title != "" && !slices.Contains(t.undo, c) { // retried after its undo
		t.undo = append(t.undo, c)
	}
	c.title, c.back, c.replaced = Title(job.Request), nil, c.replaced+job.Replaced
	c.nothing = job.Files.Done <= int64(job.Skipped) && job.Deleted == 0 && (job.State != transfer.Done || job.Skipped > 0)
}

func (t *Tracker) underWay(c *change) bool {
	_, active := t.active[c.id]
	return c.pending || active
}

// latest returns the last change before the place end in the history, and its own place.
func (t *Tracker) latest(end int) (*change, int) {
	for i, c := range slices.Backward(t.undo[:end]) {
		if !c.nothing || t.underWay(c) {
			return c, i
		}
	}
	return nil, 0
}

// Undo takes back the last change, or says why it cannot. It never takes an earlier one unasked.
func (t *Tracker) Undo() tea.Cmd {
	c, at := t.latest(len(t.undo))
	switch {
	case c == nil:
		return t.env.Say("There is nothing to undo")
	case t.underWay(c):
		return t.env.Say("The last job has not ended; wait, or cancel it (" + t.env.Keys.Key(keymap.ShowTransfers) + "), and then undo")
	case c.back != nil:
		return t.takeBack(c)
	}
	for earlier := c; earlier != nil && !t.underWay(earlier); earlier, at = t.latest(at) {
		if earlier.back != nil {
			return t.env.Open(dialog.Confirm(t.env, "The last change cannot be undone",
				[]string{c.title, "", "An earlier one can:", earlier.title}, "undo the earlier one", func() tea.Cmd { return t.takeBack(earlier) }))
		}
	}
	return t.env.Say("The last change cannot be undone: " + c.title)
}

func (t *Tracker) takeBack(c *change) tea.Cmd {
	c.pending = true // until then, a second undo would reach past it
	forget := func() { t.undo = slices.DeleteFunc(t.undo, func(other *change) bool { return other == c }) }
	back := *c.back
	return t.submit(func() (transfer.Request, error) { return back, nil }, &change{}, func(job transfer.Job) tea.Cmd {
		if c.pending = false; len(job.Failures) > 0 {
			again := t.env.Keys.Key(keymap.Undo)
			dialog.Ask(t.env, "The undo failed", []string{Reason(job.Failures[0])},
				dialog.Choice{Key: "f", Label: "forget it, so that " + again + " undoes the one before", Do: func() tea.Cmd { forget(); return nil }},
				dialog.Choice{Key: "Esc", Label: "keep it, so that " + again + " tries again"}).Interrupt()
			return nil
		} else if job.State != transfer.Done {
			return t.announce(job)
		}
		switch forget(); {
		case job.Skipped > 0:
			return t.announce(job)
		case c.replaced > 0:
			return t.env.Say("Moved back, but " + wording.Count(c.replaced, "overwritten file") + " cannot be brought back")
		}
		return t.env.Say("✓ Undone: " + c.title)
	})
}
