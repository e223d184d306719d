//go:build unix

package e2e

import (
	"os"
	"strings"
	"testing"
	"time"

	"ferry/internal/test/ptytest"
)

func TestBrowserCopiesAndMovesByKey(t *testing.T) {
	u := newUser(t, "d/tree/inner/a.txt", "d/z.txt")
	u.browse("d")
	u.Press("f5")
	u.See("Copy tree to", "› builtin:/")
	u.picture("copy")
	u.Press("enter")
	u.remoteHas("builtin:/tree/inner/a.txt", "d/tree/inner/a.txt")
	u.seeInOrder("tree/", "tree/")

	u.Press("j", "f6")
	u.Type("new/renamed.txt\r")
	u.remoteHas("builtin:/new/renamed.txt", "d/z.txt")
	u.lacks("d/z.txt")
	u.See("new/", "✓ Moved")
	u.Press("U")
	u.has("d/z.txt", "d/z.txt")

	u.Press("tab", "end", "c")
	u.Type("back/\r")
	u.has("d/back/tree/inner/a.txt", "d/tree/inner/a.txt")
}

func TestBrowserDrags(t *testing.T) {
	u := newUser(t, "d/box/", "d/one.txt", "d/three.txt", "d/two.txt")
	u.browse("d")
	otherPane := ptytest.Point{X: 50, Y: 15}
	u.Hold(ptytest.Left, u.Find("one.txt"))
	u.Move(ptytest.Left, otherPane)
	u.See("copy one.txt → builtin:/", "drop here")
	u.picture("drag")
	u.Type("\x1b\x1b[<0;51;16m") // Esc and the button's release, in one read
	u.SeeNo("drop here")

	u.Click(ptytest.Right, u.Find("two.txt"))
	u.Click(ptytest.Right, u.Find("three.txt"))
	u.See("2 marked")
	u.Drag(ptytest.Left, u.Find("two.txt"), otherPane)
	u.See("✓ Copied 2 items")
	if got := u.must(t, "ls", "builtin:/"); got != "three.txt\ntwo.txt\n" {
		t.Errorf("the remote has %q; the cancelled drag must copy nothing", got)
	}

	u.Hold(ptytest.Left, u.Find("one.txt"))
	u.Move(ptytest.Left|ptytest.Ctrl, u.Find("box/"))
	u.See("move one.txt → ~/d/box", "→box/")
	u.picture("drag-onto-folder")
	u.Release(ptytest.Left|ptytest.Ctrl, u.Find("box/"))
	u.has("d/box/one.txt", "d/one.txt")
	u.lacks("d/one.txt")
}

func TestBrowserClicksAndScrolls(t *testing.T) {
	u := newUser(t, "d/a/", "d/many/")
	for _, letter := range "abcdefghijklmnopqrstuvwxyz" {
		u.make("d/many/file-" + string(letter))
	}
	u.browse("d")
	u.Click(ptytest.Left, u.Find("a/"))
	at := u.Find("many/")
	u.Click(ptytest.Left, at)
	u.Click(ptytest.Left, at)
	u.See("file-a")
	u.Hold(ptytest.WheelDown, at)
	u.SeeNo("file-c")
	u.Click(ptytest.Left, u.Find("file-k"))
	u.on("file-k")
	u.Click(ptytest.Left, u.Find("Name"))
	u.See("Name▼")
	u.Click(ptytest.Left, u.Find("d/many"))
	u.on("many/")
}

func TestBrowserRefusesACopyOntoItself(t *testing.T) {
	u := newUser(t, "d/folder/inside", "d/only.txt")
	u.check(os.Symlink("d", u.path("alias")))
	u.browse("d", "alias")
	u.Press("end", "f6", "enter")
	u.See("✗", "same")
	u.picture("refused")
	u.Press("home", "f6")
	u.Type("folder/\r")
	u.See("itself")
	u.has("d/only.txt", "d/only.txt")
	u.has("d/folder/inside", "d/folder/inside")
}

