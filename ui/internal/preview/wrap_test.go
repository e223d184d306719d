package preview

import (
	"context"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"ferry/client/local"
	"ferry/ui/internal/theme"
)

func TestWrapping(t *testing.T) {
	d := view(t, local.New(), write(t, "f", strings.Repeat("word ", 15)+"straddles "+strings.Repeat("x", 3000)+"needle\nlast\n"))
	d.Sees("word   │", "│ straddles xxx")
	d.Press("down")
	d.Sees("─╮\n│ straddles")
	d.Press("/")
	d.Type("needle")
	d.Press("enter")
	d.Sees("xneedle", "│ last")
	d.Press("w")
	d.Sees("word …", "│ last")
	d.FitsAnySize()
}

func TestWrappedRowsFitAndLoseNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := "é" + strings.Join(rapid.SliceOfN(rapid.SampledFrom([]string{"a", "word ", " ", "\t", "é", "日", "😀", "e\u0301", "\x1b", "\n"}), 0, 60).Draw(t, "text"), "")
		data, c, width := text, charsetOf("a"), rapid.IntRange(4, 12).Draw(t, "width")
		if rapid.Bool().Draw(t, "UTF-16") {
			data, c = utf16LE(data), charsetOf("\xff\xfe")
		}
		l := &wrapLayout{text: textLayout{reader: &reader{file: textFile(data), ctx: context.Background()}, charset: c}, width: width}
		draw, joined := l.rows(0), ""
		for start := int64(0); start < l.text.size; start = l.nextRow(start) {
			end, shown := l.nextRow(start), ""
			for _, span := range draw(start, end).spans {
				shown += span.Text
			}
			if l.rowStart(end-1) != start || shown != l.text.line(start, end) || theme.Width(expand(shown, 0)) > width {
				t.Fatalf("the row from %d to %d shows %q", start, end, shown)
			}
			joined += shown
		}
		if joined != strings.ReplaceAll(text, "\n", "") {
			t.Fatalf("the rows are %q", joined)
		}
	})
}

func TestGoingToALine(t *testing.T) {
	for _, content := range []string{numbered(40_000), utf16LE("\ufeff" + numbered(40_000))} {
		d := view(t, local.New(), write(t, "f", content))
		for _, c := range [][2]string{
			{"39,000", "─╮\n│ line 39000."}, {"2", "─╮\n│ line 2."}, {"1", "─╮\n│ line 1."}, {"40000", "line 40000."},
			{"40001", "only 40,000 lines"}, {"0", "Not a line number: 0"},
		} {
			d.Type("g" + c[0])
			d.Press("enter")
			d.Sees(c[1])
		}
		d.Type("xg0x1a0")
		d.Press("enter")
		d.Sees("─╮\n│ 0001a0")
	}
}
