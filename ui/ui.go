// Package ui is the two-pane browser.
//
// The root model only routes. A key becomes an action, the action a command or
// a job, and their results come back as messages. Update and View do no I/O.
package ui

import (
	"context"
	"errors"
	"fmt"
	"os"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/muesli/termenv"

	"ferry/client"
	"ferry/config"
	"ferry/internal/base/notice"
	"ferry/keymap"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/connect"
	"ferry/ui/internal/graphics"
	_ "ferry/ui/internal/noquery" // start-up must not wait for the terminal
	"ferry/ui/internal/places"
	"ferry/ui/internal/theme"
)

// Remotes finds the Stores, and keeps the user's remotes.
type Remotes interface {
	client.Resolver
	connect.Remotes

	// SetAsker gives a way to ask for passwords and one-time codes. Nil takes it away.
	SetAsker(ask func(ctx context.Context, question string, secret bool) (string, error))
}

// Options are what the browser needs.
type Options struct {
	Left, Right client.Location
	Remotes     Remotes
	Queue       *transfer.Queue // the browser is its one reader
	Keys        *keymap.Map
	Settings    config.UI
	StateDir    string // for bookmarks, the last locations and files being edited
}

func (o Options) session() places.Session {
	return places.Single(o.Left, o.Right, o.Settings.ShowHidden)
}

// Browser is ready to run.
type Browser struct {
	opts       Options
	theme      *theme.Theme
	keepsGoing bool
	last       client.Location
}

// New checks the settings.
func New(opts Options) (*Browser, error) {
	t, err := theme.New(opts.Settings.Theme, opts.Settings.ASCII)
	if err != nil {
		return nil, err
	}
	return &Browser{opts: opts, theme: t}, nil
}

// Run takes over the terminal until the user quits or ctx ends. However it
// ends, by a panic too, the terminal is left as it was found.
func (b *Browser) Run(ctx context.Context) error {
	opts, session := b.opts, b.opts.session()
	if opts.Settings.Restore {
		if kept, err := places.Load(opts.StateDir); err != nil {
			return err
		} else if last, found := kept.Session(opts.Settings.ShowHidden); found {
			session = last
		}
	}
	work, stop := context.WithCancel(notice.To(ctx, opts.Queue.Warn))
	defer stop()
	env := &component.Env{Ctx: work, Theme: b.theme, Keys: opts.Keys, Stores: limited{opts.Remotes, opts.Queue}}
	if !b.theme.ASCII && b.theme.Profile != termenv.Ascii {
		env.Graphics = graphics.New(graphics.Protocol(opts.Settings.Images))
	}
	m := newModel(env, opts, session)
	m.program = tea.NewProgram(m, tea.WithContext(ctx), tea.WithAltScreen(), tea.WithMouseCellMotion(), limitPastes())
	opts.Remotes.SetAsker(asker{env, m.program.Send}.ask)
	defer opts.Remotes.SetAsker(nil)

	if _, err := m.program.Run(); m.crash != nil {
		fmt.Fprintln(os.Stderr, m.crash.report)
		return errors.New("the browser crashed; the report above shows where")
	} else if err != nil && ctx.Err() == nil && !errors.Is(err, tea.ErrInterrupted) {
		return err
	}
	b.keepsGoing = m.jobs.KeepsGoing()
	b.last = m.panes.LastLocal()
	// Failing to note them is no reason to report a failed run.
	_ = places.Edit(opts.StateDir, func(kept *places.Places) { kept.Keep(m.panes.Session()) })
	return nil
}

// KeepsGoing reports whether the user, in quitting, asked for the jobs to go on in the background.
func (b *Browser) KeepsGoing() bool { return b.keepsGoing }

// LastFolder returns the folder on the disk that the user was in last when Run
// ended, or "" if there was none.
func (b *Browser) LastFolder() string {
	if b.last.Path == "" {
		return ""
	}
	return b.last.OSPath()
}

// limited holds what the viewer reads from a remote to the jobs' rate limit.
type limited struct {
	client.Resolver
	queue *transfer.Queue
}

func (l limited) Store(remote string) (client.Store, error) {
	store, err := l.Resolver.Store(remote)
	if err == nil && remote != "" {
		store = l.queue.Limited(store)
	}
	return store, err
}
