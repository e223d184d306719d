package component

import (
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/keymap"
)

// Stack holds the components on the screen, the topmost last.
type Stack struct {
	layers        []Component
	waiting       []Component
	width, height int
}

// Open shows c at once, so that the next key goes to it. It is for what the
// user has just asked for.
func (s *Stack) Open(c Component) tea.Cmd {
	s.layers = append(s.layers, c)
	c.Resize(s.width, s.height)
	return c.Init()
}

// Interrupt has c shown at the next pause in the user's typing. It is for
// questions that come of themselves. Closing c before then withdraws it.
func (s *Stack) Interrupt(c Component) { s.waiting = append(s.waiting, c) }

// Present shows the outcome of work that the user asked for: at once, unless
// they have gone on to type something.
func (s *Stack) Present(c Component) tea.Cmd {
	if s.Top().Scope() != keymap.Typing {
		return s.Open(c)
	}
	s.Interrupt(c)
	return nil
}

// Waiting returns the interruptions that have yet to be shown, oldest first.
func (s *Stack) Waiting() []Component {
	s.waiting = slices.DeleteFunc(s.waiting, Component.Closed)
	return s.waiting
}

// Admit opens one of them.
func (s *Stack) Admit(c Component) tea.Cmd {
	s.waiting = slices.DeleteFunc(s.waiting, func(other Component) bool { return other == c })
	return s.Open(c)
}

// Layers returns the components that are still open.
func (s *Stack) Layers() []Component {
	s.layers = slices.DeleteFunc(s.layers, Component.Closed)
	return slices.Clone(s.layers)
}

// Top returns the component that gets the input.
func (s *Stack) Top() Component {
	layers := s.Layers()
	return layers[len(layers)-1]
}

// ResizeAll sets the room that components have.
func (s *Stack) ResizeAll(width, height int) {
	s.width, s.height = width, height
	for _, c := range s.layers {
		c.Resize(width, height)
	}
}
