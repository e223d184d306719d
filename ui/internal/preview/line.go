package preview

import (
	"context"
	"strconv"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/internal/base/safetext"
	"ferry/internal/wording"
)

// goTo goes to the line whose number was typed, or in hex to the offset.
func (m *Model) goTo(text string) tea.Cmd {
	m.stopSearch()
	if text = strings.TrimSpace(text); text == "" {
		return nil
	} else if m.hex {
		return m.goToOffset(text)
	}
	line, err := strconv.ParseInt(strings.ReplaceAll(text, ",", ""), 10, 64)
	if err != nil || line < 1 {
		m.note = "Not a line number: " + safetext.Line(text)
		return nil
	} else if line == 1 {
		return m.showLine(0)
	}
	// A newline that ends the file starts no line.
	counted := extent{0, max(m.doc.file.size-int64(len(m.doc.charset.newline)), 0)}
	ctx, stop := context.WithCancel(m.ctx)
	m.search = &search{file: m.doc.file, charset: m.doc.charset, left: []extent{counted}, step: firstStep, stop: stop, line: line}
	return m.searchOn(ctx, m.search)
}

func (m *Model) goToOffset(text string) tea.Cmd {
	offset, err := strconv.ParseInt(strings.TrimPrefix(strings.ToLower(text), "0x"), 16, 64)
	if err != nil || offset < 0 || offset >= m.doc.file.size {
		m.note = "Not a hex offset in this file: " + safetext.Line(text)
		return nil
	}
	m.match = extent{offset, offset + 1}
	return m.ask(move{jump: true, to: offset})
}

func (m *Model) showLine(start int64) tea.Cmd {
	m.left = 0
	return m.ask(move{jump: true, to: start, point: true})
}

func (m *Model) showLastLine(s *search) tea.Cmd {
	m.note = "The file has only " + wording.Count(s.newlines+1, "line") + "."
	return m.ask(move{jump: true, to: m.doc.file.size})
}

// count goes through the next part of the file, and returns the newline before
// the wanted line if that is in it.
func (s *search) count(data []byte, from int64) extent {
	for at := 0; ; {
		i := s.charset.index(data[at:], s.charset.newline)
		if i < 0 {
			return extent{}
		}
		at += i + len(s.charset.newline)
		if s.newlines++; s.newlines == s.line-1 {
			return extent{from + int64(at-len(s.charset.newline)), from + int64(at)}
		}
	}
}
