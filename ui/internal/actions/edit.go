package actions

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/safetext"
	"ferry/keymap"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/dialog"
	"ferry/ui/internal/external"
	"ferry/ui/internal/theme"
)

// checkout is a copy of a remote file, in a folder of its own on the disk.
type checkout struct {
	*Actions
	remote, local client.Location
	fetched       client.Entry // with the SHA-256 of what was read
}

func (a *Actions) checkOut(loc client.Location, shelf string, then func(*checkout) tea.Cmd) tea.Cmd {
	return component.Run(a.env, "Downloading "+loc.Name(), func(ctx context.Context) (*checkout, error) {
		if err := os.MkdirAll(shelf, 0o700); err != nil {
			return nil, err
		}
		dir, err := os.MkdirTemp(shelf, "")
		if err != nil {
			return nil, err
		}
		name := loc.Name()
		if !filepath.IsLocal(name) || filepath.Base(name) != name {
			name = "file"
		}
		c := &checkout{Actions: a, remote: loc, local: client.LocalPath(filepath.Join(dir, name))}
		if err := c.download(ctx); err != nil {
			return nil, errors.Join(err, c.remove())
		}
		return c, nil
	}, then)
}

func (c *checkout) download(ctx context.Context) (err error) {
	if c.fetched, err = c.stat(ctx, c.remote); err != nil {
		return err
	}
	f, err := os.OpenFile(c.local.OSPath(), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	sum, err := c.read(ctx, c.remote, f)
	if err = errors.Join(err, f.Close()); err == nil && c.fetched.SHA256 != "" && sum != c.fetched.SHA256 {
		return &client.Error{Op: "download", Path: c.remote.String(), Kind: client.ErrChecksum}
	}
	c.fetched.SHA256 = sum
	return err
}

func (c *checkout) remove() error { return os.RemoveAll(c.local.Parent().OSPath()) }

func (a *Actions) edit() tea.Cmd {
	return a.withCurrent(func(loc client.Location, entry client.Entry) tea.Cmd {
		switch {
		case entry.Kind != client.File:
			return a.env.Say("Only a file can be edited")
		case loc.IsLocal():
			return external.Edit(loc.OSPath(), a.env.Fail)
		}
		// An edit waits among the state, as the temporary folder may not outlive a restart.
		return a.checkOut(loc, filepath.Join(a.stateDir, "edits"), func(c *checkout) tea.Cmd {
			return external.Edit(c.local.OSPath(), c.afterEditor)
		})
	})
}

// editOutcome is what has changed while the editor ran.
type editOutcome struct{ edited, overtaken bool }

func (c *checkout) afterEditor(editorErr error) tea.Cmd {
	return component.Do(c.inspect, func(outcome editOutcome, err error) tea.Cmd {
		name := safetext.Line(c.remote.Name())
		switch {
		case err != nil:
			return c.keep(theme.Problem(err))
		case !outcome.edited && editorErr != nil:
			return c.env.Fail(editorErr)
		case !outcome.edited:
			return c.env.Say(name + " was not changed")
		case editorErr != nil:
			return c.keep(theme.Problem(editorErr))
		case !outcome.overtaken:
			return c.upload(transfer.Overwrite)
		}
		dialog.Ask(c.env, "The remote file has changed", []string{theme.Place(c.remote) + " was changed or removed while you were editing it."},
			dialog.Choice{Key: "o", Label: "overwrite it", Do: func() tea.Cmd { return c.upload(transfer.Overwrite) }},
			dialog.Choice{Key: "k", Label: "keep both", Do: func() tea.Cmd { return c.upload(transfer.KeepBoth) }},
			dialog.Choice{Key: "Esc", Label: "do not upload", Do: func() tea.Cmd { return c.keep("The remote file was left as it is.") }},
		).Interrupt()
		return nil
	})
}

func (c *checkout) inspect() (editOutcome, error) {
	ctx := c.env.Ctx
	if sum, err := c.checksum(ctx, c.local); err != nil {
		return editOutcome{}, err
	} else if sum == c.fetched.SHA256 {
		return editOutcome{}, c.remove()
	}
	now, err := c.stat(ctx, c.remote)
	if errors.Is(err, client.ErrNotFound) {
		return editOutcome{edited: true, overtaken: true}, nil
	}
	same := now.SHA256 == c.fetched.SHA256 ||
		now.SHA256 == "" && now.Version == c.fetched.Version && now.Size == c.fetched.Size && now.ModTime.Equal(c.fetched.ModTime)
	return editOutcome{edited: true, overtaken: !same}, err
}

func (c *checkout) upload(policy transfer.Policy) tea.Cmd {
	request := transfer.Request{Op: transfer.Copy, Pairs: []transfer.Pair{{From: c.local, To: c.remote}}, OnConflict: policy}
	return c.jobs.Submit(func() (transfer.Request, error) { return request, nil }, func(job transfer.Job) tea.Cmd {
		switch {
		case len(job.Failures) > 0:
			return c.keep(theme.Problem(job.Failures[0].Err))
		case job.State != transfer.Done:
			return c.keep("The upload was cancelled.")
		}
		return tea.Batch(c.env.Say("✓ Saved "+theme.Place(c.remote)), component.Try(c.remove, c.env.Fail))
	})
}

// keep tells the user where an edit is that has not reached the remote.
func (c *checkout) keep(why string) tea.Cmd {
	dialog.Ask(c.env, "The edit was not uploaded", []string{why, "", "Your version is kept as", theme.Place(c.local)},
		dialog.Choice{Key: "r", Label: "try again", Do: func() tea.Cmd { return c.afterEditor(nil) }},
		dialog.Choice{Key: "g", Label: "go there", Do: func() tea.Cmd { return c.desk.Other().Go(c.local.Parent(), c.local.Name()) }},
		dialog.Dismiss).Interrupt()
	return nil
}

func (a *Actions) openWith() tea.Cmd {
	open := func(loc client.Location) tea.Cmd {
		return tea.Batch(a.env.Say("Opening "+loc.Name()), component.Try(func() error { return external.Open(loc.OSPath()) }, a.env.Fail))
	}
	return a.withCurrent(func(loc client.Location, entry client.Entry) tea.Cmd {
		switch {
		case loc.IsLocal():
			return open(loc)
		case entry.Kind != client.File:
			return a.env.Say("On a remote, only a file can be opened with the system's program")
		}
		shelf := filepath.Join(a.stateDir, "opened")
		return a.checkOut(loc, shelf, func(c *checkout) tea.Cmd {
			return tea.Batch(open(c.local), component.Try(func() error { return prune(shelf) }, a.env.Fail))
		})
	})
}

// prune removes the copies that were opened more than a day ago. There is no
// telling when the program that opened one has finished with it.
func prune(shelf string) error {
	copies, err := os.ReadDir(shelf)
	for _, old := range copies {
		if info, statErr := old.Info(); statErr == nil && time.Since(info.ModTime()) > 24*time.Hour {
			err = errors.Join(err, os.RemoveAll(filepath.Join(shelf, old.Name())))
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
