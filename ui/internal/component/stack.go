package component

import (
	"slices"

	tea "github.com/charmbracelet/bubbletea"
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

// Waiting reports whether an interruption has yet to be shown.
func (s *Stack) Waiting() bool {
	s.waiting = slices.DeleteFunc(s.waiting, Component.Closed)
	return len(s.waiting) > 0
}

// Admit opens the interruption that has waited longest.
func (s *Stack) Admit() tea.Cmd {
	next := s.waiting[0]
	s.waiting = s.waiting[1:]
	return s.Open(next)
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
