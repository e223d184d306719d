// Package safetext makes text from files, users and servers safe to draw.
package safetext

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	controlPictures = '␀' // the block that has a symbol for each C0 control
	deletePicture   = '␡'
)

// Line returns s with a visible stand-in for everything that a terminal would
// act on instead of drawing: controls, line breaks, direction overrides and
// bytes that are not UTF-8.
func Line(s string) string { return strings.Map(standIn, s) }

func standIn(r rune) rune {
	switch {
	case r < ' ':
		return controlPictures + r
	case r < 0x7f:
		return r
	case r == 0x7f:
		return deletePicture
	case unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control):
		return utf8.RuneError
	}
	return r
}
