// Package lscolors colours names as ls does, by the variable LS_COLORS.
package lscolors

import (
	"cmp"
	"strings"

	"ferry/client"
)

// Colour is the numbers of a terminal's style, such as "01;34". The empty one is none.
type Colour string

// Render draws text in the colour.
func (c Colour) Render(text string) string { return "\x1b[" + string(c) + "m" + text + "\x1b[m" }

// Table holds the colours. Its zero value has none.
type Table struct {
	kinds, endings map[string]Colour
	longest        int
	linksAsTargets bool
}

// Parse reads the variable's value. It leaves out whatever is not a plain style.
func Parse(text string) Table {
	t := Table{kinds: map[string]Colour{}, endings: map[string]Colour{}}
	for item := range strings.SplitSeq(text, ":") {
		key, value, _ := strings.Cut(item, "=")
		switch ending, isEnding := strings.CutPrefix(key, "*"); {
		case item == "ln=target":
			t.linksAsTargets = true
		case strings.Trim(value, "0123456789;") != "":
		case isEnding:
			t.endings[ending], t.longest = Colour(value), max(t.longest, len(ending))
			if lower := strings.ToLower(ending); t.endings[lower] == "" {
				t.endings[lower] = Colour(value)
			}
		default:
			t.kinds[key] = Colour(value)
		}
	}
	return t
}

// Of returns an entry's colour. The longest ending counts, in any case.
func (t Table) Of(entry client.Entry, executable bool) Colour {
	switch {
	case entry.Link && entry.Kind == client.Special:
		return cmp.Or(t.kinds["or"], t.kinds["ln"])
	case entry.Link && !t.linksAsTargets:
		return t.kinds["ln"]
	case entry.IsDir():
		return t.kinds["di"]
	case entry.Kind != client.File:
		return ""
	case executable && t.kinds["ex"] != "":
		return t.kinds["ex"]
	}
	for end := entry.Name[max(len(entry.Name)-t.longest, 0):]; end != ""; end = end[1:] {
		if colour := cmp.Or(t.endings[end], t.endings[strings.ToLower(end)]); colour != "" {
			return colour
		}
	}
	return t.kinds["fi"]
}
