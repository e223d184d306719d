// Package dialog has the general dialogs: a question with choices, a prompt for
// text, a menu and a sheet of text. All text given to them must be safe to draw.
package dialog

import (
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/keymap"
	"ferry/ui/internal/component"
	"ferry/ui/internal/theme"
)

const (
	usualWidth = 66
	margin     = 2 // between the border and the text
)

// Choice is one answer to a [Question] or a [Sheet].
type Choice struct {
	Key   string // "Enter", "Esc" or a character
	Label string
	Do    func() tea.Cmd // nil only closes the question
	Stay  bool           // it changes the question without answering it
}

// takes reports whether key is the choice's. A capital is another key: Y asks
// for a sync, and pressing it twice must not accept one.
func (c Choice) takes(key component.Key) bool { return strings.ToLower(c.Key) == key.String() }

// The choices that do nothing.
var (
	Cancel  = Choice{Key: "Esc", Label: "cancel"}
	Dismiss = Choice{Key: "Esc", Label: "close"}
)

// box is what the dialogs have in common.
type box struct {
	component.Base
	env   *component.Env
	guard guard
}

// Init implements [component.Component].
func (b *box) Init() tea.Cmd { return b.guard.hold() }

// Scope implements [component.Component].
func (b *box) Scope() keymap.Scope { return keymap.Typing }

func (b *box) choose(choice Choice) tea.Cmd {
	if !choice.Stay {
		b.Close()
	}
	if choice.Do == nil {
		return nil
	}
	return choice.Do()
}

func (b *box) textWidth() int { return max(min(usualWidth, b.Width)-2-2*margin, 1) }

func (b *box) wrap(paragraphs []string) (lines []string) {
	for _, paragraph := range paragraphs {
		lines = append(lines, theme.Wrap(paragraph, b.textWidth())...)
	}
	return lines
}

// draw frames a body and the controls below it. In a low window the spacing
// goes first, then the end of the body.
func (b *box) draw(title string, body, controls []string) string {
	room := max(b.Height-2, 1)
	lines := append([]string{""}, body...)
	if len(body) > 0 {
		lines = append(lines, "")
	}
	if lines = append(lines, controls...); len(lines) > room {
		lines = append(lines[:0], body[:min(len(body), max(room-len(controls), 0))]...)
		lines = append(lines, controls[:min(len(controls), room)]...)
	} else if len(lines) < room {
		lines = append(lines, "")
	}
	width := min(usualWidth, b.Width)
	return b.env.Theme.Box(theme.Frame{Title: theme.CutMiddle(title, width-6), Width: width, Height: len(lines) + 2, Focused: true}, theme.Indent(margin, lines))
}
