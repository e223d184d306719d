package theme

import (
	"strings"
	"testing"

	"github.com/charmbracelet/x/ansi"
)

func TestTextFitsAnyWidth(t *testing.T) {
	for _, text := range []string{"", "a-rather-long-name.mov", "日本語のとても長い名前.mp4", "🎬🎬🎬 e\u0301te\u0301 👨‍👩‍👧", "\x1b[1mbold and long enough\x1b[0m"} {
		for width := -1; width < 30; width++ {
			for _, exact := range []string{Fit(text, width), FitRight(text, width), Centre(text, width), Fit(Spread(text, text, width), width)} {
				if Width(exact) != max(width, 0) {
					t.Errorf("%q is not %d wide", exact, width)
				}
			}
			for _, cut := range []string{CutStart(text, width), CutMiddle(text, width), Spread(text, text, width)} {
				if Width(cut) > max(width, 0) {
					t.Errorf("%q is wider than %d", cut, width)
				}
			}
		}
	}
	if got := CutMiddle("a-rather-long-name-0042.mov", 18); got != "a-rather-…0042.mov" {
		t.Errorf("got %q", got)
	}
}

func TestOverlayKeepsColumnsOverWideCharacters(t *testing.T) {
	for x := range 7 {
		back := []string{strings.Repeat("語", 5)}
		Overlay(back, []string{"abc"}, x, 0)
		if before, _, _ := strings.Cut(ansi.Strip(back[0]), "abc"); Width(before) != x || Width(back[0]) != 10 {
			t.Errorf("at %d: %q", x, ansi.Strip(back[0]))
		}
	}
}

func FuzzWidthAgreesWithTheLibrary(f *testing.F) {
	for _, text := range []string{"plain", "\x1b[1;38;5;9mred\x1b[m", "e\u0301", "\x1b[2Jx", "\x1b[1", "a\tb\x7f"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got, want := Width(text), ansi.StringWidth(text); got != want {
			t.Errorf("%q is %d wide, want %d", text, got, want)
		}
	})
}
