// Package drop recognises the text that a terminal pastes when files are
// dropped on it.
//
// Give [Parse] the text of a paste that no text field takes. It does not look
// at the disk, so the paths may not exist: Stat them before offering a copy.
package drop

import (
	"net/url"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"ferry/internal/base/lazy"
)

const maxPaste = 4 << 20

// Parse returns the absolute paths, as the operating system spells them, in a
// paste: plain, quoted, backslash-escaped or file:// URIs, parted by spaces or
// line ends. It returns nil if any of the text is something else.
func Parse(text string) []string {
	hostname, _ := os.Hostname()
	return system{windows: runtime.GOOS == "windows", hostname: hostname}.parse(text)
}

type system struct {
	windows  bool
	hostname string
}

func (s system) parse(text string) []string {
	if len(text) > maxPaste {
		return nil
	}
	// A quoted name may hold a line feed, so the whole text is tried first.
	paths := s.paths(s.words(text))
	if paths == nil {
		for line := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '\n' || r == '\r' }) {
			if strings.TrimSpace(line) == "" {
				continue
			}
			found := s.paths(s.words(line))
			if found == nil {
				found = s.paths(s.plain(line))
			}
			if found == nil {
				return nil
			}
			paths = append(paths, found...)
		}
	}
	seen := map[string]bool{}
	return slices.DeleteFunc(paths, func(path string) bool {
		repeated := seen[path]
		seen[path] = true
		return repeated
	})
}

// paths returns nil unless every word is a path or the URI of one.
func (s system) paths(words []string) []string {
	var paths []string
	for _, word := range words {
		if isURI(word) {
			word = s.fromURI(word)
		}
		if !s.isAbsolute(word) || strings.ContainsRune(word, 0) {
			return nil
		}
		paths = append(paths, word)
	}
	return paths
}

var windowsRoot = lazy.Regexp(`^(?:[A-Za-z]:[\\/]|\\\\[^\\])`)

func (s system) isAbsolute(path string) bool {
	if s.windows {
		return windowsRoot().MatchString(path)
	}
	return strings.HasPrefix(path, "/") && !strings.HasPrefix(path, "//") // that is a comment in pasted code
}

func isURI(word string) bool { return len(word) > 6 && strings.EqualFold(word[:6], "file:/") }

// fromURI returns "" for a file on another machine.
func (s system) fromURI(uri string) string {
	host, path := "", uri[len("file:"):]
	if rest, ok := strings.CutPrefix(path, "//"); ok {
		if host, path, ok = strings.Cut(rest, "/"); !ok {
			return ""
		}
		path = "/" + path
	}
	if unescaped, err := url.PathUnescape(path); err == nil {
		path = unescaped
	}
	here := host == "" || strings.EqualFold(host, "localhost") || strings.EqualFold(host, s.hostname)
	switch {
	case s.windows && here:
		return strings.ReplaceAll(path[1:], "/", `\`)
	case s.windows:
		return strings.ReplaceAll("//"+host+path, "/", `\`)
	case here:
		return path
	}
	return ""
}

// plain splits a line of unquoted paths, whose names may have spaces, where
// the next path starts.
func (s system) plain(line string) []string {
	var paths []string
	line = strings.Trim(line, " \t")
	start := 0
	for i := range len(line) {
		if line[i] == ' ' && (s.isAbsolute(line[i+1:]) || isURI(line[i+1:])) {
			paths = append(paths, strings.TrimRight(line[start:i], " "))
			start = i + 1
		}
	}
	return append(paths, line[start:])
}

// words splits text as a shell would, or returns nil if it was not quoted for
// one. Terminals quote whole paths, so a quote inside a bare path is a letter.
func (s system) words(text string) []string {
	var words []string
	for {
		if text = strings.TrimLeft(text, blanks); text == "" {
			return words
		}
		word, rest, ok := s.word(text)
		if !ok {
			return nil
		}
		words, text = append(words, word), rest
	}
}

const blanks = " \t\r\n"

func (s system) word(text string) (word, rest string, ok bool) {
	var b strings.Builder
	quoted := strings.ContainsRune(`'"$`, rune(text[0]))
	for text != "" && !strings.ContainsRune(blanks, rune(text[0])) {
		part := text[:1]
		switch {
		case quoted && text[0] == '\'':
			part, text, ok = strings.Cut(text[1:], "'")
		case quoted && text[0] == '"':
			part, text, ok = s.doubleQuoted(text[1:])
		case strings.HasPrefix(text, "$'"):
			part, text, ok = cQuoted(text[2:])
		case !s.windows && len(text) > 1 && text[0] == '\\' && !isAlphanumeric(text[1]):
			part, text, ok = text[1:2], text[2:], true
		default:
			text, ok = text[1:], true
		}
		if !ok {
			return "", "", false
		}
		b.WriteString(part)
	}
	return b.String(), text, true
}

func isAlphanumeric(c byte) bool { return '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'z' }

func (s system) doubleQuoted(text string) (content, rest string, closed bool) {
	var b strings.Builder
	for i := 0; i < len(text); i++ {
		if text[i] == '"' {
			return b.String(), text[i+1:], true
		}
		if !s.windows && text[i] == '\\' && i+1 < len(text) && strings.ContainsRune("\"\\$`", rune(text[i+1])) {
			i++
		}
		b.WriteByte(text[i])
	}
	return "", "", false
}

// cQuoted reads the inside of $'...'.
func cQuoted(text string) (content, rest string, closed bool) {
	var b []byte
	for text != "" && text[0] != '\'' {
		if text[0] != '\\' {
			b, text = append(b, text[0]), text[1:]
			continue
		}
		r, multibyte, tail, err := strconv.UnquoteChar(text, '\'')
		if err != nil {
			return "", "", false
		}
		if text = tail; multibyte {
			b = append(b, string(r)...)
		} else {
			b = append(b, byte(r))
		}
	}
	rest, closed = strings.CutPrefix(text, "'")
	return string(b), rest, closed
}
