package actions

import (
	"cmp"
	"path"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/keymap"
	"ferry/transfer"
	"ferry/ui/internal/dialog"
	"ferry/ui/internal/pane"
)

// pack offers a zip in the other pane, named for the one entry or else for their folder.
func (a *Actions) pack() tea.Cmd {
	return a.withSelection(func(p *pane.Pane, what pane.Selection) tea.Cmd {
		name := strings.Trim(what.Dir.Flat().Name(), "/")
		if len(what.Rows) == 1 {
			name = path.Base(what.Rows[0].Name)
		}
		other, paths := a.panes.Other().Dir(), a.typedIn(what.Dir)
		if other.IsLocal() { // as in the text that is offered
			paths.remote = ""
		}
		offer := asFolder(other) + cmp.Or(name, "archive") + ".zip"
		var prompt *dialog.Prompt
		prompt = dialog.NewPrompt(a.env, "Pack "+what.String()+" into", "pack", offer, func(text string) (tea.Cmd, error) {
			target := paths.resolve(text)
			if err := transfer.CheckPackName(target.Name()); err != nil {
				return nil, err
			}
			return a.submit(p, what, transfer.Request{Op: transfer.Pack, Target: target}, a.orAskAgain(prompt)), nil
		})
		return a.askForPath(prompt, paths)
	})
}

// wouldChangeArchive spares the user a dialog, or an edit, that could only end in a refusal.
func (a *Actions) wouldChangeArchive(action keymap.Action) bool {
	changes := []keymap.Action{
		keymap.Move, keymap.Cut, keymap.Paste, keymap.NewFolder, keymap.NewFile, keymap.Delete, keymap.DeleteForGood,
		keymap.Rename, keymap.BulkRename, keymap.Edit, keymap.ChangeMode,
	}
	return slices.Contains(changes, action) && a.panes.Focused().Dir().InArchive()
}
