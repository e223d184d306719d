package actions

import (
	"cmp"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/internal/wording"
	"ferry/keymap"
	"ferry/ui/internal/component"
	"ferry/ui/internal/dialog"
	"ferry/ui/internal/jobs"
	"ferry/ui/internal/theme"
	"ferry/ui/internal/uploads"
)

// leaveScreen goes back to the panes, and returns the scope that was left.
func (a *Actions) leaveScreen() keymap.Scope {
	top := a.env.Top()
	if screen, ok := top.(interface{ Close() }); ok && top != a.panes {
		screen.Close()
	}
	return top.Scope()
}

func (a *Actions) showTransfers() tea.Cmd {
	if a.leaveScreen() == keymap.Transfers {
		return nil
	}
	return a.env.Open(jobs.NewScreen(a.jobs))
}

func (a *Actions) showUploads() tea.Cmd {
	remote := cmp.Or(a.panes.Focused().Dir().Outermost().Remote, a.panes.Other().Dir().Outermost().Remote)
	if remote == "" {
		return a.env.Say("Neither pane shows a remote; " + a.env.Keys.Key(keymap.PickRemote) + " picks one")
	} else if a.leaveScreen() == keymap.Uploads {
		return nil
	}
	return a.env.Open(uploads.New(a.env, a.jobs, remote))
}

func (a *Actions) help() tea.Cmd {
	const keysWidth = 23
	t, scope := a.env.Theme, a.env.Top().Scope()
	bindings := a.env.Keys.In(scope)
	// The keys that are peculiar to this screen come first.
	if first := slices.IndexFunc(bindings, func(b keymap.Binding) bool { return b.Scope == scope }); first > 0 {
		bindings = slices.Concat(bindings[first:], bindings[:first])
	}
	return a.env.Open(dialog.NewSheet(a.env, "Keys", func(width int) (lines []string) {
		for i, b := range bindings {
			if i == 0 || b.Group != bindings[i-1].Group {
				lines = append(lines, "", t.Strong.Render(b.Group))
			}
			lines = append(lines, t.Accent.Render(theme.Fit(strings.Join(b.Labels(), "  "), min(keysWidth, width/3)))+" "+b.Help)
		}
		if scope == keymap.Panes {
			lines = append(lines, "", t.Strong.Render("Mouse"))
			for _, gesture := range keymap.Mouse() {
				lines = append(lines, t.Accent.Render(theme.Fit(gesture.Name, min(keysWidth, width/3)))+" "+gesture.Help)
			}
		}
		return lines[1:]
	}))
}

func (a *Actions) showError() tea.Cmd {
	text := a.env.LastError
	if text == "" {
		return a.env.Say("There has been no error")
	}
	return a.env.Open(dialog.NewSheet(a.env, "The last error", func(width int) []string { return theme.Wrap(text, width) }))
}

func (a *Actions) palette() tea.Cmd {
	var items []dialog.Item
	for _, b := range a.env.Keys.In(a.env.Top().Scope()) {
		items = append(items, dialog.Item{
			Name:  strings.ReplaceAll(string(b.Action), "_", " "),
			Label: b.Help,
			Note:  strings.Join(b.Labels(), " "),
			Do:    func() tea.Cmd { return a.Press(component.Key{Action: b.Action}) },
		})
	}
	return a.env.Open(dialog.NewMenu(a.env, "Actions", items))
}

func (a *Actions) quit() tea.Cmd {
	var body []string
	if unfinished := a.jobs.Unfinished(); unfinished > 0 {
		body = []string{"", wording.Count(unfinished, "job") + " still running or waiting.", "", "Copies and moves stop where they are, and ferry offers to resume them at its next start."}
	}
	if body = append(body, a.Editor.Unsent()...); body == nil {
		return tea.Quit
	}
	choices := []dialog.Choice{{Key: "Enter", Label: "quit", Do: func() tea.Cmd { return tea.Quit }}, {Key: "Esc", Label: "stay"}}
	return a.env.Open(dialog.Ask(a.env, "Quit?", body[1:], slices.Insert(choices, 1, a.jobs.BackgroundChoice()...)...))
}
