package actions

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/keymap"
	"ferry/ui/internal/component"
	"ferry/ui/internal/connect"
	"ferry/ui/internal/dialog"
	"ferry/ui/internal/external"
	"ferry/ui/internal/places"
	"ferry/ui/internal/preview"
	"ferry/ui/internal/theme"
)

// Open implements [panes.Handler]: it enters a folder, views a file, or jumps to a search result.
func (a *Actions) Open() tea.Cmd {
	p := a.panes.Focused()
	if p.OnParent() {
		return p.Parent()
	}
	return a.withCurrent(func(loc client.Location, entry client.Entry) tea.Cmd {
		switch {
		case p.Searching():
			return p.Go(loc.Parent(), loc.Name())
		case entry.IsDir():
			return p.Go(loc, "")
		case entry.Kind == client.File && client.IsArchiveName(loc.Name()):
			return p.Go(loc.Inside(), "")
		}
		return a.view()
	})
}

func (a *Actions) view() tea.Cmd {
	return a.withCurrent(func(loc client.Location, entry client.Entry) tea.Cmd {
		viewer := preview.New(a.env, loc)
		viewer.Listed, viewer.Sought = entry, a.panes.Focused().Sought()
		return a.env.Open(viewer)
	})
}

func (a *Actions) goTo() tea.Cmd {
	p := a.panes.Focused()
	paths := a.typedIn(p.Dir())
	var prompt *dialog.Prompt
	prompt = dialog.NewPrompt(a.env, "Go to", "go", "", func(text string) (tea.Cmd, error) {
		if strings.HasSuffix(text, "/.") { // so that "day.zip/." leads inside
			text += "/"
		}
		to := paths.resolve(text)
		if text == "" {
			return nil, nil
		} else if to == paths.base { // there would be nothing to retreat from
			return p.Visit(to), nil
		}
		return tea.Batch(p.Visit(to), component.Try(func() error { return a.mistyped(to) }, func(err error) tea.Cmd {
			if err == nil || p.Dir() != to || p.Rows().Total > 0 {
				return nil
			}
			return tea.Batch(p.Retreat(), prompt.Again(err))
		})), nil
	})
	if prompt.Placeholder = "a folder here, ~/path, /path or remote:/path"; paths.remote != "" {
		prompt.Placeholder = "a folder here, /path, remote:/path, or :/path on the disk"
	}
	return a.askForPath(prompt, paths)
}

// mistyped returns why there is no such place. Any other trouble is for the pane to show.
func (a *Actions) mistyped(loc client.Location) error {
	loc, _ = client.Locate(a.env.Ctx, a.env.Stores, loc, false) // the pane meets the same error
	if _, err := a.env.Stores.Store(loc.Remote); err != nil || loc.IsRoot() {
		return err
	} else if _, err := a.env.Stat(a.env.Ctx, loc); errors.Is(err, client.ErrNotFound) {
		return err
	}
	return nil
}

func (a *Actions) pickRemote() tea.Cmd {
	p := a.panes.Focused()
	return a.env.Open(connect.New(a.env, a.remotes, p.Dir().Remote, func(name string) tea.Cmd {
		if last, ok := p.LastOn(name); ok {
			return p.Go(last, "")
		} else if home := (client.Location{Remote: name, Path: "/~"}); home.IsURL() {
			return p.Go(home, "")
		} else if name != "" {
			return p.Go(client.Location{Remote: name, Path: "/"}, "")
		}
		return component.Get(a.env, func() (client.Location, error) { return client.ParseLocation(".") }, func(dir client.Location) tea.Cmd { return p.Go(dir, "") })
	}))
}

func (a *Actions) withPlaces(do func(places.Places) tea.Cmd) tea.Cmd {
	return component.Get(a.env, func() (places.Places, error) { return places.Load(a.stateDir) }, do)
}

func (a *Actions) bookmark() tea.Cmd {
	dir, news := a.panes.Focused().Dir(), "Bookmarked "
	return component.Get(a.env, func() (string, error) {
		err := places.Edit(a.stateDir, func(kept *places.Places) {
			if at := slices.Index(kept.Bookmarks, dir); at >= 0 {
				kept.Bookmarks, news = slices.Delete(kept.Bookmarks, at, at+1), "Removed the bookmark for "
			} else {
				kept.Bookmarks = append(kept.Bookmarks, dir)
			}
		})
		return news + theme.Place(dir), err
	}, a.env.Say)
}

func (a *Actions) bookmarks() tea.Cmd {
	p, menu := a.panes.Focused(), dialog.NewMenu(a.env, "Bookmarks", nil)
	return tea.Batch(a.env.Open(menu), a.withPlaces(func(kept places.Places) tea.Cmd {
		var items []dialog.Item
		for _, dir := range kept.Bookmarks {
			items = append(items, dialog.Item{Label: theme.Place(dir), Do: func() tea.Cmd { return p.Go(dir, "") }})
		}
		if menu.Fill(items); items == nil {
			menu.Close()
			return a.env.Say("There are no bookmarks yet; " + a.env.Keys.Key(keymap.Bookmark) + " adds this folder")
		}
		return nil
	}))
}

func (a *Actions) restore() tea.Cmd {
	return a.withPlaces(func(kept places.Places) tea.Cmd {
		session, found := kept.Session(a.panes.Focused().Arrangement().Hidden)
		if !found {
			return a.env.Fail(errors.New("no earlier run has left locations to restore"))
		}
		return a.panes.Restore(session)
	})
}

func (a *Actions) goHome() tea.Cmd {
	home, err := os.UserHomeDir()
	if err != nil {
		return a.env.Fail(fmt.Errorf("there is no home folder: %w", err))
	}
	return a.panes.Focused().Go(client.LocalPath(home), "")
}

// localFolder is the folder on the disk that the user was in last, or else the one that ferry was started in.
func (a *Actions) localFolder() (client.Location, error) {
	if dir := a.panes.LastLocal(); dir.Path != "" {
		return dir, nil
	}
	return client.ParseLocation(".")
}

func (a *Actions) shell() tea.Cmd {
	dir, err := a.localFolder()
	if err != nil {
		return a.env.Fail(err)
	}
	return external.Shell(dir.OSPath(), func(err error) tea.Cmd {
		if _, lastCommandFailed := errors.AsType[*exec.ExitError](err); err == nil || lastCommandFailed {
			return nil
		}
		return a.env.Fail(fmt.Errorf("the shell did not start: %w; check $SHELL", err))
	})
}
