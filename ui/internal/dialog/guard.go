package dialog

import (
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/ui/internal/component"
)

// guardTime is less than it takes to read a question, and more than lies
// between the keys of someone typing.
const guardTime = 350 * time.Millisecond

// guard keeps keys that were meant for something else from answering a dialog.
// While it is up, the dialog shows no choices.
type guard struct {
	up     bool
	raised int
	read   bool // a key has come that was typed with the dialog in view
}

// hold keeps the guard up until the keyboard has been still for a moment.
func (g *guard) hold() tea.Cmd {
	if !g.up {
		return nil
	}
	g.raised++
	raised := g.raised
	return component.After(guardTime, func() tea.Cmd {
		g.up = g.up && raised != g.raised
		return nil
	})
}

// admits reports whether key may be taken as an answer.
func (g *guard) admits(key component.Key) bool {
	if g.up || key.Burst && !g.read {
		return false
	}
	g.read = true
	return true
}
