// Package dialog has the general dialogs: a question with choices, a prompt for
// text, a menu and a sheet of text. All text given to them must be safe to draw.
package dialog

import (
	"slices"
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
	Key     string // "Enter", "Esc" or a character
	Label   string
	Do      func() tea.Cmd // nil only closes the question
	Stay    bool           // it changes the question without answering it
	Default bool           // Enter takes it in place of the last choice; it must lose nothing
}

// takes reports whether key is the choice's. A capital is another key: Y asks
// for a sync, and pressing it twice must not accept one.
func (c Choice) takes(key component.Key) bool { return strings.ToLower(c.Key) == key.String() }

// byDefault returns the index of the choice that Enter takes.
func byDefault(choices []Choice) int {
	if at := slices.IndexFunc(choices, func(c Choice) bool { return c.Key == "Enter" || c.Default }); at >= 0 {
		return at
	}
	return len(choices) - 1
}

// keyOf says which keys take a choice.
func keyOf(choices []Choice, i int) string {
	if key := choices[i].Key; i != byDefault(choices) || key == "Enter" || len(choices) == 1 {
		return key
	}
	return "Enter/" + choices[i].Key
}

// pick returns the choice that a key makes. Besides their own keys, all take Enter and a plain no.
func pick(choices []Choice, key component.Key) (Choice, bool) {
	if at := slices.IndexFunc(choices, func(c Choice) bool { return c.takes(key) }); at >= 0 {
		return choices[at], true
	}
	at := byDefault(choices)
	if at == 0 && key.Type != tea.KeyEnter { // the first choice is the yes
		at = len(choices) - 1
	}
	return choices[at], key.Type == tea.KeyEnter || key.String() == "n"
}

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
	return b.env.Theme.Box(theme.Frame{Title: fitTitle(title, width), Width: width, Height: len(lines) + 2, Focused: true}, theme.Indent(margin, lines))
}

func fitTitle(title string, width int) string {
	if strings.Contains(title, "/") {
		return theme.Shorten(title, width-6)
	}
	return theme.CutMiddle(title, width-6)
}
