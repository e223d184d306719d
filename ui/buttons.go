package ui

import (
	"strings"
	"time"
	"unicode/utf8"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/ui/internal/component"
)

// click is a press of the left button.
type click struct {
	x, y  int
	at    time.Time
	layer component.Component
}

// pressButton turns a click on a hint, wherever that is drawn, into its key.
// It drops the second half of a double click whose first half has changed the
// screen, since that would press whatever has come to lie under the pointer.
func (m *model) pressButton(msg tea.Msg) tea.Msg {
	mouse, _ := msg.(tea.MouseMsg)
	if !component.Clicked(mouse) {
		return msg
	}
	last, now := m.clicked, click{mouse.X, mouse.Y, time.Now(), m.env.Top()}
	m.clicked = now
	if now.x == last.x && now.y == last.y && now.layer != last.layer && now.at.Sub(last.at) < component.DoubleClick {
		return nil
	} else if key, ok := keyCalled(m.env.Theme.KeyAt(m.View, mouse.X, mouse.Y)); ok {
		return component.Key{KeyMsg: key}
	}
	return msg
}

var arrows = map[string]tea.KeyType{"↑": tea.KeyUp, "↓": tea.KeyDown, "←": tea.KeyLeft, "→": tea.KeyRight}

// keyCalled reads a key as a hint shows it.
func keyCalled(label string) (key tea.KeyMsg, ok bool) {
	label, key.Alt = strings.CutPrefix(strings.TrimPrefix(label, "Enter/"), "Alt-")
	if arrow, ok := arrows[label]; ok {
		return tea.KeyMsg{Type: arrow}, true
	} else if utf8.RuneCountInString(label) == 1 {
		key.Type, key.Runes = tea.KeyRunes, []rune(label)
		return key, true
	}
	name := strings.NewReplacer("-", "+", "pgdn", "pgdown", "space", " ").Replace(strings.ToLower(label))
	for key.Type = tea.KeyF20; key.Type <= tea.KeyBackspace; key.Type++ {
		if name != "" && key.Type.String() == name {
			return key, true
		}
	}
	return key, false
}