func TestBrowserAsksAboutConflicts(t *testing.T) {
	for key, want := range map[string]map[string]string{
		"o": {"to/new": "from/new", "to/old": "from/old"},
		"s": {"to/new": "to/new", "to/old": "to/old"},
		"u": {"to/new": "from/new", "to/old": "to/old"},
		"k": {"to/new": "to/new", "to/old": "to/old", "to/new (2)": "from/new", "to/old (2)": "from/old"},
	} {
		t.Run(key, func(t *testing.T) {
			u := newUser(t, "from/new", "from/old", "to/new", "to/old")
			u.age("from/old", time.Hour)
			u.age("to/new", time.Hour)
			u.browse("from", "to")
			u.Press("ctrl+a", "f5", "enter")
			u.seeInOrder("Incoming", "8 B", "Existing", "6 B")
			u.answer("a", "[ ] for all")
			u.See("[✓] for all")
			u.picture("conflict")
			u.Press(key, "t")
			u.See("✓ done")
			for name, content := range want {
				u.has(name, content)
			}
		})
	}
}

func TestBrowserAsksAboutEachConflictInTurn(t *testing.T) {
	u := newUser(t, "from/a", "from/b", "to/a", "to/b")
	u.browse("from", "to")
	u.Press("ctrl+a", "f6", "enter")
	u.See("o overwrite")
	first, second := "a", "b"
	if strings.Contains(u.Screen(), "b is already") {
		first, second = second, first
	}
	u.Press("o")
	u.See(second + " is already")
	u.answer("s", "skip")
	u.See("1 file skipped")
	u.has("to/"+first, "from/"+first)
	u.lacks("from/" + first)
	u.has("to/"+second, "to/"+second)
	u.has("from/"+second, "from/"+second)
}

func TestBrowserKeepsStrayKeysFromDialogs(t *testing.T) {
	u := newUser(t, "from/a.txt", "to/a.txt")
	u.browse("from", "to")
	u.Press("f5", "enter", "/")
	u.See("waiting for your answer")
	u.Type("oo")
	u.See("/oo")
	u.escape("/oo")
	u.See("o overwrite")
	u.Paste("o")
	u.Click(ptytest.Left, u.Find("s skip"))
	u.See("Skipped a.txt")
	u.has("to/a.txt", "to/a.txt")

	u.Paste("dy q")
	u.See("it was ignored")
	u.Type("Dy")
	u.See("y delete permanently", "1 file, 10 B")
	u.Paste("y")
	u.Press("enter")
	u.SeeNo("Delete permanently")
	u.has("from/a.txt", "from/a.txt")
}

func TestBrowserMakesRenamesAndDeletesRemoteFolders(t *testing.T) {
	u := newUser(t, "full/a.txt", "full/sub/b.txt")
	u.must(t, "cp", "-r", "full", "builtin:/")
	u.browse("builtin:/", ".")
	u.Type("nfresh\r")
	u.on("fresh/")
	u.Press("j", "f2", "ctrl+u")
	u.Type("fresh\r")
	u.See("fresh already exists")
	u.picture("rename")
	u.Type("er\r")
	u.See("✓ Renamed")
	u.on("fresher/")
	u.remoteHas("builtin:/fresher/sub/b.txt", "full/sub/b.txt")

	u.Press("f8")
	u.See("Delete permanently", "2 files and 2 folders, 24 B in")
	u.picture("delete")
	u.Press("y")
	u.See("✓ Deleted")
	if got := u.must(t, "ls", "builtin:/"); got != "fresh/\n" {
		t.Errorf("the remote has %q", got)
	}
}

func TestBrowserDeletesToTheTrash(t *testing.T) {
	u := newUser(t, "d/a.txt", "d/b.txt")
	u.browse("d")
	u.Press("d")
	u.See("1 file, 7 B in")
	u.answer("y", "move to the trash")
	u.lacks("d/a.txt")
	u.has(".local/share/Trash/files/a.txt", "d/a.txt")
	u.on("b.txt")
	u.Press("D")
	u.answer("y", "delete permanently")
	u.lacks("d/b.txt")
	u.lacks(".local/share/Trash/files/b.txt")
}

