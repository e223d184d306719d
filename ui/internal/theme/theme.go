// Package theme holds the browser's styles and the means to lay out text.
//
// Components draw with Unicode glyphs. [Theme.Finish] swaps those listed here
// for ASCII when the user asks for that.
package theme

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/charmbracelet/lipgloss"
	"github.com/muesli/termenv"
)

// Theme is a set of styles. Colour never carries a meaning alone.
type Theme struct {
	Plain  lipgloss.Style // the base for further styles
	Faint  lipgloss.Style // labels, and borders out of focus
	Strong lipgloss.Style
	Accent lipgloss.Style // keys, progress, and the border in focus
	Folder lipgloss.Style
	Marked lipgloss.Style
	Cursor lipgloss.Style // the selected row
	Good   lipgloss.Style
	Warn   lipgloss.Style
	Bad    lipgloss.Style

	Name    string          // "terminal", "dark" or "light"
	Profile termenv.Profile // the colours that may be used: termenv.Ascii for none
	ASCII   bool

	buttons *[]string // the keys of the hints drawn so far, during [Theme.KeyAt]
}

type palette struct{ accent, faint, marked, good, warn, bad lipgloss.Color }

var palettes = map[string]palette{
	"terminal": {accent: "6", marked: "3", good: "2", warn: "3", bad: "1"},
	"dark":     {"#6cb6eb", "#7f8796", "#e5c07b", "#98c379", "#e5c07b", "#ec7279"},
	"light":    {"#0b62a4", "#6e7781", "#9a5b00", "#1a7f37", "#9a5b00", "#c4232b"},
}

// New returns the named theme for the colours that the environment allows.
// It asks the terminal nothing.
func New(name string, ascii bool) (*Theme, error) {
	name = cmp.Or(strings.ToLower(name), "terminal")
	colours, ok := palettes[name]
	if !ok {
		return nil, fmt.Errorf("[ui] theme %q is not one of terminal, dark and light", name)
	}
	profile := allowedColours()
	if profile == termenv.Ascii {
		colours = palette{}
	}
	// Without colour, bold and reverse video must still get through.
	renderer := lipgloss.NewRenderer(io.Discard)
	renderer.SetColorProfile(min(profile, termenv.ANSI))
	renderer.SetHasDarkBackground(name != "light")
	plain := renderer.NewStyle()
	in := func(colour lipgloss.Color) lipgloss.Style {
		if colour == "" {
			return plain
		}
		return plain.Foreground(colour)
	}
	return &Theme{
		Plain:  plain,
		Faint:  in(colours.faint).Faint(colours.faint == ""),
		Strong: plain.Bold(true),
		Accent: in(colours.accent),
		Folder: in(colours.accent).Bold(true),
		Marked: in(colours.marked).Bold(true),
		Cursor: in(colours.accent).Reverse(true),
		Good:   in(colours.good),
		Warn:   in(colours.warn),
		Bad:    in(colours.bad),

		Name: name, Profile: profile, ASCII: ascii,
	}, nil
}

// allowedColours gives the basic ones to a terminal that termenv has not heard
// of, such as foot, mlterm or screen, where that would give it none.
func allowedColours() termenv.Profile {
	output, name := termenv.NewOutput(os.Stdout, termenv.WithTTY(true)), os.Getenv("TERM")
	monochrome := name == "" || name == "dumb" || strings.HasPrefix(name, "vt") || strings.HasSuffix(name, "-mono") || strings.HasSuffix(name, "-m")
	if monochrome || output.EnvNoColor() {
		return output.EnvColorProfile()
	}
	return min(output.EnvColorProfile(), termenv.ANSI)
}

// toASCII pairs each glyph with a character of the same width.
var toASCII = strings.NewReplacer(strings.Fields(`
	╭ + ╮ + ╰ + ╯ + ├ + ┤ + ─ - │ | ● * • * · - … ~ █ # ▒ = ░ . ■ # ▪ = □ .
	↑ ^ ↓ v → > ← < › > ‹ < ▲ ^ ▼ v ✓ + ✗ x × x – - ◐ | ◓ / ◑ - ◒ \`)...)

// Finish makes a frame ready for the terminal.
func (t *Theme) Finish(frame string) string {
	if !t.ASCII {
		return anchor(frame)
	}
	return anchor(strings.Map(func(r rune) rune {
		if r == '\ufffd' || r >= '␀' && r <= '␡' {
			return '?'
		}
		return r
	}, toASCII.Replace(frame)))
}

// Spinner returns a glyph that turns as step grows.
func Spinner(step int) string { return [...]string{"◐", "◓", "◑", "◒"}[step%4] }
