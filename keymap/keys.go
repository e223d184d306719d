package keymap

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

var synonyms = map[string]string{
	" ": "space", "escape": "esc", "return": "enter", "del": "delete", "ins": "insert",
	"pgdn": "pgdown", "pagedown": "pgdown", "pageup": "pgup", "control": "ctrl", "meta": "alt",
}

func canonical(word string) string {
	word = strings.ToLower(word)
	if usual, ok := synonyms[word]; ok {
		return usual
	}
	return word
}

// cutModifier takes the first modifier, such as "Ctrl-", off a key.
func cutModifier(text string) (modifier, rest string) {
	if at := strings.IndexAny(text, "+-"); at > 0 && at < len(text)-1 {
		if name := canonical(text[:at]); name == "ctrl" || name == "alt" || name == "shift" {
			return name, text[at+1:]
		}
	}
	return "", text
}

// sendable reports whether a terminal can tell a named key, or a character with Ctrl, from the others.
func sendable(name string, ctrl, shift bool) bool {
	switch name {
	case "up", "down", "left", "right", "home", "end":
		return true
	case "pgup", "pgdown":
		return !shift
	case "tab":
		return !ctrl
	case "enter", "esc", "space", "backspace", "delete", "insert":
		return !ctrl && !shift
	}
	if len(name) == 1 { // Ctrl-I is Tab, and Ctrl-M is Enter
		return ctrl && !shift && strings.ContainsAny(name, `abcdefghjklnopqrstuvwxyz@\]^_`)
	}
	n, _ := strconv.Atoi(strings.TrimPrefix(name, "f"))
	return !ctrl && !shift && n >= 1 && n <= 20 && name == "f"+strconv.Itoa(n)
}

// parseKey reads a key as people write it, and returns it as bubbletea does.
func parseKey(text string) (key string, ok bool) {
	held := map[string]string{}
	for name, rest := cutModifier(text); name != ""; name, rest = cutModifier(text) {
		held[name], text = name+"+", rest
	}
	if r, size := utf8.DecodeRuneInString(text); size == len(text) && size > 0 && r != ' ' && held["ctrl"] == "" {
		if held["shift"] != "" {
			return held["alt"] + strings.ToUpper(text), unicode.IsLetter(r)
		}
		return held["alt"] + text, unicode.IsPrint(r)
	}
	key = canonical(text)
	return held["alt"] + held["ctrl"] + held["shift"] + key, sendable(key, held["ctrl"] != "", held["shift"] != "")
}

func label(key string) string {
	if modifier, rest := cutModifier(key); modifier != "" {
		if modifier == "ctrl" && len(rest) == 1 {
			rest = strings.ToUpper(rest)
		}
		return label(modifier) + "-" + label(rest)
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
