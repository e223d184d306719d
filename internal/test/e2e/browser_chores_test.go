//go:build unix

package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"ferry/internal/test/ptytest"
)

func TestBrowserTakesADoubleClickOnAButtonForOneClick(t *testing.T) {
	u := newUser(t, "d/file")
	u.browse("d")
	u.Press("t")
	at := u.Find("Esc back") // below it lies a button of the panes
	u.Type(fmt.Sprintf("\x1b[<0;%[1]d;%[2]dM\x1b[<0;%[1]d;%[2]dm\x1b[<0;%[1]d;%[2]dM\x1b[<0;%[1]d;%[2]dmi", at.X+5, at.Y+1))
	u.See("Details", "6 bytes")
}

func TestBrowserLeavesTheMouseNoDeadEnd(t *testing.T) {
	u := newUser(t, "d/file")
	u.browse("d")
	u.click("? help")
	u.click("↓ scroll")
	u.See("  2–")
	u.click("↑↓ scroll")
	u.See("  1–")
	u.click("Esc close")
	u.click(": menu")
	u.See("Actions")
	u.Click(ptytest.Left, ptytest.Point{X: 1, Y: 1})
	u.SeeNo("Actions")

	u.Resize(160, 50)
	u.See("F2 rename  F3 view  F4 edit  F5 copy", "F10 quit")
	u.click("F9 remotes")
	u.click("origin  built in")
	u.click("e edit  t test")
	u.See("builtin is part of ferry")
	u.click("Esc close")
	u.click("F3 view")
	u.See("/ search")
	u.Resize(40, 20)
	u.See("/ search  n next  Esc back  ? help")
	u.click("Esc back")
	u.See("F5 copy  F6 move  : menu  ? help")
}

func TestBrowserTakesWhatIsTypedOutOfHabit(t *testing.T) {
	u := newUser(t, "d/a", "d/b", "other/")
	u.browse("d", "other")
	u.Type("/b")
	u.Press("f5")
	u.Type("~/third/\r")
	u.has("third/b", "d/b")
	u.Press("f5")
	u.Type("sub/~b\r")
	u.has("other/sub/~b", "d/b")
}

func TestBrowserTellsUndoOfAChangeThatFailedHalfWay(t *testing.T) {
	u := newUser(t, "d/a", "d/b")
	u.check(os.Symlink("nowhere", u.path("d/z")))
	u.browse("d")
	u.Type("r2\r")
	u.See("✓ Renamed", "│ a2 ")
	u.Press("ctrl+a")
	u.Type("M600\r")
	u.See("2 of 3 were")
	u.Press("U")
	u.See("The last change cannot be undone", "Change the permissions of 3 items")
}

func TestBrowserBringsBackEveryPromptWhoseWorkFailed(t *testing.T) {
	u := newUser(t, "d/file")
	u.browse("d")
	u.Type("a" + strings.Repeat("n", 300) + "-end\r")
	u.See("New file", "n-end  ", "too long")
	u.escape("New file")
	u.Type("Z~/d/file/x.zip\r")
	u.See("› ~/d/file/x.zip", "│  ✗ ")
}

func TestBrowserHasAShellAndATrashBetweenTwoRemotes(t *testing.T) {
	u := newUser(t, "d/file")
	u.must(t, "cp", "-r", "d", "builtin:/")
	u.env = append(u.env, "SHELL="+u.script("shell", "printf ran > from-the-shell"))
	u.browse("builtin:/d", "builtin:/")
	u.Press("ctrl+t", "T")
	u.See("The trash is empty", "2 builtin:d")
	u.Press("ctrl+o")
	u.has("from-the-shell", "ran")
}

func TestBrowserKeepsWhatAVerifyFound(t *testing.T) {
	u := newUser(t, "l/both", "l/only", "r/both")
	u.browse("l", "r")
	u.Press("V")
	u.escape("missing only")
	u.Press("t")
	u.See("✗ differs", "0 files the same, 2 differences")
	u.SeeNo("failed")
	u.answer("enter", "lists what it found")
	u.See("missing only")
}
