// Package panes is the main screen: tabs of two panes, the focus, and the mouse.
package panes

import (
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/keymap"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/pane"
	"ferry/ui/internal/places"
	"ferry/ui/internal/preview"
)

// narrow is the width below which only the pane in focus is shown.
const narrow = 60

// Handler does what the screen cannot do by itself.
type Handler interface {
	Open() tea.Cmd
	Drop(op transfer.Op, from *pane.Pane, what pane.Selection, into client.Location) tea.Cmd
	Paste(text string) tea.Cmd
}

// Screen is the [component.Component] that holds both panes.
type Screen struct {
	component.Base
	Handler Handler

	env       *component.Env
	*tab      // the one in front
	tabs      []*tab
	room      int // the height with the tab bar; Height is without it
	lastLocal client.Location
	pointer   pointer
	preview   *preview.Model // covers the pane that is out of focus; nil while it is off
}

// New returns a screen whose panes start at left and right.
func New(env *component.Env, left, right client.Location, showHidden bool) *Screen {
	return Resume(env, places.Single(left, right, showHidden))
}

// Resume returns a screen that starts with a session's tabs.
func Resume(env *component.Env, session places.Session) *Screen {
	s := &Screen{env: env}
	s.load(session)
	return s
}

// Init implements [component.Component].
func (s *Screen) Init() tea.Cmd { return s.turnTo(s.tab) }

// Panes returns the left and the right pane.
func (s *Screen) Panes() [2]*pane.Pane { return s.panes }

// Focused returns the pane that has the focus.
func (s *Screen) Focused() *pane.Pane { return s.panes[s.focus] }

// Other returns the pane that has not.
func (s *Screen) Other() *pane.Pane { return s.panes[1-s.focus] }

// Scope implements [component.Component].
func (s *Screen) Scope() keymap.Scope { return s.Focused().Scope() }

// Resize implements [component.Component].
func (s *Screen) Resize(width, height int) {
	s.room = height
	height -= s.barHeight()
	s.Base.Resize(width, height)
	left, right := width/2, width-width/2
	if width < narrow {
		left, right = width, width
	}
	s.panes[0].Resize(left, height)
	s.panes[1].Resize(right, height)
}

// Update implements [component.Component].
func (s *Screen) Update(msg tea.Msg) tea.Cmd {
	switch msg := msg.(type) {
	case component.Key:
		return s.press(msg)
	case component.Paste:
		if s.Scope() == keymap.Typing {
			return s.Focused().Update(msg)
		}
		return s.Handler.Paste(string(msg))
	case tea.MouseMsg:
		if msg.Y -= s.barHeight(); msg.Y < 0 && msg.Action == tea.MouseActionPress {
			return s.clickBar(msg)
		}
		return s.point(msg)
	case transfer.Update:
		return s.everyPane(func(p *pane.Pane) tea.Cmd { return p.Follow(msg) })
	}
	return s.updatePreview(msg)
}

// Settle starts the background work that the screen's present state calls for.
// The root model calls it after every message.
func (s *Screen) Settle() tea.Cmd {
	if s.env.Top() != s {
		s.pointer.drag = nil
	}
	s.lastLocal = s.LastLocal()
	return tea.Batch(s.panes[0].Settle(), s.panes[1].Settle(), s.followCursor())
}

func (s *Screen) press(key component.Key) tea.Cmd {
	switch {
	case s.pointer.drag != nil && key.Type == tea.KeyEsc:
		s.pointer.drag = nil
	case key.Action == keymap.Close && s.env.StopTask():
		return s.env.Say("Stopped")
	case key.Action == keymap.Preview, key.Action == keymap.Close && s.preview != nil && s.Focused().Rows().View.Filter == "":
		return s.togglePreview()
	case key.Action == keymap.OtherPane:
		s.focus = 1 - s.focus
	case key.Action == keymap.Swap:
		s.panes[0], s.panes[1] = s.panes[1], s.panes[0]
		s.Resize(s.Width, s.room)
	case key.Action == keymap.Mirror:
		return s.Other().Go(s.Focused().Dir(), "")
	case tabKeys[key.Action] != nil:
		return tabKeys[key.Action](s, key)
	default:
		return s.Focused().Update(key)
	}
	return nil
}

// View implements [component.Component].
func (s *Screen) View() string {
	lines := s.side(s.focus)
	if s.Width >= narrow {
		for i, line := range s.side(1 - s.focus) {
			if s.focus == 0 {
				lines[i] += line
			} else {
				lines[i] = line + lines[i]
			}
		}
	}
	s.drawDrag(lines)
	if s.barHeight() > 0 {
		return s.drawBar() + "\n" + strings.Join(lines, "\n")
	}
	return strings.Join(lines, "\n")
}

func (s *Screen) side(i int) []string {
	p, look := s.panes[i], pane.Look{Focused: i == s.focus}
	if drag := s.pointer.drag; drag != nil && drag.over == p {
		look.Target, look.Landing = drag.row == nil, drag.row
	}
	lines := make([]string, max(s.Height, 2))
	if !look.Focused && s.preview != nil {
		copy(lines, strings.Split(s.preview.View(), "\n"))
	} else {
		copy(lines, strings.Split(p.View(look), "\n"))
	}
	return lines
}
