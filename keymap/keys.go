package keymap

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

var (
	modifier = regexp.MustCompile(`(?i)^(ctrl|control|alt|meta|shift)[-+](.+)$`)

	// namedKey matches the keys, other than characters, that a terminal can tell apart.
	namedKey = regexp.MustCompile(`^(` +
		`enter|esc|space|backspace|delete|insert|(shift\+)?tab|f([1-9]|1[0-9]|20)` +
		`|(ctrl\+)?(shift\+)?(up|down|left|right|home|end)` +
		`|(ctrl\+)?pg(up|down)` +
		`|ctrl\+[a-hj-ln-z@\\\]^_])$`)

	synonyms = map[string]string{
		" ": "space", "escape": "esc", "return": "enter", "del": "delete", "ins": "insert",
		"pgdn": "pgdown", "pagedown": "pgdown", "pageup": "pgup", "control": "ctrl", "meta": "alt",
	}
)

func canonical(word string) string {
	word = strings.ToLower(word)
	if usual, ok := synonyms[word]; ok {
		return usual
	}
	return word
}

// parseKey reads a key as people write it, and returns it as bubbletea does.
func parseKey(text string) (key string, ok bool) {
	held := map[string]string{}
	for parts := modifier.FindStringSubmatch(text); parts != nil; parts = modifier.FindStringSubmatch(text) {
		name := canonical(parts[1])
		held[name], text = name+"+", parts[2]
	}
	if r, size := utf8.DecodeRuneInString(text); size == len(text) && size > 0 && r != ' ' && held["ctrl"] == "" {
		if held["shift"] != "" {
			return held["alt"] + strings.ToUpper(text), unicode.IsLetter(r)
		}
		return held["alt"] + text, unicode.IsPrint(r)
	}
	key = held["ctrl"] + held["shift"] + canonical(text)
	return held["alt"] + key, namedKey.MatchString(key)
}

func label(key string) string {
	if parts := modifier.FindStringSubmatch(key); parts != nil {
		if parts[1] == "ctrl" && len(parts[2]) == 1 {
			parts[2] = strings.ToUpper(parts[2])
		}
		return label(parts[1]) + "-" + label(parts[2])
	}
	switch {
	case utf8.RuneCountInString(key) == 1:
		return key
	case key == "pgup":
		return "PgUp"
	case key == "pgdown":
		return "PgDn"
	}
	return strings.ToUpper(key[:1]) + key[1:]
}
