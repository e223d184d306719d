package edit

import (
	"errors"
	"os"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/dialog"
	"ferry/ui/internal/jobs"
	"ferry/ui/internal/theme"
)

// editOutcome is what has changed while the editor ran.
type editOutcome struct {
	edited, overtaken bool
	now               client.Entry // on the remote
}

func (c *checkout) afterEditor(editorErr error) tea.Cmd {
	c.unsent = append(c.unsent, c)
	return component.Do(c.inspect, func(outcome editOutcome, err error) tea.Cmd {
		switch {
		case err != nil:
			return c.keep(theme.Problem(err))
		case !outcome.edited:
			return c.finish(c.remote.Name()+" was not changed", editorErr)
		case editorErr != nil:
			return c.keep(theme.Problem(editorErr))
		case !outcome.overtaken:
			return c.replace(outcome.now)
		}
		dialog.Ask(c.env, "The remote file has changed", []string{theme.Place(c.remote) + " was changed or removed during your edit."},
			dialog.Choice{Key: "o", Label: "overwrite it", Do: func() tea.Cmd { return c.replace(outcome.now) }},
			dialog.Choice{Key: "k", Label: "keep both", Do: c.putBeside},
			dialog.Choice{Key: "Esc", Label: "do not upload", Do: func() tea.Cmd { return c.keep(leftAlone) }},
		).Interrupt()
		return nil
	})
}

const leftAlone = "The remote file was left as it is."

func (c *checkout) inspect() (editOutcome, error) {
	ctx := c.env.Ctx
	if sum, err := c.jobs.Checksum(ctx, c.local); err != nil {
		return editOutcome{}, err
	} else if sum == c.fetched.SHA256 {
		return editOutcome{}, os.Remove(c.local.OSPath())
	}
	if c.fetched.Mode != 0 { // the upload carries the copy's permissions
		if err := os.Chmod(c.local.OSPath(), c.fetched.Mode|0o400); err != nil {
			return editOutcome{}, err
		}
	}
	now, err := c.env.Stat(ctx, c.remote)
	if errors.Is(err, client.ErrNotFound) {
		return editOutcome{edited: true, overtaken: true}, nil
	}
	return editOutcome{edited: true, overtaken: !jobs.Unchanged(c.fetched, now), now: now}, err
}

// The uploads are moves, so that the copy goes only once it is safe to, also after a resume.

func (c *checkout) replace(seen client.Entry) tea.Cmd {
	return c.jobs.Replace(transfer.Pair{From: c.local, To: c.remote}, seen, c.afterUpload)
}

func (c *checkout) putBeside() tea.Cmd {
	request := transfer.Request{Op: transfer.Move, Pairs: []transfer.Pair{{From: c.local, To: c.remote}}, OnConflict: transfer.KeepBoth}
	return c.jobs.Run(request, c.afterUpload)
}

func (c *checkout) afterUpload(job transfer.Job) tea.Cmd {
	switch {
	case len(job.Failures) > 0:
		return c.keep(theme.Problem(job.Failures[0].Err))
	case job.State != transfer.Done:
		return c.keep("The upload was cancelled.")
	case job.Skipped > 0:
		return c.keep(leftAlone)
	case job.Request.OnConflict == transfer.KeepBoth:
		return c.finish("✓ Saved your version beside "+theme.Place(c.remote), nil)
	}
	return c.finish("✓ Saved "+theme.Place(c.remote), nil)
}

func (c *checkout) settle() {
	c.unsent = slices.DeleteFunc(c.unsent, func(other *checkout) bool { return other == c })
}

// finish removes the copy's folder with the editor's backups. Anything else in
// it, such as the swap file of an editor that crashed, may be the user's work.
func (c *checkout) finish(news string, editorErr error) tea.Cmd {
	c.settle()
	dir := c.local.Parent()
	return component.Do(func() (others []string, _ error) {
		files, err := os.ReadDir(dir.OSPath())
		for _, file := range files {
			if !strings.HasSuffix(file.Name(), "~") || os.Remove(dir.Join(file.Name()).OSPath()) != nil {
				others = append(others, safetext.Line(file.Name()))
			}
		}
		if err == nil && others == nil {
			err = os.Remove(dir.OSPath())
		}
		return others, err
	}, func(others []string, err error) tea.Cmd {
		if others != nil {
			dialog.Ask(c.env, "The editor left other files", []string{strings.Join(others, ", "), "", "They were not uploaded, and are kept in", theme.Place(dir)},
				c.goThere(), dialog.Dismiss).Interrupt()
		}
		return tea.Batch(c.env.Say(news), c.env.Fail(errors.Join(editorErr, err)))
	})
}

func (c *checkout) goThere() dialog.Choice {
	return dialog.Choice{Key: "g", Label: "go there", Do: func() tea.Cmd {
		c.settle()
		return c.show(c.local.Parent(), c.local.Name())
	}}
}

// keep tells the user where an edit is that has not reached the remote.
func (c *checkout) keep(why string) tea.Cmd {
	dialog.Ask(c.env, "The edit was not uploaded", []string{why, "", "Your version is kept as", theme.Place(c.local)},
		dialog.Choice{Key: "r", Label: "try again", Do: func() tea.Cmd {
			c.settle()
			return c.afterEditor(nil)
		}},
		c.goThere(),
		dialog.Choice{Key: "Esc", Label: "close", Do: func() tea.Cmd {
			c.settle()
			return nil
		}}).Interrupt()
	return nil
}
