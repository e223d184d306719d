package preview

import (
	"regexp"
	"strings"
	"testing"

	"ferry/client/local"
	"ferry/internal/base/safetext"
	"ferry/ui/internal/component"
)

func FuzzAnyContentIsSafeToDraw(f *testing.F) {
	for _, seed := range []string{"a\t\"é\x1b[2J\n", "\xff\xfea\x00\x00\xd8\n", "\x00\x01", "GIF89a\x01\x00\x01\x00\x00\x00\x00", "e\u0301\u200d😀/*\r"} {
		f.Add(seed, "é")
	}
	styles := regexp.MustCompile("\x1b\\[[0-9;]*m")
	f.Fuzz(func(t *testing.T, content, query string) {
		d := view(t, local.New(), write(t, "a.go", content))
		d.Press("/")
		d.Send(component.Paste(query))
		for _, key := range []string{"enter", "N", "right", "end", "x", "n"} {
			d.Press(key)
			for line := range strings.SplitSeq(styles.ReplaceAllString(d.Env.Top().View(), ""), "\n") {
				if line != safetext.Line(line) {
					t.Fatalf("after %s, a line is %q", key, line)
				}
			}
		}
	})
}
