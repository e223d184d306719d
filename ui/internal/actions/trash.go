package actions

import (
	"context"
	"path"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/dialog"
	"ferry/ui/internal/theme"
)

func (a *Actions) canTrash(ctx context.Context, dir client.Location) bool {
	trasher, ok := client.As[client.Trasher](a.env.Store(dir.Remote))
	return ok && trasher.CanTrash(ctx, dir.Path)
}

func (a *Actions) showTrash() tea.Cmd {
	dir, err := a.localFolder()
	if err != nil {
		return a.env.Fail(err)
	}
	return component.Run(a.env, "Reading the trash", func(ctx context.Context) (items []dialog.Item, _ error) {
		restorer, err := component.Extra[client.Restorer](a.env, "", "there is no trash")
		if err != nil {
			return nil, err
		}
		trashed, err := restorer.Trashed(ctx, dir.Path)
		for _, entry := range trashed {
			items = append(items, a.trashItem(entry, dir))
		}
		return items, err
	}, func(items []dialog.Item) tea.Cmd {
		if items == nil {
			return a.env.Say("The trash is empty")
		}
		menu := dialog.NewMenu(a.env, "Trash", items)
		menu.Verb = "restore"
		return a.env.Present(menu)
	})
}

// trashItem restores an entry to where it was, or to dir if that is not known.
func (a *Actions) trashItem(entry client.Trashed, dir client.Location) dialog.Item {
	pair := transfer.Pair{From: client.Location{Path: entry.Path}, To: client.Location{Path: entry.From}}
	if entry.From == "" {
		pair.To = dir.Join(path.Base(entry.Path))
	}
	label := theme.Place(pair.To)
	if entry.Dir {
		label += "/"
	}
	return dialog.Item{Label: label, Note: theme.When(entry.When, time.Now()), Do: func() tea.Cmd {
		return a.jobs.Start(transfer.Request{Op: transfer.Restore, Pairs: []transfer.Pair{pair}})
	}}
}
