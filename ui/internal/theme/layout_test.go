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

func TestAShortenedPathKeepsItsFileName(t *testing.T) {
	message := "/home/al/" + strings.Repeat("deep/", 40) + "clip.mov: no space left; free some, and try again"
	if got := Shorten(message, 56); got != "…/deep/clip.mov: no space left; free some, and try again" {
		t.Errorf("got %q", got)
	}
	if got := Shorten(message, 20); got != "…/clip.mov: no spac…" {
		t.Errorf("got %q", got)
	}
	if got := Shorten("/d/"+strings.Repeat("n", 300)+".mov: too long", 60); Width(got) != 60 || !strings.HasSuffix(got, "n.mov: too long") {
		t.Errorf("got %q", got)
	}
	if got := WrapWithin(message, 40, 2); len(got) != 2 || !strings.Contains(got[0]+got[1], "clip.mov") || !strings.HasSuffix(got[1], "again") {
		t.Errorf("got %q", got)
	}
}

func TestColumnsAreNamedAfterDisputedText(t *testing.T) {
	for line, want := range map[string]string{
		"│ café ✓ Привет │":   "│ café ✓ Привет │",
		"│ok 👍🏽.txt│":         "│ok 👍🏽\x1b[7G.txt│",
		"│🙂\u200d↔️ e\u0301│": "│🙂\u200d↔️\x1b[4G e\u0301\x1b[6G│",
	} {
		if got := anchorLine(line); got != want || Width(anchor(line)) != Width(line) {
			t.Errorf("%q is drawn as %q, want %q", line, got, want)
		}
	}
}
