package ui

import (
	"strings"

	"github.com/charmbracelet/x/ansi"

	"ferry/keymap"
	"ferry/ui/internal/component"
	"ferry/ui/internal/theme"
)

// room is the height left for components. A low window does without the hint
// bar, and then without the status line.
func (m *model) room() int {
	switch {
	case m.height >= 10:
		return m.height - 2
	case m.height >= 5:
		return m.height - 1
	}
	return m.height
}

// corner returns where a layer's view goes.
func (m *model) corner(layer component.Component) (x, y int) {
	if layer == m.panes {
		return 0, 0
	}
	return m.centre(strings.Split(layer.View(), "\n"))
}

func (m *model) centre(block []string) (x, y int) {
	return max(m.width-theme.Width(block[0]), 0) / 2, max(m.room()-len(block), 0) * 2 / 5
}

// View implements [tea.Model].
func (m *model) View() string {
	defer m.pacer.hurry()
	if m.width <= 0 || m.height <= 0 {
		return ""
	}
	lines := m.compose(m.env.Layers())
	if m.height > m.room() {
		lines = append(lines, theme.Indent(1, m.status(m.width-2))...)
	}
	if m.height > len(lines) {
		lines = append(lines, " "+m.hints(m.width-1))
	}
	return m.env.Graphics.Draw(m.env.Theme.Finish(strings.Join(lines, "\n")))
}

// compose draws the top layer, over a dimmed view of the others unless it covers them.
func (m *model) compose(layers []component.Component) []string {
	last := len(layers) - 1
	block, lines := strings.Split(layers[last].View(), "\n"), make([]string, m.room())
	if last == 0 || len(block) >= m.room() && theme.Width(block[0]) >= m.width {
		copy(lines, block)
		return lines
	}
	for i, line := range m.compose(layers[:last]) {
		lines[i] = m.env.Theme.Faint.Render(ansi.Strip(line))
	}
	x, y := m.centre(block)
	theme.Overlay(lines, block, x, y)
	return lines
}

// status returns the status line. A long error also takes the place of the hint bar.
func (m *model) status(width int) []string {
	t, note, progress := m.env.Theme, m.env.Note(), m.jobs.Line(width)
	line := ""
	switch {
	case note != nil && note.Failure:
		return m.failure(note.Text, width)
	case m.panes.Dragging():
		line = t.Hints("Release", "to drop", "Ctrl, Alt or Shift", "moves", "Esc", "cancels")
	case m.env.Task() != "":
		line = m.env.Task() + "…  " + t.Hints(m.env.Keys.Key(keymap.Close), "stops")
	case note != nil:
		line = theme.Shorten(note.Text, width)
	case progress != "":
		line = progress
	case m.env.Top() == m.panes:
		line = m.panes.Focused().Summary(width)
	}
	return []string{theme.Cut(line, width)}
}

func (m *model) failure(text string, width int) []string {
	t, most := m.env.Theme, m.height-m.room()
	lines, more := theme.Wrap(text, width-2), ""
	if len(lines) > most {
		if m.env.Top().Scope()&(keymap.Panes|keymap.Transfers|keymap.Uploads) != 0 {
			more = "  " + t.Hints(m.env.Keys.Key(keymap.ShowError), "more")
		}
		lines = theme.WrapWithin(text, width-2-theme.Width(more), most)
	}
	for i, lead := 0, "✗ "; i < len(lines); i, lead = i+1, "  " {
		lines[i] = t.Bad.Render(lead + lines[i])
	}
	lines[len(lines)-1] += more
	return lines
}
