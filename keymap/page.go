package keymap

import (
	"fmt"
	"strings"
)

// Gesture is something to do with the mouse. Gestures cannot be rebound.
type Gesture struct{ Name, Help string }

// Mouse returns the gestures that the panes know.
func Mouse() []Gesture {
	return []Gesture{
		{"Click", "Select; sort by a heading; go to a part of the path; press a key that is shown"},
		{"Double click", "Open"},
		{"Right click", "Mark or unmark"},
		{"Wheel", "Scroll the pane under the pointer"},
		{"Drag", "Copy to the other pane, or onto a folder"},
		{"Ctrl-, Alt-, Shift-drag", "Move"},
	}
}

// Markdown returns the keys as tables for the manual.
func (m *Map) Markdown() string {
	var page strings.Builder
	for i, b := range m.bindings {
		if i == 0 || b.Group != m.bindings[i-1].Group {
			fmt.Fprintf(&page, "\n## %s\n\n| Keys | Does | Name in `[keys]` |\n|---|---|---|\n", b.Group)
		}
		fmt.Fprintf(&page, "| `%s` | %s | `%s` |\n", strings.Join(b.Labels(), "` `"), b.Help, b.Action)
	}
	page.WriteString("\n## Mouse\n\n| Gesture | Does |\n|---|---|\n")
	for _, gesture := range Mouse() {
		fmt.Fprintf(&page, "| %s | %s |\n", gesture.Name, gesture.Help)
	}
	return page.String()
}
