// Package tomledit finds and changes keys in a TOML text, leaving its comments
// and layout as they are.
package tomledit

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// statement is a table header, or a key with its value.
type statement struct {
	key        []string // in full
	depth      int      // how much of key the table header gives
	start, end int      // of its key and value
}

func (s statement) isHeader() bool { return s.depth == len(s.key) }

func hasPrefix(key, prefix []string) bool {
	return len(key) >= len(prefix) && slices.Equal(key[:len(prefix)], prefix)
}

// statements stops at the first syntax error.
func statements(text string) []statement {
	var (
		parser unstable.Parser
		table  []string
		all    []statement
	)
	for parser.Reset([]byte(text)); parser.NextExpression(); {
		node := parser.Expression()
		var key []string
		span := node.Raw
		for parts := node.Key(); parts.Next(); {
			key = append(key, string(parts.Node().Data))
			if node.Kind != unstable.KeyValue {
				span = parts.Node().Raw
			}
		}
		if node.Kind != unstable.KeyValue {
			table, key = key, nil
		}
		all = append(all, statement{slices.Concat(table, key), len(table), int(span.Offset), int(span.Offset + span.Length)})
	}
	return all
}

func lineStart(text string, at int) int { return strings.LastIndexByte(text[:at], '\n') + 1 }

func nextLine(text string, at int) int {
	if i := strings.IndexByte(text[at:], '\n'); i >= 0 {
		return at + i + 1
	}
	return len(text)
}

// Line returns the line that sets key, else that of the nearest table around
// it, else 0.
func Line(text string, key ...string) int {
	all := statements(text)
	for ; len(key) > 0; key = key[:len(key)-1] {
		for _, s := range all {
			if hasPrefix(s.key, key) {
				return strings.Count(text[:s.start], "\n") + 1
			}
		}
	}
	return 0
}

// Has reports whether key is written out, and not just part of an inline table.
func Has(text string, key ...string) bool {
	return slices.ContainsFunc(statements(text), func(s statement) bool { return hasPrefix(s.key, key) })
}

// Set gives key a value, which is in TOML already. A missing table is added at
// the end.
func Set(text, value string, key ...string) string {
	if text != "" && !strings.HasSuffix(text, "\n") {
		text += "\n"
	}
	table := key[:len(key)-1]
	var last *statement
	for _, s := range statements(text) {
		if slices.Equal(s.key, key) {
			return text[:s.start] + dotted(key[s.depth:]) + " = " + value + text[s.end:]
		}
		if hasPrefix(s.key, table) && s.depth <= len(table) {
			last = &s
		}
	}
	if last == nil {
		if text != "" && !strings.HasSuffix(text, "\n\n") {
			text += "\n"
		}
		return fmt.Sprintf("%s[%s]\n%s = %s\n", text, dotted(table), dotted(key[len(table):]), value)
	}
	indent := ""
	if !last.isHeader() {
		indent = text[lineStart(text, last.start):last.start]
	}
	at := nextLine(text, last.end)
	return text[:at] + indent + dotted(key[last.depth:]) + " = " + value + "\n" + text[at:]
}

// Delete removes a key, or a table with all its keys. Comments stay, even those
// at the end of a removed line.
func Delete(text string, key ...string) string {
	for _, s := range slices.Backward(statements(text)) {
		if !hasPrefix(s.key, key) {
			continue
		}
		before, end := text[:lineStart(text, s.start)], nextLine(text, s.end)
		if i := strings.IndexByte(text[s.end:end], '#'); i >= 0 {
			end = s.end + i
		}
		if s.isHeader() && strings.HasSuffix(before, "\n\n") && (end == len(text) || text[end] == '\n') {
			before = before[:len(before)-1]
		}
		text = before + text[end:]
	}
	return text
}

var bareKey = regexp.MustCompile(`^[\w-]+$`)

func dotted(key []string) string {
	parts := slices.Clone(key)
	for i, part := range parts {
		if !bareKey.MatchString(part) {
			parts[i] = Quote(part)
		}
	}
	return strings.Join(parts, ".")
}

// Quote returns s as a TOML string on one line.
func Quote(s string) string {
	var b strings.Builder
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			b.WriteString(`\` + string(r))
		case r < ' ' || r == 0x7f:
			fmt.Fprintf(&b, `\u%04X`, r)
		default:
			b.WriteRune(r)
		}
	}
	return `"` + b.String() + `"`
}
