package preview

import (
	"slices"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/charmbracelet/x/ansi"

	"ferry/ui/internal/syntax"
	"ferry/ui/internal/theme"
)

// wrapLayout breaks the rows of a textLayout to fit a width, after a blank where it can.
type wrapLayout struct {
	text  textLayout
	width int

	// The line that was last looked at. Each of its rows has a start in the
	// decoded text and one in the file, and the last of each is the line's end.
	cuts   []int
	starts []int64
}

// locate returns which row of its line has offset.
func (w *wrapLayout) locate(offset int64) int {
	if last := len(w.starts) - 1; last < 0 || offset < w.starts[0] || offset >= w.starts[last] {
		start := w.text.rowStart(offset)
		if last >= 0 && offset == w.starts[last] && offset < w.text.size {
			start = offset
		}
		w.load(start)
	}
	row, exact := slices.BinarySearch(w.starts, offset)
	if !exact {
		row--
	}
	return min(max(row, 0), len(w.starts)-2)
}

func (w *wrapLayout) load(start int64) {
	end := w.text.nextRow(start)
	line, data := w.text.line(start, end), w.text.read(start, end)
	stored := func(text string) int { return len(text) }
	if w.text.utf16 != nil {
		stored = func(text string) int { return 2 * len(utf16.Encode([]rune(text))) }
	} else if !utf8.Valid(data) && isLatin1(data) {
		stored = utf8.RuneCountInString
	}
	w.cuts, w.starts = []int{0}, []int64{start}
	for at := 0; ; {
		n := firstRow(line[at:], w.width)
		if start += int64(stored(line[at : at+n])); at+n == len(line) || start >= end {
			break
		}
		at += n
		w.cuts, w.starts = append(w.cuts, at), append(w.starts, start)
	}
	w.cuts, w.starts = append(w.cuts, len(line)), append(w.starts, end)
}

// firstRow returns how many bytes of text go in one row: at least one character.
func firstRow(text string, width int) int {
	afterBlank := 0
	for at, column := 0, 0; at < len(text); {
		size, cells := 1, 1
		if text[at] < ' ' || text[at] > '~' || at+1 < len(text) && text[at+1] > '~' {
			cluster, _ := ansi.FirstGraphemeCluster(text[at:], ansi.GraphemeWidth)
			size, cells = len(cluster), theme.Width(expand(cluster, column))
		}
		if column += cells; column > width && afterBlank > at/2 {
			return afterBlank
		} else if column > width && at > 0 {
			return at
		}
		if at += size; text[at-1] == ' ' {
			afterBlank = at
		}
	}
	return len(text)
}

func (w *wrapLayout) rowStart(offset int64) int64 {
	row := w.locate(offset)
	return w.starts[row]
}

func (w *wrapLayout) nextRow(start int64) int64 {
	row := w.locate(start)
	return w.starts[row+1]
}

func (w *wrapLayout) rows(top int64) func(start, end int64) row {
	draw, drawnAt := w.text.rows(w.text.rowStart(top)), int64(-1)
	var whole row
	return func(start, _ int64) row {
		i := w.locate(start)
		if drawnAt != w.starts[0] {
			whole, drawnAt = draw(w.starts[0], w.starts[len(w.starts)-1]), w.starts[0]
		}
		return whole.part(w.cuts[i], w.cuts[i+1])
	}
}

// part returns a range of the row's text as a row.
func (r row) part(from, to int) (part row) {
	at := 0
	for _, span := range r.spans {
		if first, last := max(from-at, 0), min(to-at, len(span.Text)); first < last {
			part.spans = append(part.spans, syntax.Span{Text: span.Text[first:last], Class: span.Class})
		}
		at += len(span.Text)
	}
	for _, mark := range r.marks {
		part.marks = append(part.marks, [2]int{mark[0] - from, mark[1] - from})
	}
	return part
}
