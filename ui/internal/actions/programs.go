package actions

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/keymap"
	"ferry/ui/internal/component"
	"ferry/ui/internal/external"
)

func (a *Actions) openWith() tea.Cmd {
	return a.withCurrent(func(loc client.Location, entry client.Entry) tea.Cmd {
		switch {
		case loc.IsLocal():
			return tea.Batch(a.env.Say("Opening "+loc.Name()), component.Try(func() error { return external.Open(loc.OSPath()) }, a.env.Fail))
		case entry.Kind != client.File:
			return a.env.Say("On a remote, only a file can be opened with the system's program")
		}
		shelf := filepath.Join(a.stateDir, "opened")
		return a.checkOut(loc, shelf, func(c *checkout) tea.Cmd {
			return tea.Batch(a.env.Say("Opening a read-only copy of "+loc.Name()), component.Try(func() error {
				path := c.local.OSPath()
				return errors.Join(prune(shelf), os.Chtimes(path, time.Time{}, pristine), os.Chmod(path, 0o400), external.Open(path))
			}, a.env.Fail))
		})
	})
}

// pristine is the modification time of a copy that nobody has written to.
var pristine = time.Unix(1_000_000_000, 0)

// prune removes the copies that were opened more than a day ago, unless they
// were changed. There is no telling when the program has finished with one.
func prune(shelf string) error {
	copies, err := os.ReadDir(shelf)
	for _, old := range copies {
		if info, statErr := old.Info(); statErr != nil || time.Since(info.ModTime()) < 24*time.Hour {
			continue
		}
		dir := filepath.Join(shelf, old.Name())
		if files, _ := os.ReadDir(dir); len(files) == 1 {
			if info, statErr := files[0].Info(); statErr == nil && info.ModTime().Equal(pristine) {
				err = errors.Join(err, os.RemoveAll(dir))
			}
		}
	}
	return err
}

func (a *Actions) shell() tea.Cmd {
	dir := a.desk.Focused().Dir()
	if !dir.IsLocal() {
		dir = a.desk.Other().Dir()
	}
	if !dir.IsLocal() {
		return a.env.Say("A shell needs a pane on the local disk; " + a.env.Keys.Key(keymap.PickRemote) + " picks it")
	}
	return external.Shell(dir.OSPath(), func(err error) tea.Cmd {
		if _, lastCommandFailed := errors.AsType[*exec.ExitError](err); err == nil || lastCommandFailed {
			return nil
		}
		return a.env.Fail(fmt.Errorf("the shell did not start: %w; check $SHELL", err))
	})
}
