package theme

import (
	"fmt"
	"strings"
)

// Hints draws pairs of a key and what it does. Each is a button: see [Theme.KeyAt].
func (t *Theme) Hints(pairs ...string) string {
	var hints []string
	for ; len(pairs) >= 2; pairs = pairs[2:] {
		hint := t.Accent.Render(pairs[0]) + " " + pairs[1]
		if t.buttons != nil {
			edge := buttonEdge(len(*t.buttons))
			hint, *t.buttons = edge+hint+edge, append(*t.buttons, pairs[0])
		}
		hints = append(hints, hint)
	}
	return strings.Join(hints, "  ")
}

// buttonEdge takes no room, and no name can hold it once it is safe to draw.
func buttonEdge(n int) string { return fmt.Sprintf("\x1b[%dz", n) }

// KeyAt returns the key of the hint that draw puts at a cell, or "".
// What lies dimmed under a dialog has none.
func (t *Theme) KeyAt(draw func() string, x, y int) string {
	var keys []string
	t.buttons = &keys
	lines := strings.Split(draw(), "\n")
	if t.buttons = nil; y < 0 || y >= len(lines) {
		return ""
	}
	for n, key := range keys {
		if parts := strings.Split(lines[y], buttonEdge(n)); len(parts) == 3 && x >= Width(parts[0]) && x < Width(parts[0])+Width(parts[1]) {
			if pair := []rune(key); key == "↑↓" || key == "←→" { // the label goes with the second arrow
				return string(pair[min(x-Width(parts[0]), 1)])
			}
			return key
		}
	}
	return ""
}
