package ui

import (
	"slices"
	"strconv"
	"strings"

	"ferry/keymap"
	"ferry/ui/internal/theme"
)

var (
	// spare hints are the first to go from a bar that is too long, in this order.
	spare = []keymap.Action{
		keymap.ShowUploads, keymap.Rename, keymap.Edit, keymap.Quit, keymap.View, keymap.PickRemote, keymap.ShowTransfers, keymap.Filter,
	}
	// vital ones are the last: with them, the mouse reaches everything.
	vital = []keymap.Action{keymap.Close, keymap.Palette, keymap.Help}

	onlyForPanes = []keymap.Action{keymap.ShowTransfers, keymap.ShowUploads, keymap.Palette, keymap.Quit}
)

type hint struct {
	action     keymap.Action
	key, label string
}

func (h hint) width() int { return theme.Width(h.key) + len(" "+h.label+"  ") }

// place puts the function keys first, in their order.
func (h hint) place() int {
	if number, err := strconv.Atoi(strings.TrimPrefix(h.key, "F")); err == nil {
		return number
	}
	return 100
}

// hints shows the main keys of the top layer, as many as fit.
func (m *model) hints(width int) string {
	top := m.env.Top()
	scope := top.Scope()
	if top == m.panes && scope == keymap.Typing {
		return theme.Cut(m.env.Theme.Hints("Enter", "keep the filter", "Esc", "clear it", "↑↓", "move"), width)
	} else if scope == keymap.Sheet {
		return ""
	}
	var shown []hint
	room := width + len("  ")
	for _, b := range m.env.Keys.In(scope) {
		if b.Hint != "" && len(b.Keys) > 0 && (scope == keymap.Panes && b.Action != keymap.Close || scope != keymap.Panes && !slices.Contains(onlyForPanes, b.Action)) {
			h := hint{b.Action, b.Labels()[0], b.Hint}
			shown, room = append(shown, h), room-h.width()
		}
	}
	for room < 0 && len(shown) > 1 {
		at := leastNeeded(shown)
		room += shown[at].width()
		shown = slices.Delete(shown, at, at+1)
	}
	slices.SortStableFunc(shown, func(a, b hint) int { return a.place() - b.place() })
	var pairs []string
	for _, h := range shown {
		pairs = append(pairs, h.key, h.label)
	}
	return m.env.Theme.Hints(pairs...)
}

func leastNeeded(shown []hint) int {
	for _, action := range spare {
		if at := slices.IndexFunc(shown, func(h hint) bool { return h.action == action }); at >= 0 {
			return at
		}
	}
	for at, h := range slices.Backward(shown) {
		if !slices.Contains(vital, h.action) {
			return at
		}
	}
	return 0
}
