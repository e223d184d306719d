package preview

import (
	"slices"
	"strings"

	"github.com/charmbracelet/lipgloss"
	"github.com/charmbracelet/x/ansi"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/keymap"
	"ferry/ui/internal/syntax"
	"ferry/ui/internal/theme"
)

const tabStop = 4

// drawnPicture saves drawing the picture again for every frame.
type drawnPicture struct {
	room  [2]int
	lines []string
}

// View implements [component.Component].
func (m *Model) View() string {
	if m.Width < 1 || m.Height < 1 {
		return ""
	}
	lines, title := m.body(), theme.Place(m.loc)
	if m.Width < 5 || m.Height < 3 {
		lines = append(lines, make([]string, m.Height)...)[:m.Height]
		for i, line := range lines {
			lines[i] = theme.Fit(line, m.Width)
		}
		return strings.Join(lines, "\n")
	}
	if m.loc == (client.Location{}) {
		title = "Preview"
	} else if m.quick {
		title = "Preview: " + theme.CutMiddle(safetext.Line(m.loc.Name()), m.Width-15)
	}
	return m.env.Theme.Box(theme.Frame{Title: title, Footer: m.footer(), Width: m.Width, Height: m.Height, Focused: !m.quick}, theme.Indent(1, lines))
}

func (m *Model) body() []string {
	t, width, height := m.env.Theme, m.room()[0], m.room()[1]
	switch {
	case m.loc == (client.Location{}):
		return t.Message(width, height, "Nothing to preview.")
	case m.doc == nil && m.problem != nil:
		return t.Message(width, height, "✗ This cannot be shown.", theme.Problem(m.problem))
	case m.doc == nil:
		return t.Message(width, height, "", "Reading…")
	case m.scrolls():
		var lines []string
		for _, r := range m.page.rows[:min(len(m.page.rows), height)] {
			lines = append(lines, m.drawRow(r, width))
		}
		return lines
	case m.sharp.image != nil && m.sharp.room == m.room():
		return m.env.Graphics.Reserve(m.sharp.image, width, height)
	case m.doc.picture != nil:
		if m.drawn.room != m.room() {
			m.drawn = drawnPicture{m.room(), drawPicture(t, m.doc.picture, width, height)}
		}
		return slices.Clone(m.drawn.lines)
	case m.doc.file.size > 0 && !m.quick:
		return t.Message(width, height, m.doc.notice, m.env.Keys.Key(keymap.Hex)+" shows its bytes.")
	}
	return t.Message(width, height, m.doc.notice)
}

func (m *Model) footer() string {
	t := m.env.Theme
	switch {
	case m.doc == nil:
		return ""
	case m.input != nil:
		label := "Search: "
		if m.forLine && m.hex {
			label = "Offset: "
		} else if m.forLine {
			label = "Line: "
		}
		return t.Accent.Render(label) + m.input.View(t, min(m.Width-14, 40), true)
	case m.search != nil:
		done := float64(m.search.done) / float64(max(m.doc.file.size, 1))
		return "Searching… " + theme.Percent(done) + "  " + t.Hints(m.env.Keys.Key(keymap.Close), "stop")
	case m.problem != nil:
		return t.Bad.Render("✗ " + theme.Problem(m.problem))
	case m.note != "":
		return t.Warn.Render(m.note)
	}
	about := m.doc.about
	if m.hex {
		about += " · hex"
	}
	if size := m.doc.file.size; m.scrolls() && (m.page.top > 0 || m.page.end < size) {
		about += " · " + theme.Percent(float64(m.page.end)/float64(size))
	}
	return about
}

// expand makes text that starts at a column safe to draw, with spaces for tabs.
func expand(text string, column int) string {
	var b strings.Builder
	for {
		before, after, tab := strings.Cut(text, "\t")
		before = safetext.Line(before)
		if b.WriteString(before); !tab {
			return b.String()
		}
		b.WriteString(theme.Blank(tabStop - (column+theme.Width(before))%tabStop))
		text, column = after, 0
	}
}

func (p page) widest() (width int) {
	for _, r := range p.rows {
		column := 0
		for _, span := range r.spans {
			column += theme.Width(expand(span.Text, column))
		}
		width = max(width, column)
	}
	return width
}

// piece returns how much of a span, from at on, is all marked or all unmarked.
func (r row) piece(at, length int) (n int, marked bool) {
	for _, mark := range r.marks {
		if mark[0] <= at && at < mark[1] {
			return min(length, mark[1]-at), true
		}
		if mark[0] > at {
			length = min(length, mark[0]-at)
		}
	}
	return length, false
}

func (m *Model) drawRow(r row, width int) string {
	var b strings.Builder
	at, column := 0, 0
	for _, span := range r.spans {
		for rest := span.Text; rest != "" && column <= m.left+width; {
			n, marked := r.piece(at, len(rest))
			text := expand(rest[:n], column)
			end := column + theme.Width(text)
			if end > m.left {
				text = ansi.Cut(text, max(m.left-column, 0), m.left+width+2-column)
				b.WriteString(m.style(span, marked).Render(text))
			}
			rest, at, column = rest[n:], at+n, end
		}
	}
	return theme.Cut(b.String(), width)
}

func (m *Model) style(span syntax.Span, marked bool) lipgloss.Style {
	t := m.env.Theme
	switch {
	case marked:
		return t.Marked.Reverse(true)
	case m.doc.folder && strings.HasSuffix(span.Text, "/"):
		return t.Folder
	}
	switch span.Class {
	case syntax.Comment:
		return t.Faint
	case syntax.String, syntax.Added:
		return t.Good
	case syntax.Number:
		return t.Warn
	case syntax.Keyword:
		return t.Folder
	case syntax.Name:
		return t.Accent
	case syntax.Removed:
		return t.Bad
	}
	return t.Plain
}
