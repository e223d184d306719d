package jobs

import (
	"errors"
	"fmt"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/internal/wording"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/dialog"
	"ferry/ui/internal/theme"
)

// A sheet lays out all its lines at once, so a longer list is left to the command.
const mostListed = 2000

// Verify compares two folders as a job, and shows what it finds.
func (t *Tracker) Verify(source, target client.Location) tea.Cmd {
	return t.Run(transfer.Request{Op: transfer.Verify, Sources: []client.Location{source}, Target: target}, t.showProof)
}

// hasProof reports whether job is a verify that has come to a result.
func hasProof(job transfer.Job) bool {
	return job.Request.Op == transfer.Verify && (job.State == transfer.Done || job.State == transfer.Failed && job.Examined != transfer.Examined{})
}

func (t *Tracker) showProof(job transfer.Job) tea.Cmd {
	if !hasProof(job) {
		return t.announce(job)
	}
	t.seen[job.ID] = true
	return component.Get(t.env, func() ([]transfer.Finding, error) { return wording.Sorted(job.Findings), nil }, func(findings []transfer.Finding) tea.Cmd {
		title := "Verify " + theme.Place(job.Request.Sources[0]) + " → " + theme.Place(job.Request.Target)
		dialog.NewSheet(t.env, title, func(width int) []string { return proofLines(t.env.Theme, job, findings, width) }).Interrupt()
		return nil
	})
}

func proofLines(t *theme.Theme, job transfer.Job, findings []transfer.Finding, width int) []string {
	if job.State == transfer.Done {
		return theme.Paragraph(t.Good, "✓ "+wording.Proof(job), width)
	}
	lines := append(theme.Paragraph(t.Bad, "✗ "+wording.Proof(job), width), "")
	problems := wording.Problems(job)
	for _, failure := range problems[:min(len(problems), mostListed)] {
		lines = append(lines, theme.Wrap(Reason(failure), width)...)
	}
	for _, finding := range findings[:min(len(findings), mostListed)] {
		how := wording.Evidence(finding)
		name := theme.CutMiddle(wording.Path(finding), width-8-len(how))
		lines = append(lines, t.Warn.Render(theme.Fit(string(finding.Outcome), 8))+name+t.Faint.Render(how))
	}
	return append(lines, theRest(len(findings), "ferry verify", width)...)
}

func theRest(all int, command string, width int) []string {
	if all <= mostListed {
		return nil
	}
	return theme.Wrap(fmt.Sprintf("and %s; `%s` lists all", wording.Count(all-mostListed, "other"), command), width)
}

// ShowHistory lets the user open a past job.
func (t *Tracker) ShowHistory() tea.Cmd {
	return component.Get(t.env, t.Queue.History, func(past []transfer.PastJob) tea.Cmd {
		if len(past) == 0 {
			return t.env.Say("The history is empty")
		}
		items := make([]dialog.Item, 0, len(past)+1)
		for _, job := range past {
			note := job.Started.Local().Format("Jan 2 15:04")
			if job.State != transfer.Done {
				note = wording.PastState(job) + "  " + note
			}
			items = append(items, dialog.Item{Name: job.ID, Label: safetext.Line(wording.PastTitle(job)), Note: note, Do: func() tea.Cmd { return t.openPast(job) }})
		}
		items = append(items, dialog.Item{Label: "Clear the history", Do: t.confirmClearHistory})
		return t.env.Present(dialog.NewMenu(t.env, "History", items))
	})
}

func (t *Tracker) openPast(job transfer.PastJob) tea.Cmd {
	return component.Get(t.env, func() ([]transfer.PastFile, error) { return t.Queue.PastFiles(job.ID) }, func(files []transfer.PastFile) tea.Cmd {
		return t.env.Present(dialog.NewSheet(t.env, safetext.Line(wording.PastTitle(job)), func(width int) []string {
			return pastLines(t.env.Theme, job, files, width)
		}))
	})
}

// pastLines puts the failures first, where a long list does not hide them.
func pastLines(t *theme.Theme, job transfer.PastJob, files []transfer.PastFile, width int) []string {
	lines := append(theme.Wrap(wording.Moment(job.Started)+"  "+wording.PastTotals(job), width), "")
	firstFailure := max(len(files)-int(job.Failed), 0)
	for i := range min(len(files), mostListed) {
		file := files[(firstFailure+i)%len(files)]
		style, name := t.Good, file.From
		if file.Result == transfer.NotDone {
			style = t.Bad
		} else if file.To != "" {
			name = file.To
		}
		lines = append(lines, theme.Spread(style.Render(theme.Fit(string(file.Result), 8))+theme.CutStart(safetext.Line(name), width-40),
			t.Faint.Render(wording.Size(file.Size)+"  "+wording.Moment(file.Time)), width))
		if detail := strings.TrimSpace(file.SHA256 + " " + safetext.Line(file.Problem)); detail != "" {
			lines = append(lines, theme.Indent(2, theme.Paragraph(t.Faint, detail, width-2))...)
		}
	}
	return append(lines, theRest(len(files), "ferry history "+job.ID, width)...)
}

func (t *Tracker) confirmClearHistory() tea.Cmd {
	body := []string{"The record of all past jobs is removed. No file that they carried is touched."}
	return t.env.Open(dialog.Confirm(t.env, "Clear the history", body, "clear", func() tea.Cmd {
		return component.Get(t.env, func() (string, error) { return "✓ Cleared the history", t.Queue.ClearHistory("") }, t.env.Say)
	}))
}

// problem words a failure, with the browser's way out of it.
func problem(err error) string {
	if errors.Is(err, transfer.ErrLink) {
		return theme.Problem(err) + "; to keep links, press " + dialog.SwitchKey + " in the copy dialog, or l in the plan of a sync"
	}
	return theme.Problem(err)
}
