package actions

import (
	"errors"
	"fmt"
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/keymap"
	"ferry/ui/internal/component"
	"ferry/ui/internal/edit"
	"ferry/ui/internal/external"
	"ferry/ui/internal/pane"
)

// runCommand runs one of the user's own commands, once the files that it names are on the disk.
func (a *Actions) runCommand(own keymap.Command) tea.Cmd {
	workIn, err := a.localFolder()
	if err != nil {
		return a.env.Fail(err)
	}
	p, other := a.panes.Focused(), a.panes.Other().Dir()
	command := external.Command{Line: own.Run, Dir: p.Dir().String(), Other: other.String(), WorkIn: workIn.OSPath(), Pause: !own.NoPause}
	var current, marked pane.Selection
	if command.Uses("{file}") {
		current = p.Only(p.Current())
	}
	if command.Uses("{files}") {
		marked = p.Selection()
	}
	if command.Uses("{file}") && current.Rows == nil || command.Uses("{files}") && marked.Rows == nil {
		return a.env.Say(own.Name + " needs a file at the cursor")
	}
	var file, files []client.Location
	return component.Get(a.env, func() (_ []client.Location, err error) {
		if file, err = current.Locations(); err == nil {
			files, err = marked.Locations()
		}
		return slices.Concat(file, files), err
	}, func(needed []client.Location) tea.Cmd {
		return a.Editor.Lend(needed, func(loan *edit.Loan) tea.Cmd {
			for _, loc := range file {
				command.File = loan.Paths[loc]
			}
			for _, loc := range files {
				command.Files = append(command.Files, loan.Paths[loc])
			}
			return command.Run(func(err error) tea.Cmd {
				if err != nil {
					err = fmt.Errorf("your command %s failed: %w", own.Name, err)
				}
				return component.Try(func() error { return errors.Join(err, loan.Return()) }, a.env.Fail)
			})
		})
	})
}
