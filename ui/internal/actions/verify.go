package actions

import (
	"errors"

	tea "github.com/charmbracelet/bubbletea"
)

func (a *Actions) verify() tea.Cmd {
	if a.panes.Focused().Searching() || a.panes.Other().Searching() {
		return a.env.Fail(errors.New("verifying takes whole folders, not the results of a search"))
	}
	return a.jobs.Verify(a.panes.Focused().Dir(), a.panes.Other().Dir())
}
