package actions

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/keymap"
	"ferry/transfer"
	"ferry/ui/internal/component"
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
	return a.withCurrent(func(from client.Location, _ client.Entry) tea.Cmd {
		if _, err := p.Only(p.Current()).Source(p.Current()); err != nil {
			return a.env.Fail(err)
		}
		return a.env.Open(dialog.NewPrompt(a.env, "Rename "+safetext.Line(from.Name()), "rename", from.Name(), func(name string) (tea.Cmd, error) {
			if err := checkName(name); err != nil || name == from.Name() {
				return nil, err
			}
			taken := p.Rows().Lookup(name, true) != nil || p.Rows().Lookup(name, false) != nil
			if taken && !p.Searching() {
				return nil, fmt.Errorf("%s already exists; choose another name", name)
			}
			p.Seek(name)
			return a.jobs.Start(transfer.Request{Op: transfer.Rename, Pairs: []transfer.Pair{{From: from, To: from.Parent().Join(name)}}}), nil
		}))
	})
}

func (a *Actions) newFolder() tea.Cmd {
	p := a.panes.Focused()
	dir := p.Dir()
	return a.env.Open(dialog.NewPrompt(a.env, "New folder", "make", "", func(text string) (tea.Cmd, error) {
		names := strings.Split(strings.TrimSuffix(text, "/"), "/")
		if slices.ContainsFunc(names, func(name string) bool { return !client.ValidName(name) }) {
			return nil, fmt.Errorf("type a name, or a path below this folder; %s goes elsewhere", a.env.Keys.Key(keymap.GoTo))
		} else if len(names) == 1 && p.Rows().Lookup(names[0], true) != nil {
			return nil, fmt.Errorf("%s already exists", names[0])
		}
		made := dir.Join(text)
		p.Seek(names[0])
		return component.Run(a.env, "Making "+text, func(ctx context.Context) (client.Entry, error) {
			return client.Entry{Name: made.Name(), Kind: client.Dir, ModTime: time.Now()}, a.env.Store(made.Remote).Mkdir(ctx, made.Path)
		}, func(entry client.Entry) tea.Cmd {
			changes := []transfer.Change{{Location: made, Entry: entry}}
			return tea.Batch(a.panes.Focused().Apply(changes), a.panes.Other().Apply(changes))
		}), nil
	}))
}
