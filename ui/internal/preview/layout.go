package preview

import (
	"fmt"
	"strings"

	"ferry/ui/internal/syntax"
)

// layout divides a file into rows, starting from any offset.
type layout interface {
	rowStart(offset int64) int64 // of the row that has offset
	nextRow(start int64) int64
	// rows draws the rows from start on, one for each call.
	rows(start int64) func(start, end int64) row
}

// row is one line of the screen. Its text is not yet safe to draw.
type row struct {
	spans []syntax.Span
	marks [][2]int // the ranges of the text that match the search
}

// page is what is on the screen.
type page struct {
	top, end    int64
	rows        []row
	matchColumn int
}

// scroll returns the page that is some rows away from the one at offset. It
// does not scroll further than it takes to show the last row.
func scroll(l layout, size, offset int64, by, height int) page {
	top := l.rowStart(min(offset, max(size-1, 0)))
	for ; by > 0 && l.nextRow(top) < size; by-- {
		top = l.nextRow(top)
	}
	for ; by < 0 && top > 0; by++ {
		top = l.rowStart(top - 1)
	}
	filled := 0
	for at := top; at < size && filled < height; at = l.nextRow(at) {
		filled++
	}
	for ; filled < height && top > 0; filled++ {
		top = l.rowStart(top - 1)
	}
	p, draw := page{top: top, end: top}, l.rows(top)
	for p.end < size && len(p.rows) < height {
		next := l.nextRow(p.end)
		p.rows, p.end = append(p.rows, draw(p.end, next)), next
	}
	return p
}

const (
	// A longer line is broken at multiples of this, so that its rows are the
	// same whether they are reached from above or from below.
	longLine = 4096

	// lookBack is how far above the page a comment or a string may begin.
	lookBack = 64 << 10
)

type textLayout struct {
	*reader
	charset
	scanner syntax.Scanner
	query   query
	pointed extent // the row that starts in it stands out
}

// whole moves an offset back to the start of its character.
func (t textLayout) whole(offset int64) int64 {
	for limit := max(offset-3, 0); offset > limit && t.continues(t.read(offset, offset+2)); {
		if offset -= int64(t.unit()); t.utf16 != nil {
			break
		}
	}
	return offset
}

func (t textLayout) nextRow(start int64) int64 {
	limit := (start + 2*longLine - 1) / longLine * longLine
	if i := t.index(t.read(start, limit), t.newline); i >= 0 {
		return start + int64(i+len(t.newline))
	}
	if limit >= t.size || t.err != nil {
		return t.size
	}
	return t.whole(limit)
}

func (t textLayout) rowStart(offset int64) int64 {
	base := offset - offset%longLine
	start, from := t.whole(base), max(base-longLine, 0)
	if i := t.lastIndex(t.read(from, offset), t.newline); i >= 0 {
		start = from + int64(i+len(t.newline))
	}
	for next := t.nextRow(start); next <= offset && next < t.size; next = t.nextRow(start) {
		start = next
	}
	return start
}

func (t textLayout) line(start, end int64) string {
	return strings.TrimSuffix(strings.TrimSuffix(t.decode(t.read(start, end)), "\n"), "\r")
}

func (t textLayout) rows(top int64) func(start, end int64) row {
	if t.scanner.Knows() {
		for at := t.rowStart(max(top-lookBack, 0)); at < top; {
			next := t.nextRow(at)
			t.scanner.Line(t.line(at, next))
			at = next
		}
	}
	return func(start, end int64) row {
		line := t.line(start, end)
		if start >= t.pointed.from && start < t.pointed.to {
			return row{t.scanner.Line(line), [][2]int{{0, len(line)}}}
		}
		return row{t.scanner.Line(line), t.query.in(line)}
	}
}

type hexLayout struct {
	*reader
	perRow int64
	digits int
	match  extent
}

func newHexLayout(r *reader, width int, match extent) hexLayout {
	h := hexLayout{reader: r, perRow: 16, digits: max(len(fmt.Sprintf("%x", r.size)), 6), match: match}
	for h.perRow > 4 && h.digits+4*int(h.perRow)+3 > width {
		h.perRow /= 2
	}
	return h
}

func (h hexLayout) rowStart(offset int64) int64 { return offset - offset%h.perRow }

func (h hexLayout) nextRow(start int64) int64 { return min(start+h.perRow, h.size) }

func (h hexLayout) rows(int64) func(start, end int64) row {
	return func(start, end int64) row {
		data := h.read(start, end)
		letters := make([]byte, len(data))
		for i, b := range data {
			if letters[i] = b; b < ' ' || b > '~' {
				letters[i] = '.'
			}
		}
		codes := fmt.Sprintf("%-*s ", 3*h.perRow, fmt.Sprintf("% x", data))
		drawn := row{spans: []syntax.Span{
			{Text: fmt.Sprintf("%0*x  ", h.digits, start), Class: syntax.Comment},
			{Text: codes},
			{Text: string(letters), Class: syntax.Name},
		}}
		if from, to := int(max(h.match.from, start)-start), int(min(h.match.to, end)-start); from < to {
			left, right := h.digits+2, h.digits+2+len(codes)
			drawn.marks = [][2]int{{left + 3*from, left + 3*to - 1}, {right + from, right + to}}
		}
		return drawn
	}
}
