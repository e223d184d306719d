package actions

import (
	"context"
	"slices"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/keymap"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/dialog"
	"ferry/ui/internal/pane"
	"ferry/ui/internal/theme"
)

func (a *Actions) trash() tea.Cmd { return a.confirmDelete(a.panes.Focused().Dir().IsLocal()) }

func (a *Actions) deleteForGood() tea.Cmd { return a.confirmDelete(false) }

// deletion is the question before a delete. It opens at once, and counts what
// will go while the user reads it.
type deletion struct {
	*dialog.Question
	keys    *keymap.Map
	what    pane.Selection
	op      transfer.Op
	notes   []string
	total   *total
	counted bool
}

func (a *Actions) confirmDelete(toTrash bool) tea.Cmd {
	ask := func(p *pane.Pane, what pane.Selection) tea.Cmd {
		d := &deletion{keys: a.env.Keys, what: what, op: transfer.Delete, total: &total{}}
		d.Question = dialog.Confirm(a.env, "", nil, "", func() tea.Cmd { return a.start(p, what, transfer.Request{Op: d.op}) })
		var check tea.Cmd
		if toTrash {
			d.op, check = transfer.Trash, a.checkTrash(d)
		}
		ctx, stop := context.WithCancel(a.env.Ctx)
		count := component.Try(func() error { return a.measure(ctx, what, d.total) }, func(err error) tea.Cmd {
			if d.counted = true; err != nil {
				d.notes = append(d.notes, "There may be more: "+theme.Problem(err))
			}
			d.write()
			return nil
		})
		return tea.Batch(a.env.Open(d), check, count, d.follow(stop))
	}
	p := a.panes.Focused()
	if what := p.Selection(); len(what.Rows) > 0 && what.Rows[0].Entry().Kind == client.BadName {
		return ask(p, what) // deleting is all that can be done with it
	}
	return a.withSelection(ask)
}

func (a *Actions) checkTrash(d *deletion) tea.Cmd {
	return component.Get(a.env, func() (bool, error) { return a.canTrash(a.env.Ctx, d.what.Dir), nil }, func(possible bool) tea.Cmd {
		if possible {
			return nil
		}
		d.op, d.notes = transfer.Delete, append(d.notes, "This disk has no trash.")
		d.write()
		return d.Reconsider() // a y that is on its way was meant for the trash
	})
}

// follow shows the count as it grows, and stops it if the question is answered first.
func (d *deletion) follow(stop func()) tea.Cmd {
	if d.write(); d.counted || d.Closed() {
		stop()
		return nil
	}
	return component.After(150*time.Millisecond, func() tea.Cmd { return d.follow(stop) })
}

func (d *deletion) write() {
	amount, fate := d.total.String(), "This cannot be undone."
	if !d.counted {
		amount = "Counting… " + amount + " so far"
	}
	d.Title, d.Choices[0].Label = "Delete permanently", "delete permanently"
	if d.Choices[0].Default = d.op == transfer.Trash; d.Choices[0].Default {
		d.Title, d.Choices[0].Label, fate = "Move to the trash", "move to the trash", d.keys.Key(keymap.Undo)+" undoes this, and "+d.keys.Key(keymap.ShowTrash)+" lists the trash."
	}
	names := firstFew(len(d.what.Rows), func(i int) string { return d.what.Rows[i].Name })
	d.Body = slices.Concat(names, []string{"", amount + " in " + theme.Place(d.what.Dir)}, d.notes, []string{fate})
}
