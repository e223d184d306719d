package rclone

import (
	"strings"
	"unicode/utf8"

	"ferry/client"
)

// rclone's interface spells a control character as its picture (␊), and puts a
// quote before a picture or a quote that is meant as itself. It does the same
// for / and NUL, but no name here holds those, so their stand-ins stay as they are.
const (
	quote      = '‛'
	pictures   = '␀' // of the control characters, in their order
	pictureDEL = '␡'
	standIns   = "／␀"
)

func picture(r rune) (rune, bool) {
	if r == 0x7f {
		return pictureDEL, true
	}
	return pictures + r, r > 0 && r < ' '
}

func pictured(r rune) (rune, bool) {
	if r == pictureDEL {
		return 0x7f, true
	}
	return r - pictures, r > pictures && r < pictures+' '
}

// encodePath spells a path for rclone. It goes in a field of its own, where
// nothing is taken for a flag or a remote.
func encodePath(path string) (string, error) {
	if !utf8.ValidString(path) {
		return "", &client.Error{Kind: client.ErrInvalidName, Reason: "rclone takes only names in UTF-8; rename it"}
	}
	return encode(strings.TrimPrefix(path, "/")), nil
}

func encode(name string) string {
	var b strings.Builder
	for i, r := range name {
		next, _ := utf8.DecodeRuneInString(name[i+utf8.RuneLen(r):])
		if _, isPicture := pictured(r); isPicture || r == quote && !strings.ContainsRune(standIns, next) {
			b.WriteRune(quote)
		} else if p, isControl := picture(r); isControl {
			r = p
		}
		b.WriteRune(r)
	}
	return b.String()
}

// decodeName reports false for a name that no path would lead back to.
func decodeName(listed string) (string, bool) {
	var b strings.Builder
	quoted := false
	for _, r := range listed {
		control, isPicture := pictured(r)
		switch {
		case r == quote && !quoted:
			quoted = true
			continue
		case quoted && strings.ContainsRune(standIns, r):
			b.WriteRune(quote)
		case isPicture && !quoted:
			r = control
		}
		quoted = false
		b.WriteRune(r)
	}
	if name := b.String(); encode(name) == listed && client.ValidName(name) {
		return name, true
	}
	return listed, false
}
