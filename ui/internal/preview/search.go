package preview

import (
	"bytes"
	"context"
	"encoding/hex"
	"slices"
	"strings"
	"unicode"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/internal/base/safetext"
	"ferry/ui/internal/component"
)

const (
	firstStep   = 256 << 10
	largestStep = 8 << 20
)

// extent is a range of a file.
type extent struct{ from, to int64 }

// query is text to search for.
type query string

// needles returns the folded spellings of the query. Folding covers ASCII;
// other letters match as typed, in lower case, in upper case and capitalised.
func (q query) needles(c charset) [][]byte {
	if q == "" {
		return nil
	}
	capitalised := []rune(strings.ToLower(string(q)))
	capitalised[0] = unicode.ToUpper(capitalised[0])
	var needles [][]byte
	for _, text := range []string{string(q), strings.ToLower(string(q)), strings.ToUpper(string(q)), string(capitalised)} {
		for _, spelling := range c.encode(text) {
			needles = append(needles, c.fold(spelling))
		}
	}
	slices.SortFunc(needles, bytes.Compare)
	return slices.CompactFunc(needles, bytes.Equal)
}

// in returns the ranges of a decoded line that match.
func (q query) in(line string) (marks [][2]int) {
	for _, needle := range q.needles(charset{}) {
		folded := charset{}.fold([]byte(line))
		for at := 0; ; {
			i := bytes.Index(folded[at:], needle)
			if i < 0 {
				break
			}
			at += i + len(needle)
			marks = append(marks, [2]int{at - len(needle), at})
		}
	}
	return marks
}

// search goes once round a file, a step at a time.
type search struct {
	file     *file
	charset  charset
	needles  [][]byte
	raw      []byte // bytes given in hex, which are not folded
	backward bool
	left     []extent // where a match may still start
	step     int64
	done     int64
	stop     context.CancelFunc

	line, newlines int64 // if a line is sought: its number, and how far the count has come
}

func newSearch(doc *document, q query, inHex bool, from int64, backward bool) *search {
	from = min(from+from%int64(doc.charset.unit()), doc.file.size)
	s := &search{file: doc.file, charset: doc.charset, needles: q.needles(doc.charset), backward: backward, step: firstStep}
	if s.left = []extent{{from, doc.file.size}, {0, from}}; backward {
		slices.Reverse(s.left)
	}
	if raw, err := hex.DecodeString(strings.ReplaceAll(string(q), " ", "")); inHex && err == nil {
		s.raw = raw
	}
	return s
}

// take returns the next range to look in, or false when none is left.
func (s *search) take() (extent, bool) {
	for len(s.left) > 0 && s.left[0].from == s.left[0].to {
		s.left = s.left[1:]
	}
	if len(s.left) == 0 {
		return extent{}, false
	}
	rest := &s.left[0]
	part := *rest
	if s.backward {
		part.from = max(part.from, (part.to-s.step)&^1)
		rest.to = part.from
	} else {
		part.to = min(part.to, part.from+s.step)
		rest.from = part.to
	}
	s.step = min(2*s.step, largestStep)
	return part, true
}

// look returns the nearest match that starts in part, or the zero extent.
func (s *search) look(ctx context.Context, part extent) (best extent, err error) {
	longest := len(s.raw)
	for _, needle := range s.needles {
		longest = max(longest, len(needle))
	}
	data, err := s.file.fetch(ctx, part.from, min(part.to+int64(longest), s.file.size))
	if err != nil {
		return extent{}, err
	}
	if s.line > 0 {
		return s.count(data, part.from), nil
	}
	try := func(c charset, needle []byte) {
		find := c.index
		if s.backward {
			find = c.lastIndex
		}
		i := find(data[:min(int(part.to-part.from)+len(needle)-1, len(data))], needle)
		if at := part.from + int64(i); i >= 0 && (best == extent{} || s.backward == (at > best.from)) {
			best = extent{at, at + int64(len(needle))}
		}
	}
	if len(s.raw) > 0 {
		try(charset{}, s.raw)
	}
	s.charset.fold(data)
	for _, needle := range s.needles {
		try(s.charset, needle)
	}
	return best, nil
}

// find starts a search from the last match if that is in view, else from the top row.
func (m *Model) find(backward bool) tea.Cmd {
	m.stopSearch()
	if m.query == "" || !m.scrolls() {
		return nil
	}
	from := m.page.top
	if m.match != (extent{}) && m.match.from >= m.page.top && m.match.from < m.page.end {
		if from = m.match.from; !backward {
			from++
		}
	}
	ctx, stop := context.WithCancel(m.ctx)
	m.search = newSearch(m.doc, m.query, m.hex, from, backward)
	m.search.stop = stop
	return m.searchOn(ctx, m.search)
}

func (m *Model) searchOn(ctx context.Context, s *search) tea.Cmd {
	part, more := s.take()
	if !more {
		if m.stopSearch(); s.line > 0 {
			return m.showLastLine(s)
		}
		m.note = "Not found: " + safetext.Line(string(m.query))
		return nil
	}
	return component.Do(func() (extent, error) { return s.look(ctx, part) }, func(match extent, err error) tea.Cmd {
		if ctx.Err() != nil {
			return nil
		}
		if s.done += part.to - part.from; err == nil && match == (extent{}) {
			return m.searchOn(ctx, s)
		}
		m.stopSearch()
		if m.problem = err; err != nil {
			return nil
		} else if s.line > 0 {
			return m.showLine(match.to)
		}
		if len(s.left) == 1 {
			m.note = "The search went round the end of the file."
		}
		m.match = match
		return m.ask(move{jump: true, to: match.from, reveal: true})
	})
}

func (m *Model) stopSearch() {
	if m.search != nil {
		m.search.stop()
		m.search = nil
	}
}