func TestBrowserKeepsOddBytesInNames(t *testing.T) {
	const odd = "a\n\xff\tb"
	u := newUser(t, "d/"+odd, odd+"/")
	u.browse("d", odd)
	u.Type("r2\r")
	u.has("d/"+odd+"2", "d/"+odd)
	u.on("b2")
	u.Type("c3\r")
	u.has(odd+"/3", "d/"+odd)
	u.See("✓ Copied")
	u.Press("U")
	u.answer("y", "undo the earlier one")
	u.has("d/"+odd, "d/"+odd)
}

func TestBrowserBulkRenames(t *testing.T) {
	u := newUser(t, "d/a", "d/b", "d/c", "d/odd\n\xff", "d/taken")
	u.editor(`cp "$1" ~/offered; (cat ~/names; tail -n +4 ~/offered) >"$1"`)
	u.browse("d")
	u.write("names", "taken\nb\nc\n")
	u.Press("space", "space", "space", "space", "R")
	u.See("Nothing was renamed", "taken")
	u.has("offered", "a\nb\nc\n\"odd\\n\\xff\"\n")

	u.write("names", "b\r\nc\r\na\r\n")
	u.answer("e", "edit again")
	u.See("Rename 3 items", "a → b", "c → a")
	u.picture("bulk-rename")
	u.has("d/a", "d/a")
	u.Press("enter")
	u.See("✓ Renamed 3 items")
	for name, content := range map[string]string{"b": "a", "c": "b", "a": "c", "odd\n\xff": "odd\n\xff", "taken": "taken"} {
		u.has("d/"+name, "d/"+content)
	}
	u.Press("U")
	u.See("✓ Undone")
	u.has("d/a", "d/a")
}

func TestBrowserOffersToCopyDroppedFiles(t *testing.T) {
	u := newUser(t, "desktop/my clip.mov", "desktop/b.txt")
	u.browse("builtin:/", ".")
	u.Paste("'" + u.path("desktop/my clip.mov") + "' file://" + u.path("desktop/b.txt"))
	u.See("Copy 2 dropped items", "to builtin:/")
	u.picture("drop")
	u.answer("enter", "copy")
	u.remoteHas("builtin:/my clip.mov", "desktop/my clip.mov")
	u.remoteHas("builtin:/b.txt", "desktop/b.txt")
}

func TestBrowserComparesAndSyncs(t *testing.T) {
	u := newUser(t, "d/same", "d/newer", "d/extra")
	u.write("d/rotted", "1111")
	u.age("d/newer", time.Hour)
	u.must(t, "cp", "d/same", "d/newer", "d/extra", "d/rotted", "builtin:/")
	before, err := os.Stat(u.path("d/rotted"))
	u.check(err)
	u.write("d/rotted", "2222")
	u.check(os.Chtimes(u.path("d/rotted"), before.ModTime(), before.ModTime()))
	u.age("d/same", 48*time.Hour) // only its checksum shows that it is the same
	u.write("d/newer", "changed")
	u.check(os.Rename(u.path("d/extra"), u.path("d/fresh")))

	u.browse("d")
	u.Press("=")
	u.See("2 missing from the other pane, 1 newer, 1 different", "●fresh", "●extra", "●newer", "differs", " same")
	u.picture("compare")
	if screen := u.Screen(); strings.Contains(screen, "●same") {
		t.Errorf("a file with the same checksum is marked:\n%s", screen)
	}

	u.Press("Y")
	u.See("create   fresh", "replace  newer", "extra    extra", "Enter sync")
	u.picture("sync")
	u.answer("enter", "sync")
	u.See("✓ Synced")
	u.remoteHas("builtin:/newer", "changed")
	u.remoteHas("builtin:/extra", "d/extra")
	u.Press("Y")
	u.answer("c", "by checksum")
	u.See("replace  rotted")
	u.answer("d", "also delete 1 extra")
	u.answer("y", "delete permanently")
	u.Until("the extra to go", func() bool { return !strings.Contains(u.must(t, "ls", "builtin:/"), "extra") })
	u.remoteHas("builtin:/rotted", "2222")
}
