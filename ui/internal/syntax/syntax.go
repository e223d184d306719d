// Package syntax finds the comments, strings, numbers and keywords in a line.
//
// It is a small scanner and not a set of grammars, because a viewer starts in
// the middle of huge files, and because registering grammars slows every start
// of the program.
package syntax

import (
	"slices"
	"strings"
)

// Class says what a piece of text is.
type Class uint8

// The classes.
const (
	Plain Class = iota
	Comment
	String
	Number
	Keyword
	Name // a key, a tag or a heading
	Added
	Removed
)

// Span is a piece of a line.
type Span struct {
	Text  string
	Class Class
}

// region is text between two marks.
type region struct {
	open, close string // a close of "" is the end of the line
	class       Class
	escapes     bool // a backslash hides the next character
	multiline   bool
	wordStart   bool // it cannot open inside a word: $#, don't
}

type language struct {
	regions  []region // longer marks first
	lines    []region // whose open marks a whole line that starts with it
	keywords string
	anyCase  bool
	keys     bool // a word or string before : or = is a Name
	tags     bool
	prose    bool // numbers are words like any other
}

// Scanner reads the lines of one text in order. The zero value finds nothing.
type Scanner struct {
	language
	words  map[string]bool
	inside *region
}

// For returns a scanner for the file with that name and first line.
func For(name, firstLine string) Scanner {
	s := Scanner{language: languageOf(name, firstLine), words: map[string]bool{}}
	for word := range strings.FieldsSeq(s.keywords) {
		s.words[word] = true
	}
	return s
}

// Knows reports whether the scanner has a language.
func (s *Scanner) Knows() bool { return len(s.regions)+len(s.lines) > 0 }

// Line splits the next line into spans, which together are the line.
func (s *Scanner) Line(line string) []Span {
	if !s.Knows() {
		return []Span{{line, Plain}}
	}
	if i := slices.IndexFunc(s.lines, func(r region) bool { return strings.HasPrefix(line, r.open) }); i >= 0 && s.inside == nil {
		return []Span{{line, s.lines[i].class}}
	}
	var spans []Span
	for at, start := 0, 0; at < len(line); {
		end, class := s.token(line, at)
		if last := len(spans) - 1; last >= 0 && spans[last].Class == class {
			spans[last].Text = line[start:end]
		} else {
			spans, start = append(spans, Span{line[at:end], class}), at
		}
		at = end
	}
	return spans
}

func (s *Scanner) token(line string, at int) (end int, class Class) {
	if s.inside != nil {
		return s.finish(s.inside, line, at)
	}
	for i := range s.regions {
		r := &s.regions[i]
		if strings.HasPrefix(line[at:], r.open) && (!r.wordStart || at == 0 || strings.IndexByte(" \t=([{,:", line[at-1]) >= 0) {
			if end, class = s.finish(r, line, at+len(r.open)); class == String && s.isKey(line, at, end) {
				class = Name
			}
			return end, class
		}
	}
	for end = at; end < len(line) && (inWord(line[end]) || (s.keys || s.tags) && end > at && (line[end] == '-' || line[end] == '.')); {
		end++
	}
	if end == at {
		return at + 1, Plain
	}
	return end, s.word(line, at, end)
}

func (s *Scanner) word(line string, at, end int) Class {
	word := line[at:end]
	if s.anyCase {
		word = strings.ToLower(word)
	}
	switch {
	case s.isKey(line, at, end), s.tags && (strings.HasSuffix(line[:at], "<") || strings.HasSuffix(line[:at], "</")):
		return Name
	case s.words[word]:
		return Keyword
	case !s.prose && word[0] >= '0' && word[0] <= '9':
		return Number
	}
	return Plain
}

func (s *Scanner) isKey(line string, at, end int) bool {
	if !s.keys {
		return false
	}
	after := strings.TrimLeft(line[end:], " \t")
	if after == "" || after[0] != ':' && after[0] != '=' {
		return false
	}
	before := strings.TrimRight(line[:at], " \t-")
	return before == "" || strings.HasSuffix(before, ",") || strings.HasSuffix(before, "{")
}

// finish finds the end of a region, which may go on in the next line.
func (s *Scanner) finish(r *region, line string, at int) (end int, class Class) {
	s.inside = nil
	for ; r.close != "" && at < len(line); at++ {
		if strings.HasPrefix(line[at:], r.close) {
			return at + len(r.close), r.class
		}
		if r.escapes && line[at] == '\\' {
			at++
		}
	}
	if r.multiline {
		s.inside = r
	}
	return len(line), r.class
}

func inWord(c byte) bool {
	return c == '_' || c >= 0x80 || '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'z'
}
