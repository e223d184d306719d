package actions

import (
	"context"
	"errors"
	"fmt"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/transfer"
	"ferry/ui/internal/dialog"
)

func (a *Actions) newFile() tea.Cmd {
	p := a.panes.Focused()
	dir := p.Dir()
	var prompt *dialog.Prompt
	prompt = dialog.NewPrompt(a.env, "New file", "make", "", func(name string) (tea.Cmd, error) {
		if err := checkName(name); err != nil {
			return nil, err
		} else if p.Rows().Lookup(name, true) != nil || p.Rows().Lookup(name, false) != nil {
			return nil, nameTaken(name)
		}
		made := dir.Join(name)
		p.Seek(name)
		return a.change(prompt, "Make the file "+name, "", func(ctx context.Context) ([]transfer.Change, error) {
			entry, err := makeEmpty(ctx, a.env.Store(made.Remote), made)
			if err != nil {
				return nil, err
			}
			return []transfer.Change{{Location: made, Entry: entry}}, nil
		}), nil
	})
	prompt.Complete = completeNames(p.Rows())
	return a.env.Open(prompt)
}

func nameTaken(name string) error { return fmt.Errorf("%s already exists; choose another name", name) }

// makeEmpty looks first, as the pane may be out of date and not every Store refuses to overwrite.
func makeEmpty(ctx context.Context, store client.Store, file client.Location) (client.Entry, error) {
	if _, err := store.Stat(ctx, file.Path); err == nil {
		return client.Entry{}, nameTaken(file.Name())
	} else if !errors.Is(err, client.ErrNotFound) {
		return client.Entry{}, err
	}
	return store.Put(ctx, file.Path, client.Bytes(nil, time.Now()))
}
