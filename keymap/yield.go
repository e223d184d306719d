package keymap

import (
	"slices"
	"strings"
)

// firmKeys are the default keys that a config has never been able to take
// without moving their action. Any other default may be younger than the user's
// config, and so gives way to it. Nothing is to be added here.
var firmKeys = map[Scope]string{
	everywhere: "up k down j pgup pgdown home end G esc",
	Panes: "f5 c f6 m f7 n f8 d delete D f2 r R U = Y f3 v p f4 e o ! i # P L space insert ctrl+a + - * / f s S . ctrl+r " +
		"tab enter l right backspace h left g f9 @ [ alt+left ] alt+right b B O I t u : ctrl+p ? f1 f10 q ctrl+c",
	Transfers: "p space P x d delete r enter K shift+up J shift+down C L + - I t u : ctrl+p ? f1 f10 q ctrl+c",
	Uploads:   "ctrl+r enter r c R x d delete X . t u : ctrl+p ? f1 f10 q ctrl+c",
	Viewer:    "/ f7 n N left h right l x f4 q f3 f10 ? f1",
	Remotes:   "enter a n e t d delete ? f1",
	Sheet:     "q f3 f10",
}

func isFirm(key string, in Scope) bool {
	for scope, keys := range firmKeys {
		if scope&in != 0 && slices.Contains(strings.Fields(keys), key) {
			return true
		}
	}
	return false
}

// giveWay takes the keys that the user has chosen from the actions that only have them by default.
func (m *Map) giveWay() {
	for _, own := range m.bindings {
		if !m.chosen[own.Action] {
			continue
		}
		for i, b := range m.bindings {
			if shared := own.Scope & b.Scope; shared != 0 && !m.chosen[b.Action] {
				m.bindings[i].Keys = slices.DeleteFunc(b.Keys, func(key string) bool { return slices.Contains(own.Keys, key) && !isFirm(key, shared) })
			}
		}
	}
}
