package ptytest

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

var sequences = map[string]string{
	"enter": "\r", "tab": "\t", "space": " ", "backspace": "\x7f",
	"up": "\x1b[A", "down": "\x1b[B", "right": "\x1b[C", "left": "\x1b[D",
	"home": "\x1b[H", "end": "\x1b[F", "pgup": "\x1b[5~", "pgdown": "\x1b[6~",
	"f2": "\x1bOQ", "f3": "\x1bOR", "f4": "\x1bOS", "f5": "\x1b[15~", "f6": "\x1b[17~",
	"f7": "\x1b[18~", "f8": "\x1b[19~", "f9": "\x1b[20~", "f10": "\x1b[21~",

	// A key that follows Esc in the same read would be taken as Alt and that key,
	// so wait for Esc to have its effect before the next.
	"esc": "\x1b",
}

// Type sends text in one write, as fast typing arrives.
func (tm *Terminal) Type(text string) {
	tm.t.Helper()
	_, err := tm.pty.WriteString(text)
	tm.check(err)
}

// Press sends keys, each a character or a name such as "enter", "f5" or "ctrl+a".
func (tm *Terminal) Press(keys ...string) {
	tm.t.Helper()
	for _, key := range keys {
		switch letter, control := strings.CutPrefix(key, "ctrl+"); {
		case control:
			tm.Type(string(rune(letter[0] & 0x1f)))
		case utf8.RuneCountInString(key) == 1:
			tm.Type(key)
		case sequences[key] != "":
			tm.Type(sequences[key])
		default:
			tm.t.Fatalf("there is no key %q", key)
		}
	}
}

// Paste sends text as a bracketed paste.
func (tm *Terminal) Paste(text string) { tm.Type("\x1b[200~" + text + "\x1b[201~") }

// Button is a mouse button, to which modifiers can be added.
type Button int

// The buttons and modifiers, as terminals number them.
const (
	Left      Button = 0
	Right     Button = 2
	Ctrl      Button = 16
	motion    Button = 32
	WheelUp   Button = 64
	WheelDown Button = 65
)

func (tm *Terminal) mouse(button Button, at Point, final rune) {
	tm.t.Helper()
	tm.Until("the mouse to be on", tm.MouseOn)
	tm.Type(fmt.Sprintf("\x1b[<%d;%d;%d%c", button, at.X+1, at.Y+1, final))
}

// Hold presses a button, or turns the wheel.
func (tm *Terminal) Hold(button Button, at Point) { tm.mouse(button, at, 'M') }

// Move moves the pointer while a button is held.
func (tm *Terminal) Move(button Button, to Point) { tm.mouse(button|motion, to, 'M') }

// Release lets go of a button.
func (tm *Terminal) Release(button Button, at Point) { tm.mouse(button, at, 'm') }

// Click presses and releases a button.
func (tm *Terminal) Click(button Button, at Point) {
	tm.Hold(button, at)
	tm.Release(button, at)
}

// Drag holds a button from one cell to another.
func (tm *Terminal) Drag(button Button, from, to Point) {
	tm.Hold(button, from)
	tm.Move(button, to)
	tm.Release(button, to)
}
