//go:build unix

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"ferry/internal/test/faults"
	"ferry/internal/test/ptytest"
)

// only returns the one file that a pattern below the home folder matches.
func (u *user) only(pattern string) (name string) {
	u.t.Helper()
	u.Until("one "+pattern, func() bool {
		found, _ := filepath.Glob(u.path(pattern))
		name = strings.TrimPrefix(strings.Join(found, ""), u.dir)
		return len(found) == 1
	})
	return name
}

func TestBrowserAsksIfAFileChangesWhileItsEditWaits(t *testing.T) {
	u := newUser(t, "served/notes.txt", "d/a", "d/b")
	proxy := u.serve(knownPassword)
	release := u.holdBack(proxy, "/post/raw", 0)
	u.editor(`printf mine >"$1"`)
	u.browse("d", "far:/")
	u.Press("f5", "enter", "j")
	u.See("↑ a")
	u.Press("f5", "enter")
	u.See("+1 more")
	u.Press("tab", "end")
	u.on("notes.txt")
	u.Press("e")
	u.See("+2 more")
	u.Press("e") // would start from the old content
	u.See("is still on its way")

	u.write("served/notes.txt", "a colleague's work")
	release()
	u.answer("s", "skip")
	u.See("The edit was not uploaded")
	u.has("served/notes.txt", "a colleague's work")
	u.has(u.only(".local/state/ferry/edits/*/notes.txt"), "mine")
}

func TestBrowserNeverQuitsOnAnEditInSilence(t *testing.T) {
	u := newUser(t, "served/notes.txt")
	proxy := u.serve(knownPassword)
	u.editor(`printf mine >"$1"`)
	u.browse("far:/", ".")
	proxy.Set(func(faults.Call) faults.Fault {
		if kept, _ := filepath.Glob(u.path(".local/state/ferry/edits/*/notes.txt")); len(kept) == 1 {
			if content, _ := os.ReadFile(kept[0]); string(content) == "mine" {
				u.write("stalled", "")
				<-t.Context().Done()
			}
		}
		return faults.Fault{}
	})
	u.Press("e")
	u.has("stalled", "")
	u.Press("q")
	u.See("Your edit of far:/notes.txt is not uploaded", "~/.local/state/ferry/edits/")
	u.picture("quit-with-edit")
	u.answer("enter", "quit")
	u.Exit()

	u.start(".", ".")
	u.See("1 edit not uploaded, in ~/.local/state/ferry/edits")
}

func TestBrowserKeepsWhatACrashedEditorLeaves(t *testing.T) {
	u := newUser(t, "notes.txt")
	u.must(t, "cp", "notes.txt", "builtin:/")
	u.editor(`cp "$1" "$1~"; printf unsaved >"$1.swp"; kill -9 $$`)
	u.browse("builtin:/", ".")
	u.Press("e")
	u.See("The editor left other files", "notes.txt.swp")
	u.has(u.only(".local/state/ferry/edits/*/*"), "unsaved")
}

func TestBrowserKeepsOpenedCopiesThatWereChanged(t *testing.T) {
	u := newUser(t, "a", "b", "c")
	u.must(t, "cp", "a", "b", "c", "builtin:/")
	for _, opener := range []string{"open", "xdg-open"} {
		u.script(opener, `case $1 in *b) chmod u+w "$1"; printf changed >"$1";; esac; basename "$1" >~/opened`)
	}
	u.browse("builtin:/", ".")
	copies := map[string]string{}
	for _, name := range []string{"a", "b", "c"} {
		if name == "c" {
			u.age(filepath.Dir(copies["a"]), 48*time.Hour)
			u.age(filepath.Dir(copies["b"]), 48*time.Hour)
		}
		u.Press("o", "j")
		u.has("opened", name+"\n")
		copies[name] = u.only(".local/state/ferry/opened/*/" + name)
	}
	u.lacks(copies["a"])
	u.has(copies["b"], "changed")
}

func TestBrowserDoesNotTakeTheSyncKeyForAYes(t *testing.T) {
	u := newUser(t, "from/a", "from/sub/", "to/a", "to/extra")
	u.browse("from", "to")
	u.Press("Y")
	u.See("d also delete 1 extra")
	u.Press("Y", "Y")
	u.escape("Enter sync")
	u.Press("t")
	u.See("No transfers yet")
}

func TestBrowserNamesTheProblemsOfASyncPlan(t *testing.T) {
	u := newUser(t, "to/")
	for i := range 40 {
		u.make(fmt.Sprint("from/", i))
	}
	u.check(syscall.Mkfifo(u.path("from/pipe"), 0o600))
	u.browse("from", "to")
	u.Press("Y")
	u.See("would meet problems", "~/from/pipe: left out", "Esc cancel")
	u.picture("sync-problems")
}

func TestBrowserTakesAClickOnAMovingListForAClick(t *testing.T) {
	u := newUser(t, "d/b/", "d/c.txt")
	u.browse("d")
	at := u.Find("c.txt")
	u.Hold(ptytest.Left|ptytest.Ctrl, at)
	u.on("c.txt")
	u.make("d/a/") // puts b/ under the pointer
	u.See("3 items")
	u.Release(ptytest.Left|ptytest.Ctrl, at)
	u.Press("q") // asks first if a job has started
	u.Exit()
	u.has("d/c.txt", "d/c.txt")
}

func TestBrowserUndoesOnlyWhatTheUserMeans(t *testing.T) {
	u := newUser(t, "d/a", "d/m", "d/z")
	release := u.holdBack(u.serve(knownPassword), "/post/raw", 0)
	u.browse("d", "far:/")
	u.Type("r1\r")
	u.See("✓ Renamed a")
	u.Type("jr1\r")
	u.See("✓ Renamed m")
	u.Press("end", "f6", "enter", "U")
	u.See("has not ended")
	release()
	u.See("✓ Moved")
	u.has("d/m1", "d/m")
	u.Press("U")
	u.See("✓ Undone")
	u.has("d/z", "d/z")

	u.write("d/m", "in the way")
	u.Press("U")
	u.See("The undo failed", "exists", "Esc keep it")
	u.picture("undo-failed")
	u.escape("The undo failed")
	u.has("d/m", "in the way")
	u.check(os.Remove(u.path("d/m")))
	u.Press("U")
	u.has("d/m", "d/m")
	u.has("d/a1", "d/a")
}

func TestBrowserCallsNothingMissingThatAPaneHides(t *testing.T) {
	u := newUser(t, "l/both.txt", "l/.both", "l/left.txt", "r/both.txt", "r/.both", "r/other.mp4", "l/other.mp4")
	u.browse("l", "r")
	u.Type("./txt\r=")
	u.See("Marked: 1 missing from the other pane", "●left.txt")
	u.escape("/txt")
	u.See("●left.txt", ".both")
	u.Press("=")
	u.See("Marked: 1 missing from the other pane")
}

func TestBrowserBulkRenamesInTheOrderShown(t *testing.T) {
	u := newUser(t, "d/a", "d/b", "d/c")
	u.editor(`test -t 0 && cp "$1" ~/offered`) // an editor needs the terminal itself
	u.browse("d")
	u.Press("S", "R")
	u.See("No name was changed")
	u.has("offered", "c\nb\na\n")
}
