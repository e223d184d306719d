package actions

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/internal/wording"
	"ferry/keymap"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/dialog"
	"ferry/ui/internal/jobs"
	"ferry/ui/internal/theme"
)

// plan is what a sync would do.
type plan struct {
	request  transfer.Request
	steps    []transfer.Step
	extras   []client.Location
	count    map[transfer.Action]int
	bytes    int64
	doomed   total // the extras
	failures []transfer.Failure
}

func (a *Actions) sync() tea.Cmd {
	if a.panes.Focused().Searching() || a.panes.Other().Searching() {
		return a.env.Fail(errors.New("a sync takes whole folders, not the results of a search"))
	}
	return a.planSync(transfer.Request{Op: transfer.Sync, Sources: []client.Location{a.panes.Focused().Dir()}, Target: a.panes.Other().Dir(), DeleteExtras: true})
}

func (a *Actions) planSync(request transfer.Request) tea.Cmd {
	return component.Run(a.env, "Planning the sync", func(ctx context.Context) (*plan, error) { return a.plan(ctx, request) }, a.reviewPlan)
}

func (a *Actions) plan(ctx context.Context, request transfer.Request) (p *plan, err error) {
	p = &plan{request: request, count: map[transfer.Action]int{}}
	var mu sync.Mutex
	p.failures, err = a.jobs.Queue.Plan(ctx, request, func(step transfer.Step) {
		mu.Lock()
		defer mu.Unlock()
		p.steps = append(p.steps, step)
		if p.count[step.Action]++; step.Action != transfer.Remove {
			p.bytes += step.Size
		} else {
			p.extras = append(p.extras, step.Location)
			if p.doomed.bytes.Add(step.Size); step.Dir {
				p.doomed.folders.Add(1)
			} else {
				p.doomed.files.Add(1)
			}
		}
	})
	p.request.TrashExtras = len(p.extras) > 0 && a.canTrash(ctx, request.Target)
	slices.SortFunc(p.steps, func(x, y transfer.Step) int { return strings.Compare(x.Location.Path, y.Location.Path) })
	return p, err
}

func (a *Actions) reviewPlan(p *plan) tea.Cmd {
	switch {
	case len(p.failures) > 0 && errors.Is(p.failures[0].Err, transfer.ErrOtherDisk):
		accepted := p.request
		accepted.AcceptSource = true
		dialog.Ask(a.env, "Another disk", []string{jobs.Reason(p.failures[0])},
			dialog.Choice{Key: "a", Label: "it is the right one; show the plan", Do: func() tea.Cmd { return a.planSync(accepted) }}, dialog.Cancel).Interrupt()
		return nil
	case len(p.steps) == 0 && len(p.failures) > 0 && !p.leavesOutLinks():
		return a.env.Fail(errors.New(jobs.Reason(p.failures[0])))
	case len(p.steps)+len(p.failures) == 0 && p.request.Checksum:
		return a.env.Say("✓ " + theme.Place(p.request.Target) + " is in sync, by checksum too")
	}
	var choices []dialog.Choice
	if len(p.steps) > len(p.extras) {
		sparing := p.request
		sparing.DeleteExtras, sparing.TrashExtras = false, false
		choices = append(choices, dialog.Choice{Key: "Enter", Label: "sync", Do: func() tea.Cmd { return a.jobs.Start(sparing) }})
	}
	if len(p.extras) > 0 {
		choices = append(choices, dialog.Choice{Key: "d", Label: "also delete " + wording.Count(len(p.extras), "extra"), Do: func() tea.Cmd { return a.confirmExtras(p) }})
	}
	if thorough := p.request; !thorough.Checksum {
		thorough.Checksum = true
		choices = append(choices, dialog.Choice{Key: "c", Label: "by checksum", Do: func() tea.Cmd { return a.planSync(thorough) }})
	}
	if faithful := p.request; p.leavesOutLinks() {
		faithful.Faithful = true
		choices = append(choices, dialog.Choice{Key: "l", Label: "links", Do: func() tea.Cmd { return a.planSync(faithful) }})
	}
	title := "Sync " + theme.Place(p.request.Sources[0]) + " → " + theme.Place(p.request.Target)
	layout := func(width int) []string { return p.lines(a.env.Theme, width) }
	// Planning may have taken long, and the user may be typing by now.
	dialog.NewSheet(a.env, title, layout, append(choices, dialog.Cancel)...).Interrupt()
	return nil
}

func (a *Actions) confirmExtras(p *plan) tea.Cmd {
	request := p.request
	request.PlannedExtras = p.extras
	verb, fate := "delete permanently", "This cannot be undone."
	if request.TrashExtras {
		verb, fate = "move to the trash", a.env.Keys.Key(keymap.ShowTrash)+" lists the trash, and restores from it."
	}
	names := firstFew(len(p.extras), func(i int) string { return p.relative(p.extras[i]) })
	body := slices.Concat(names, []string{"", p.doomed.String() + " in " + theme.Place(request.Target), fate})
	return a.env.Open(dialog.Confirm(a.env, "Sync, and "+verb, body, verb, func() tea.Cmd { return a.jobs.Start(request) }))
}

func (p *plan) leavesOutLinks() bool {
	return !p.request.Faithful && slices.ContainsFunc(p.failures, func(f transfer.Failure) bool { return errors.Is(f.Err, transfer.ErrLink) })
}

func (p *plan) relative(at client.Location) string {
	return strings.TrimPrefix(strings.TrimPrefix(at.Path, p.request.Target.Path), "/")
}

func (p *plan) lines(t *theme.Theme, width int) []string {
	if len(p.steps)+len(p.failures) == 0 {
		return []string{"✓ Already in sync, going by size and time."}
	}
	lines := []string{fmt.Sprintf("%d to create, %d to replace, %s to send", p.count[transfer.Create], p.count[transfer.Replace], wording.Size(p.bytes))}
	if p.count[transfer.Replace] > 0 {
		lines = append(lines, t.Faint.Render("A file that differs is replaced, even if it is the newer one."))
	}
	if p.request.Faithful {
		lines = append(lines, t.Faint.Render("Links, permissions and the times of folders are kept."))
	}
	if p.count[transfer.Remove] > 0 {
		lines = append(lines, "Extras, which stay unless you delete them: "+p.doomed.String())
	}
	if len(p.failures) > 0 {
		lines = append(lines, t.Bad.Render("✗ The sync would meet problems:"))
		for _, problem := range firstFew(len(p.failures), func(i int) string { return jobs.Reason(p.failures[i]) }) {
			lines = append(lines, theme.Indent(2, theme.Wrap(problem, width-2))...)
		}
	}
	labels := map[transfer.Action]string{
		transfer.Create: t.Good.Render("create  "), transfer.Replace: t.Warn.Render("replace "), transfer.Remove: t.Bad.Render("extra   "),
		transfer.Retime: t.Faint.Render("retime  "), transfer.Remode: t.Faint.Render("chmod   "),
	}
	return slices.Concat(lines, []string{""}, firstOf(len(p.steps), previewLines, func(i int) string {
		step := p.steps[i]
		name, size := safetext.Line(p.relative(step.Location)), wording.Size(step.Size)
		if step.Dir {
			name, size = name+"/", ""
		}
		return theme.Spread(labels[step.Action]+" "+theme.CutMiddle(name, width-20), size, width)
	}))
}
