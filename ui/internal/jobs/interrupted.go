package jobs

import (
	"context"
	"errors"
	"fmt"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/internal/wording"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/dialog"
)

// OfferResume asks about the jobs that an earlier run left unfinished, if any.
func (t *Tracker) OfferResume() tea.Cmd {
	return component.Do(t.Queue.Interrupted, func(found []transfer.Interrupted, err error) tea.Cmd {
		if len(found) > 0 {
			t.resumeQuestion(found).Interrupt()
		}
		return t.env.Fail(err)
	})
}

// ShowInterrupted is [Tracker.OfferResume] at the user's request.
func (t *Tracker) ShowInterrupted() tea.Cmd {
	return component.Get(t.env, t.Queue.Interrupted, func(found []transfer.Interrupted) tea.Cmd {
		if len(found) == 0 {
			return t.env.Say("There are no interrupted jobs")
		}
		return t.env.Present(t.resumeQuestion(found))
	})
}

func (t *Tracker) resumeQuestion(found []transfer.Interrupted) *dialog.Question {
	const listed = 5
	var body []string
	for _, job := range found[:min(len(found), listed)] {
		if body = append(body, Title(job.Request)); job.Files.Total > 0 {
			body = append(body, t.env.Theme.Faint.Render("  "+wording.Left(job)))
		}
	}
	if len(found) > listed {
		body = append(body, fmt.Sprintf("and %d more", len(found)-listed))
	}
	choices := []dialog.Choice{
		{Key: "Enter", Label: "resume", Do: func() tea.Cmd {
			var cmds []tea.Cmd
			for _, job := range found {
				cmds = append(cmds, t.Start(job.Request))
			}
			return tea.Batch(cmds...)
		}},
		{Key: "d", Label: "discard", Do: func() tea.Cmd { return t.confirmDiscard(found) }},
	}
	if len(found) > 1 {
		choices = append(choices, dialog.Choice{Key: "p", Label: "pick one", Do: func() tea.Cmd { return t.pick(found) }})
	}
	body = append(body, "", t.env.Theme.Faint.Render("Resuming sends only what is missing."))
	return dialog.Ask(t.env, wording.Count(len(found), "interrupted job"), body, append(choices, dialog.Choice{Key: "Esc", Label: "later"})...)
}

func (t *Tracker) pick(found []transfer.Interrupted) tea.Cmd {
	var items []dialog.Item
	for i, job := range found {
		items = append(items, dialog.Item{Label: Title(job.Request), Do: func() tea.Cmd { return t.env.Open(t.resumeQuestion(found[i : i+1])) }})
	}
	return t.env.Open(dialog.NewMenu(t.env, "Interrupted jobs", items))
}

func (t *Tracker) confirmDiscard(found []transfer.Interrupted) tea.Cmd {
	what := wording.Count(len(found), "job")
	body := []string{"Finished files stay. Partial files and unfinished uploads are removed."}
	return t.env.Open(dialog.Confirm(t.env, "Discard "+what, body, "discard", func() tea.Cmd {
		return component.Run(t.env, "Discarding "+what, func(ctx context.Context) (_ string, err error) {
			for _, job := range found {
				err = errors.Join(err, t.Queue.Discard(ctx, job.ID))
			}
			return "✓ Discarded " + what, err
		}, t.env.Say)
	}))
}
