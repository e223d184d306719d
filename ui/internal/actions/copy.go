package actions

import (
	"context"
	"errors"
	"path/filepath"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/base/pathlimit"
	"ferry/internal/base/safetext"
	"ferry/internal/wording"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/dialog"
	"ferry/ui/internal/drop"
	"ferry/ui/internal/jobs"
	"ferry/ui/internal/pane"
	"ferry/ui/internal/theme"
)

func (a *Actions) copy() tea.Cmd { return a.askTarget("Copy", transfer.Copy) }

func (a *Actions) move() tea.Cmd { return a.askTarget("Move", transfer.Move) }

func (a *Actions) askTarget(verb string, op transfer.Op) tea.Cmd {
	return a.withSelection(func(p *pane.Pane, what pane.Selection) tea.Cmd {
		other, paths := a.panes.Other().Dir(), a.typedIn(what.Dir)
		if other.IsLocal() { // as in the text that is offered
			paths.remote = ""
		}
		faithful := &dialog.Switch{Label: "keep links, permissions and the times of folders"}
		var prompt *dialog.Prompt
		prompt = dialog.NewPrompt(a.env, verb+" "+what.String()+" to", string(op), asFolder(other), func(text string) (tea.Cmd, error) {
			ending := a.orAskAgain(prompt)
			if text == "" {
				return nil, errors.New("type a folder or a new name")
			} else if text == asFolder(other) {
				ending = a.jobs.Report
			}
			return a.submit(p, what, transfer.Request{Op: op, Target: paths.resolve(text), Into: endsInSlash(text), Faithful: faithful.On}, ending), nil
		})
		if op == transfer.Copy {
			prompt.Switch = faithful
		}
		return a.askForPath(prompt, paths)
	})
}

// asFolder spells a location with a slash at its end, ready for a name.
func asFolder(loc client.Location) string {
	text := theme.Abbreviate(loc)
	switch {
	case endsInSlash(text):
		return text
	case loc.IsLocal():
		return text + string(filepath.Separator)
	}
	return text + "/"
}

func endsInSlash(text string) bool { return strings.HasSuffix(filepath.ToSlash(text), "/") }

// Drop implements [panes.Handler].
func (a *Actions) Drop(op transfer.Op, from *pane.Pane, what pane.Selection, into client.Location) tea.Cmd {
	return a.start(from, what, transfer.Request{Op: op, Target: into, Into: true})
}

// start submits a request for a selection, which uses up the marks.
func (a *Actions) start(p *pane.Pane, what pane.Selection, request transfer.Request) tea.Cmd {
	return a.submit(p, what, request, a.jobs.Report)
}

func (a *Actions) submit(p *pane.Pane, what pane.Selection, request transfer.Request, ending jobs.Ending) tea.Cmd {
	if what.Rows[0].Marked() {
		p.Unmark()
	}
	return a.jobs.Submit(func() (_ transfer.Request, err error) {
		if request.Op == transfer.Delete {
			what, request.BadNames = what.WithoutBadNames()
		}
		request.Sources, err = what.Locations()
		return request, err
	}, ending)
}

// Paste implements [panes.Handler]. Terminals paste the paths of files that are dropped on them.
func (a *Actions) Paste(text string) tea.Cmd {
	into := a.panes.Focused().Dir()
	return component.Run(a.env, "Looking at the dropped files", func(ctx context.Context) (sources []client.Location, _ error) {
		for _, path := range drop.Parse(text) {
			if err := pathlimit.Check(path); err != nil {
				return nil, err
			}
			sources = append(sources, client.LocalPath(path))
			if _, err := a.env.Stat(ctx, client.LocalPath(path)); err != nil {
				return nil, err
			}
		}
		return sources, nil
	}, func(sources []client.Location) tea.Cmd {
		if len(sources) == 0 {
			return a.env.Say("The pasted text is not a list of files, so it was ignored")
		}
		body := append(firstFew(len(sources), func(i int) string { return sources[i].Name() }), "", "to "+theme.Place(into))
		return a.env.Present(dialog.Ask(a.env, "Copy "+wording.Count(len(sources), "dropped item"), body, dialog.Choice{Key: "Enter", Label: "copy", Do: func() tea.Cmd {
			return a.jobs.Start(transfer.Request{Op: transfer.Copy, Sources: sources, Target: into, Into: true})
		}}, dialog.Cancel))
	})
}

// firstFew lists the first few of n texts, safe to draw.
func firstFew(n int, name func(i int) string) []string {
	return firstOf(n, 4, func(i int) string { return safetext.Line(name(i)) })
}

// firstOf lists about the first most of n lines, and counts the others.
func firstOf(n, most int, line func(i int) string) (lines []string) {
	for i := range n {
		if i == most && n > most+1 {
			return append(lines, "and "+wording.Count(n-most, "other"))
		}
		lines = append(lines, line(i))
	}
	return lines
}
