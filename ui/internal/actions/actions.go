// Package actions carries out what the keys ask for, where that takes more than
// one component.
package actions

import (
	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/keymap"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/connect"
	"ferry/ui/internal/edit"
	"ferry/ui/internal/external"
	"ferry/ui/internal/jobs"
	"ferry/ui/internal/pane"
	"ferry/ui/internal/panes"
)

// Actions is also the [panes.Handler].
type Actions struct {
	Editor   *edit.Editor
	env      *component.Env
	panes    *panes.Screen
	jobs     *jobs.Tracker
	remotes  connect.Remotes
	stateDir string
	held     *held // what was yanked or cut
}

// New returns the actions of the main screen.
func New(env *component.Env, screen *panes.Screen, tracker *jobs.Tracker, remotes connect.Remotes, stateDir string) *Actions {
	show := func(dir client.Location, name string) tea.Cmd { return screen.Other().Go(dir, name) }
	return &Actions{Editor: edit.New(env, tracker, stateDir, show), env: env, panes: screen, jobs: tracker, remotes: remotes, stateDir: stateDir}
}

var table = map[keymap.Action]func(*Actions) tea.Cmd{
	keymap.Copy:          (*Actions).copy,
	keymap.Move:          (*Actions).move,
	keymap.NewFolder:     (*Actions).newFolder,
	keymap.Delete:        (*Actions).trash,
	keymap.DeleteForGood: (*Actions).deleteForGood,
	keymap.Rename:        (*Actions).rename,
	keymap.BulkRename:    (*Actions).bulkRename,
	keymap.Undo:          func(a *Actions) tea.Cmd { return a.jobs.Undo() },
	keymap.ShowTrash:     (*Actions).showTrash,
	keymap.Compare:       (*Actions).compare,
	keymap.Sync:          (*Actions).sync,
	keymap.Verify:        (*Actions).verify,
	keymap.Pack:          (*Actions).pack,

	keymap.Open:       (*Actions).Open,
	keymap.View:       (*Actions).view,
	keymap.Edit:       func(a *Actions) tea.Cmd { return a.withCurrent(a.Editor.Edit) },
	keymap.OpenWith:   func(a *Actions) tea.Cmd { return a.withCurrent(a.Editor.OpenWith) },
	keymap.Shell:      (*Actions).shell,
	keymap.Details:    (*Actions).details,
	keymap.FolderSize: (*Actions).folderSizes,
	keymap.CopyPath:   (*Actions).copyPath,
	keymap.Share:      (*Actions).share,

	keymap.MarkPattern:   func(a *Actions) tea.Cmd { return a.markPattern("Mark", true) },
	keymap.UnmarkPattern: func(a *Actions) tea.Cmd { return a.markPattern("Unmark", false) },
	keymap.Find:          (*Actions).find,
	keymap.GoTo:          (*Actions).goTo,
	keymap.PickRemote:    (*Actions).pickRemote,
	keymap.Bookmark:      (*Actions).bookmark,
	keymap.Bookmarks:     (*Actions).bookmarks,
	keymap.Restore:       (*Actions).restore,

	keymap.Yank:       func(a *Actions) tea.Cmd { return a.hold(transfer.Copy) },
	keymap.Cut:        func(a *Actions) tea.Cmd { return a.hold(transfer.Move) },
	keymap.Paste:      (*Actions).pasteHeld,
	keymap.NewFile:    (*Actions).newFile,
	keymap.ChangeMode: (*Actions).changeMode,
	keymap.FindText:   (*Actions).findText,
	keymap.Home:       (*Actions).goHome,
	keymap.Redraw:     func(*Actions) tea.Cmd { return tea.Batch(tea.ClearScreen, tea.WindowSize()) },
	keymap.Suspend:    func(a *Actions) tea.Cmd { return external.Suspend(a.env.Fail) },

	keymap.ShowTransfers: (*Actions).showTransfers,
	keymap.ShowUploads:   (*Actions).showUploads,
	keymap.Interrupted:   func(a *Actions) tea.Cmd { return a.jobs.ShowInterrupted() },
	keymap.History:       func(a *Actions) tea.Cmd { return a.jobs.ShowHistory() },
	keymap.Help:          (*Actions).help,
	keymap.ShowError:     (*Actions).showError,
	keymap.Quit:          (*Actions).quit,
}

// Press carries out a key's action, or leaves the key to the topmost component.
func (a *Actions) Press(key component.Key) tea.Cmd {
	if key.Action == keymap.Palette {
		return a.palette()
	} else if a.wouldChangeArchive(key.Action) {
		return a.env.Fail(client.ErrInArchive)
	} else if do, ok := table[key.Action]; ok {
		return do(a)
	} else if command, ok := a.env.Keys.Command(key.Action); ok {
		return a.runCommand(command)
	}
	return a.env.Top().Update(key)
}

// withSelection calls do unless there is nothing to act on.
func (a *Actions) withSelection(do func(*pane.Pane, pane.Selection) tea.Cmd) tea.Cmd {
	p := a.panes.Focused()
	what := p.Selection()
	if len(what.Rows) == 0 {
		return nil
	} else if _, err := what.Source(what.Rows[0]); err != nil {
		return a.env.Fail(err)
	}
	return do(p, what)
}

// withCurrent calls do with the entry at the cursor, if it has a path.
func (a *Actions) withCurrent(do func(client.Location, client.Entry) tea.Cmd) tea.Cmd {
	p := a.panes.Focused()
	row := p.Current()
	if row == nil {
		return nil
	}
	loc, err := p.Only(row).Locate(row)
	if err != nil {
		return a.env.Fail(err)
	}
	return do(loc, row.Entry())
}
