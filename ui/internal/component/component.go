// Package component is the contract between the root model and what it shows.
//
// Update and View do no I/O. Work that may block goes in a tea.Cmd, most simply
// through [Do]. Starting no goroutines but those of commands and of [Each] is
// what lets a panic restore the terminal.
package component

import (
	"context"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/policy"
	"ferry/internal/policy/retry"
	"ferry/keymap"
	"ferry/ui/internal/graphics"
	"ferry/ui/internal/theme"
)

// Component is a screen or a dialog.
type Component interface {
	// Init starts its work. Resize has been called by then.
	Init() tea.Cmd

	// Resize gives the room above the status line, which may be as little as 0x0.
	Resize(width, height int)

	// Update takes every message but input, which only the topmost component
	// gets: a [Key], a [Paste], or a tea.MouseMsg relative to its View's corner.
	Update(msg tea.Msg) tea.Cmd

	// View draws a block of equally wide lines. A screen fills the room; a
	// smaller block is centred over what lies below it.
	View() string

	// Scope says which bindings apply now, and so what the hint bar shows.
	Scope() keymap.Scope

	// Closed reports that it is finished, and can be taken off the screen.
	Closed() bool
}

// Base gives a component its size and a way to close.
type Base struct {
	Width, Height int
	closed        bool
}

// Init implements [Component].
func (b *Base) Init() tea.Cmd { return nil }

// Resize implements [Component].
func (b *Base) Resize(width, height int) { b.Width, b.Height = width, height }

// Close takes the component off the screen.
func (b *Base) Close() { b.closed = true }

// Reopen lets a component that was closed be shown again.
func (b *Base) Reopen() { b.closed = false }

// Closed implements [Component].
func (b *Base) Closed() bool { return b.closed }

// Key is one key press, or an action chosen in the palette.
type Key struct {
	tea.KeyMsg
	Action keymap.Action // what the key means in the component's scope, or ""

	// Burst is set if it arrived together with the key before it, so that it
	// cannot be the answer to anything that the user has read since.
	Burst bool
}

// Paste is pasted text. It goes into a field, and never acts as keys.
type Paste string

// Env is what all components share. Only Update may use its Stack and Status.
type Env struct {
	Ctx      context.Context // ends when the browser does
	Theme    *theme.Theme
	Keys     *keymap.Map
	Stores   client.Resolver     // may touch the disk, so only commands call it
	Typed    map[string][]string // the answers to each kind of prompt, the latest last
	Graphics *graphics.Terminal  // nil draws images as blocks
	Stack
	Status
}

// Store returns a remote's Store, or one whose every call says why there is none.
// It retries briefly, and only commands may ask for it.
func (e *Env) Store(remote string) client.Store {
	store, err := e.Stores.Store(remote)
	if err != nil {
		return policy.Wrap(struct{ client.Store }{}, func(context.Context, policy.Call, func() error) error { return err })
	}
	return policy.Wrap(store, retry.Briefly)
}

// Stat describes a location. Only commands call it.
func (e *Env) Stat(ctx context.Context, loc client.Location) (client.Entry, error) {
	return e.Store(loc.Remote).Stat(ctx, loc.Path)
}

// Extra finds an optional interface of a remote's Store. If it has none, the error is its name and lack.
func Extra[T any](e *Env, remote, lack string) (T, error) {
	extra, ok := client.As[T](e.Store(remote))
	if _, err := e.Stores.Store(remote); ok || err != nil {
		return extra, err
	}
	return extra, &client.Error{Kind: client.ErrUnsupported, Reason: remote + " " + lack}
}
