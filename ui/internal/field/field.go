// Package field is a line of editable text that keeps every byte it is given,
// as a file name needs.
package field

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/charmbracelet/bubbles/cursor"
	"github.com/charmbracelet/bubbles/textinput"
	tea "github.com/charmbracelet/bubbletea"

	"ferry/internal/base/pathlimit"
	"ferry/internal/base/safetext"
	"ferry/ui/internal/component"
	"ferry/ui/internal/theme"
)

// Field is a text input.
type Field struct {
	Placeholder string
	Secret      bool // draw dots in place of the text
	input       textinput.Model
	overfull    bool // the last input was a paste that did not fit
}

// New returns a field that holds text, with the caret at its end.
func New(text string) *Field {
	f := &Field{input: textinput.New()}
	f.input.Cursor.SetMode(cursor.CursorStatic)
	f.input.KeyMap.Paste.SetEnabled(false)
	f.input.Focus()
	f.Set(text)
	return f
}

// Set replaces the text, and puts the caret at its end.
func (f *Field) Set(text string) {
	f.input.SetValue(escape(text))
	f.input.CursorEnd()
}

// CaretBefore puts the caret before the last part of the text.
func (f *Field) CaretBefore(end string) {
	f.input.SetCursor(utf8.RuneCountInString(f.input.Value()) - utf8.RuneCountInString(escape(end)))
}

// Overfull reports whether the field shows that it refused a paste, in place of its text.
func (f *Field) Overfull() bool { return f.overfull }

// Value returns the text.
func (f *Field) Value() string { return unescape(f.input.Value()) }

// Update edits the text by a [component.Key] or a [component.Paste], and
// reports whether it changed.
func (f *Field) Update(msg tea.Msg) bool {
	before := f.input.Value()
	switch msg := msg.(type) {
	case component.Key:
		f.overfull = false
		f.input, _ = f.input.Update(msg.KeyMsg)
	case component.Paste:
		if f.overfull = len(f.Value())+len(msg) > pathlimit.MaxBytes; f.overfull {
			return false
		}
		text := escape(strings.TrimRight(string(msg), "\r\n"))
		f.input, _ = f.input.Update(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune(text), Paste: true})
	}
	return f.input.Value() != before
}

// View draws the field at exactly width, with the caret if it has the focus.
func (f *Field) View(t *theme.Theme, width int, focused bool) string {
	if f.overfull && focused {
		return theme.Fit(t.Bad.Render(fmt.Sprintf("Not pasted: more than %d KiB", pathlimit.MaxBytes>>10)), width)
	}
	runes, at := []rune(f.input.Value()), f.input.Position()
	show := func(part []rune) string {
		if f.Secret {
			return strings.Repeat("•", len(part))
		}
		return safetext.Line(unescape(string(part)))
	}
	placeholder := ""
	if len(runes) == 0 {
		placeholder = t.Faint.Render(f.Placeholder)
	}
	if !focused {
		return theme.Fit(show(runes)+placeholder, width)
	}
	caret, after := " ", ""
	if at < len(runes) {
		caret, after = show(runes[at:at+1]), show(runes[at+1:])
	}
	before := theme.CutStart(show(runes[:at]), width-theme.Width(caret)-min(theme.Width(after), width/3))
	return theme.Fit(before+t.Cursor.Render(caret)+after+placeholder, width)
}

// textinput drops controls and invalid UTF-8, so such bytes are carried
// through it as the last 256 code points, which are private.
const escapes = utf8.MaxRune - 0xff

func escape(text string) string {
	var b strings.Builder
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		char := text[:size]
		if text = text[size:]; r < escapes && r != utf8.RuneError && safetext.Line(char) == char {
			b.WriteString(char)
			continue
		}
		for i := range size {
			b.WriteRune(escapes + rune(char[i]))
		}
	}
	return b.String()
}

func unescape(text string) string {
	var b strings.Builder
	for _, r := range text {
		if r >= escapes {
			b.WriteByte(byte(r - escapes))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}
