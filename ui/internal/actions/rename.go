package actions

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/keymap"
	"ferry/transfer"
	"ferry/ui/internal/dialog"
)

func checkName(name string) error {
	switch {
	case name == "":
		return errors.New("the name is empty")
	case !client.ValidName(name):
		return fmt.Errorf(`%q cannot be a name: it may not have a "/" in it, or be "." or ".."`, name)
	}
	return nil
}

func (a *Actions) rename() tea.Cmd {
	p := a.panes.Focused()
	return a.withCurrent(func(from client.Location, entry client.Entry) tea.Cmd {
		if _, err := p.Only(p.Current()).Source(p.Current()); err != nil {
			return a.env.Fail(err)
		}
		var prompt *dialog.Prompt
		prompt = dialog.NewPrompt(a.env, "Rename "+safetext.Line(from.Name()), "rename", from.Name(), func(name string) (tea.Cmd, error) {
			if err := checkName(name); err != nil || name == from.Name() {
				return nil, err
			}
			taken := p.Rows().Lookup(name, true) != nil || p.Rows().Lookup(name, false) != nil
			if taken && !p.Searching() {
				return nil, nameTaken(name)
			}
			p.Seek(name)
			return a.jobs.Run(transfer.Request{Op: transfer.Rename, Pairs: []transfer.Pair{{From: from, To: from.Parent().Join(name)}}}, a.orAskAgain(prompt)), nil
		})
		if prompt.Complete = completeNames(p.Rows()); !entry.IsDir() {
			prompt.CaretBefore(extension(from.Name()))
		}
		return a.env.Open(prompt)
	})
}

func extension(name string) string {
	end := path.Ext(strings.TrimLeft(name, "."))
	if strings.HasSuffix(name, ".tar"+end) && end != "" {
		return ".tar" + end
	}
	return end
}

func (a *Actions) newFolder() tea.Cmd {
	p := a.panes.Focused()
	dir := p.Dir()
	var prompt *dialog.Prompt
	prompt = dialog.NewPrompt(a.env, "New folder", "make", "", func(text string) (tea.Cmd, error) {
		names := strings.Split(strings.TrimSuffix(text, "/"), "/")
		if slices.ContainsFunc(names, func(name string) bool { return !client.ValidName(name) }) {
			return nil, fmt.Errorf("type a name, or a path below this folder; %s goes elsewhere", a.env.Keys.Key(keymap.GoTo))
		} else if len(names) == 1 && p.Rows().Lookup(names[0], true) != nil {
			return nil, fmt.Errorf("%s already exists", names[0])
		}
		made := dir.Join(text)
		p.Seek(names[0])
		return a.change(prompt, "Make the folder "+text, "", func(ctx context.Context) ([]transfer.Change, error) {
			if err := a.env.Store(made.Remote).Mkdir(ctx, made.Path); err != nil {
				return nil, err
			}
			return []transfer.Change{{Location: made, Entry: client.Entry{Name: made.Name(), Kind: client.Dir, ModTime: time.Now()}}}, nil
		}), nil
	})
	prompt.Complete = completeNames(p.Rows())
	return a.env.Open(prompt)
}
