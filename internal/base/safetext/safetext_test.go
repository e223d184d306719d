package safetext

import (
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/charmbracelet/x/ansi"
)

var lines = map[string]string{
	"plain.txt":          "plain.txt",
	"映画 🎬 é":             "映画 🎬 é",
	"a\nb\tc\r":          "a␊b␉c␍",
	"\x1b]0;title\x07":   "␛]0;title␇",
	"\u009b31m\x7f":      "�31m␡",
	"bad\xff\x9bbytes":   "bad��bytes",
	"photo\u202egnp.exe": "photo�gnp.exe",
	"a\u2028b":           "a�b",
}

func TestLine(t *testing.T) {
	for in, want := range lines {
		if got := Line(in); got != want {
			t.Errorf("Line(%q) = %q, want %q", in, got, want)
		}
	}
}

func FuzzLine(f *testing.F) {
	for in := range lines {
		f.Add(in)
	}
	f.Fuzz(func(t *testing.T, in string) {
		got := Line(in)
		if !utf8.ValidString(got) || strings.ContainsFunc(got, unicode.IsControl) || ansi.Strip(got) != got {
			t.Errorf("Line(%q) = %q, which a terminal would act on", in, got)
		}
		if utf8.RuneCountInString(got) != utf8.RuneCountInString(in) {
			t.Errorf("Line(%q) = %q, which hides something", in, got)
		}
	})
}
