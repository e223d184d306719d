package syntax

import (
	"strings"
	"testing"
)

func TestSpans(t *testing.T) {
	for _, c := range [][3]string{
		{"a.go", "if x1 == 42 { // \"no\"", "K(if) x1 == 0(42) { C(// \"no\")"},
		{"a.go", "/* a\nif */ \"\\\"//\" `\nif`", "C(/* a)\nC(if */) S(\"\\\"//\") S(`)\nS(if`)"},
		{"run", "#!/usr/bin/env bash\necho $# don't # x", "C(#!/usr/bin/env bash)\necho $# don't C(# x)"},
		{"a.JSON", `{"a": "b", "c": null}`, `{N("a"): S("b"), N("c"): K(null)}`},
		{"a.yml", "- my-key: http://x", "- N(my-key): http://x"},
		{"a.html", `<a href="x">it's 2</a>`, `<N(a) href=S("x")>it's 2</N(a)>`},
		{"a.txt", "if 1 // x", "if 1 // x"},
	} {
		lines := strings.Split(c[1], "\n")
		scanner := For(c[0], lines[0])
		for i, line := range lines {
			lines[i] = ""
			for _, span := range scanner.Line(line) {
				if span.Class != Plain {
					span.Text = string(" CS0KN+-"[span.Class]) + "(" + span.Text + ")"
				}
				lines[i] += span.Text
			}
		}
		if got := strings.Join(lines, "\n"); got != c[2] {
			t.Errorf("%s: got %q, want %q", c[0], got, c[2])
		}
	}
}

func FuzzSpansAreTheLine(f *testing.F) {
	for _, kind := range []string{"go", "py", "yaml", "html", "md", "rs"} {
		f.Add(kind, "a: \"b\\")
	}
	f.Fuzz(func(t *testing.T, kind, line string) {
		scanner := For("a."+kind, line)
		var joined strings.Builder
		for _, span := range scanner.Line(line) {
			joined.WriteString(span.Text)
		}
		if joined.String() != line {
			t.Errorf("%q became %q", line, joined.String())
		}
	})
}
