// Package edit gives files to the user's editor and other programs. A remote
// file is checked out to the disk, and checked in again if it was edited.
package edit

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/wording"
	"ferry/ui/internal/component"
	"ferry/ui/internal/external"
	"ferry/ui/internal/jobs"
	"ferry/ui/internal/theme"
)

// Editor keeps track of the copies that are checked out.
type Editor struct {
	env      *component.Env
	jobs     *jobs.Tracker
	stateDir string
	show     func(dir client.Location, name string) tea.Cmd
	unsent   []*checkout // edits that are not uploaded, and that the user has yet to be told of
}

// New returns an Editor. It calls show to take the user to a copy that it has kept.
func New(env *component.Env, tracker *jobs.Tracker, stateDir string, show func(dir client.Location, name string) tea.Cmd) *Editor {
	return &Editor{env: env, jobs: tracker, stateDir: stateDir, show: show}
}

// shelf is among the state, as the temporary folder may not outlive a restart.
func (e *Editor) shelf() string { return filepath.Join(e.stateDir, "edits") }

// Edit opens a file in the editor.
func (e *Editor) Edit(loc client.Location, entry client.Entry) tea.Cmd {
	switch {
	case entry.Kind != client.File:
		return e.env.Say("Only a file can be edited")
	case loc.IsLocal():
		return external.Edit(loc.OSPath(), e.env.Fail)
	case slices.ContainsFunc(e.unsent, func(c *checkout) bool { return c.remote == loc }):
		return e.env.Say("Your last edit of " + loc.Name() + " is still on its way; edit it again once that is saved")
	}
	return e.checkOut(loc, e.shelf(), func(c *checkout) tea.Cmd { return external.Edit(c.local.OSPath(), c.afterEditor) })
}

// OpenWith gives a file to the system's program for it.
func (e *Editor) OpenWith(loc client.Location, entry client.Entry) tea.Cmd {
	switch {
	case loc.IsLocal():
		return tea.Batch(e.env.Say("Opening "+loc.Name()), component.Try(func() error { return external.Open(loc.OSPath()) }, e.env.Fail))
	case entry.Kind != client.File:
		return e.env.Say("On a remote, only a file can be opened with the system's program")
	}
	shelf := filepath.Join(e.stateDir, "opened")
	return e.checkOut(loc, shelf, func(c *checkout) tea.Cmd {
		return tea.Batch(e.env.Say("Opening a read-only copy of "+loc.Name()), component.Try(func() error {
			path := c.local.OSPath()
			return errors.Join(prune(shelf), os.Chtimes(path, time.Time{}, pristine), os.Chmod(path, 0o400), external.Open(path))
		}, e.env.Fail))
	})
}

// Unsent returns a paragraph, after a blank line, for each edit that quitting would leave behind.
func (e *Editor) Unsent() (lines []string) {
	for _, c := range e.unsent {
		lines = append(lines, "", "Your edit of "+theme.Place(c.remote)+" is not uploaded yet.", "It is kept as "+theme.Place(c.local))
	}
	return lines
}

// Recall points to the edits that earlier runs did not get to upload.
func (e *Editor) Recall() tea.Cmd {
	return component.Do(func() (n int, _ error) {
		copies, _ := os.ReadDir(e.shelf())
		for _, dir := range copies {
			if files, _ := os.ReadDir(filepath.Join(e.shelf(), dir.Name())); len(files) > 0 {
				n++
			}
		}
		return n, nil
	}, func(n int, _ error) tea.Cmd {
		if n == 0 || e.env.Note() != nil {
			return nil
		}
		return e.env.Say(wording.Count(n, "edit") + " not uploaded, in " + theme.Place(client.LocalPath(e.shelf())))
	})
}
