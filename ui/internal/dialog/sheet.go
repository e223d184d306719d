package dialog

import (
	"fmt"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/keymap"
	"ferry/ui/internal/component"
	"ferry/ui/internal/theme"
)

const sheetWidth = 100

// Sheet is a dialog with text to scroll through, such as the help or a plan.
type Sheet struct {
	box
	title   string
	layout  func(width int) []string
	choices []Choice
	lines   []string
	top     int
	tall    bool // it takes the whole height, and so looks best at the whole width
}

// NewSheet returns a sheet whose lines layout makes for a given width.
// The choice for Esc comes last.
func NewSheet(env *component.Env, title string, layout func(width int) []string, choices ...Choice) *Sheet {
	if len(choices) == 0 {
		choices = []Choice{Dismiss}
	}
	return &Sheet{box: box{env: env}, title: title, layout: layout, choices: choices}
}

// Interrupt is [Question.Interrupt] for a sheet.
func (s *Sheet) Interrupt() {
	s.guard.up = true
	s.env.Interrupt(s)
}

// Scope implements [component.Component].
func (s *Sheet) Scope() keymap.Scope { return keymap.Sheet }

func (s *Sheet) frameWidth() int {
	if s.Width < usualWidth || s.tall && s.Width <= sheetWidth {
		return s.Width
	}
	return min(sheetWidth, s.Width-4)
}

func (s *Sheet) page() int { return max(min(len(s.lines), s.Height-4), 1) }

// Resize implements [component.Component].
func (s *Sheet) Resize(width, height int) {
	s.box.Resize(width, height)
	for _, s.tall = range []bool{false, true} {
		if s.lines = s.layout(max(s.frameWidth()-2-2*margin, 1)); len(s.lines) < height-4 {
			break
		}
	}
	s.scroll(0)
}

func (s *Sheet) scroll(rows int) { s.top = max(min(s.top+rows, len(s.lines)-s.page()), 0) }

// Update implements [component.Component].
func (s *Sheet) Update(msg tea.Msg) tea.Cmd {
	s.scroll(component.Movement(msg, s.page(), len(s.lines)))
	key, ok := msg.(component.Key)
	if !ok {
		return nil
	} else if !s.guard.admits(key) && key.Action != keymap.Close {
		return s.guard.hold()
	}
	if choice, ok := pick(s.choices, key); ok {
		return s.choose(choice)
	} else if key.Action == keymap.Close || key.Action == keymap.CloseViewer {
		return s.choose(s.choices[len(s.choices)-1])
	}
	return nil
}

// View implements [component.Component].
func (s *Sheet) View() string {
	t, end := s.env.Theme, min(s.top+s.page(), len(s.lines))
	var lines, hints []string
	if s.Height >= 5 {
		lines = append(lines, "")
	}
	height := s.page() + 2 + 2*len(lines)
	lines = append(lines, theme.Indent(margin, s.lines[s.top:end])...)
	for i, choice := range s.choices {
		hints = append(hints, keyOf(s.choices, i), choice.Label)
	}
	footer := t.Hints(hints...)
	width := s.frameWidth()
	if len(s.lines) > s.page() { // as much about scrolling as fits beside the choices
		position := t.Faint.Render(fmt.Sprintf("  %d–%d of %d", s.top+1, end, len(s.lines)))
		for _, more := range []string{"  " + t.Hints("↑↓", "scroll") + position, position, "  " + t.Hints("↑↓", "")} {
			if theme.Width(footer+more) <= width-6 {
				footer += more
				break
			}
		}
	}
	if s.guard.up {
		footer = ""
	}
	return t.Box(theme.Frame{Title: fitTitle(s.title, width), Footer: footer, Width: width, Height: height, Focused: true}, lines)
}
