package ui

import (
	"strings"
	"unicode/utf8"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/ui/internal/component"
)

// pressButton turns a click on a hint, wherever that is drawn, into its key.
func (m *model) pressButton(msg tea.Msg) tea.Msg {
	if mouse, _ := msg.(tea.MouseMsg); component.Clicked(mouse) {
		if key, ok := keyCalled(m.env.Theme.KeyAt(m.View, mouse.X, mouse.Y)); ok {
			return component.Key{KeyMsg: key}
		}
	}
	return msg
}

// keyCalled reads a key as a hint shows it.
func keyCalled(label string) (key tea.KeyMsg, ok bool) {
	label, key.Alt = strings.CutPrefix(strings.TrimPrefix(label, "Enter/"), "Alt-")
	if utf8.RuneCountInString(label) == 1 {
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
