package preview

import (
	"strings"
	"testing"

	"ferry/ui/internal/syntax"
)

func BenchmarkScrollCode(b *testing.B) {
	code := textFile(strings.Repeat("\tif err := step(\"name\", 42); err != nil { // a remark\n", 10_000))
	l := textLayout{reader: &reader{file: code, ctx: b.Context()}, charset: charsetOf("a"), scanner: syntax.For("a.go", "")}
	for b.Loop() {
		scroll(l, code.size, code.size/2, 1, 50)
	}
}

func BenchmarkSearch(b *testing.B) {
	doc := &document{file: textFile(strings.Repeat("Some Text to look through\n", 400_000)), charset: charsetOf("a")}
	s := newSearch(doc, "absent", false, 0, false)
	b.SetBytes(largestStep)
	for b.Loop() {
		if _, err := s.look(b.Context(), extent{0, largestStep}); err != nil {
			b.Fatal(err)
		}
	}
}
