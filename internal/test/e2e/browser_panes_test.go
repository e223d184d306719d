//go:build unix

package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/charmbracelet/x/ansi"

	"ferry/internal/test/faults"
)

func TestBrowserStartsWithoutConfig(t *testing.T) {
	u := newUser(t, "notes.txt", "clips/")
	u.browse()
	u.See("╭─ ~ ─", "builtin:/", "This folder is empty", "9 B", "F5 copy", ": menu", "? help")
	u.on("clips/")
	u.picture("start")
	if strings.Contains(u.Output(), "\x1b]11;?") || strings.Contains(u.Output(), "\x1b[6n") {
		t.Error("start-up asked the terminal a question")
	}
	u.Press("q")
	if status := u.Exit(); status != 0 {
		t.Errorf("exit status %d", status)
	}
	u.Until("the terminal to be restored", u.Restored)
}

func TestBrowserGetsAround(t *testing.T) {
	u := newUser(t, "a/one", "b/deep/two", "b/deeper/three", "right/other")
	u.browse(".", "right")
	u.Type("jlj\r") // typed ahead of two listings
	u.See("~/b/deeper", "three")
	u.Press("backspace")
	u.on("deeper/")
	u.Press("[")
	u.See("three")
	u.Press("[", "[")
	u.on("b/")
	u.Press("]")
	u.See("~/b ", "deep/")

	u.Type("g~/b/d\t")
	u.See("› ~/b/deep ", "deep/  deeper/")
	u.picture("go-to")
	u.Type("e\t")
	u.See("› ~/b/deeper/")
	u.Press("enter")
	u.See("three")
	u.Type("g../../a/one\r") // a file
	u.See("─ ~/a ─")
	u.on("one")

	u.Press("W")
	u.seeInOrder("~/right", "~/a")
	u.Press("O")
	u.seeInOrder("~/right", "~/right")
	u.Type("gnowhere\r")
	u.See("✗", "such", "› nowhere") // where the line breaks depends on the temporary folder's name
	u.picture("missing")
}

func TestBrowserSortsFiltersAndHides(t *testing.T) {
	u := newUser(t, "d/take10.mov", "d/Take2.mov", "d/zoo/", "d/.secret")
	u.write("d/take1.wav", strings.Repeat("x", 2048))
	u.age("d/take1.wav", time.Hour)
	u.age("d/take10.mov", time.Minute)
	u.browse("d")
	u.seeInOrder("zoo/", "take1.wav", "Take2.mov", "take10.mov", "1 hidden")
	u.Press("j", "j", "s")
	u.seeInOrder("▼Size", "zoo/", "take1.wav", "take10.mov", "Take2.mov")
	u.on("Take2.mov")
	u.Press("s")
	u.seeInOrder("▼Modified", "Take2.mov", "take10.mov", "take1.wav")
	u.Press("S")
	u.seeInOrder("▲Modified", "take1.wav", "take10.mov", "Take2.mov")
	u.Press(".")
	u.See(".secret")

	u.Type("/take1")
	u.See("2 of 5")
	u.picture("filter")
	u.Press("ctrl+u")
	u.Type("*.mov\r")
	u.See("/*.mov", "Take2.mov")
	u.SeeNo("take1.wav")
	u.escape("/*.mov")
	u.See("take1.wav")
}

func TestBrowserMarks(t *testing.T) {
	u := newUser(t, "d/a.mp4", "d/b.mp4", "d/c.txt")
	u.browse("d")
	u.Press("space")
	u.See("●a.mp4", "1 marked, 7 B")
	u.Press("*")
	u.See("●b.mp4", "●c.txt", "2 marked")
	u.Type("-*.txt\r")
	u.See("1 marked")
	u.Type("+mp4\r")
	u.See("●a.mp4", "●b.mp4", "2 marked")
	u.Press("ctrl+r", "ctrl+a")
	u.See("3 marked, 21 B")
	u.escape("marked")
}

func TestBrowserStreamsARemoteListing(t *testing.T) {
	u := newUser(t)
	proxy := u.serve(knownPassword)
	for i := range 1500 {
		u.write(fmt.Sprintf("served/clip%d", i), "")
	}
	release := u.holdBack(proxy, "listPath", 1)
	u.start("far:/", ".")
	u.See("so far", "clip")
	u.picture("loading")
	first := u.Highlighted()
	u.Press("end")
	u.Until("the cursor to move", func() bool { return u.Highlighted() != first && strings.Count(u.Highlighted(), "clip") == 1 })
	row := strings.Fields(u.Highlighted())[0]
	release()
	u.See("1,500 items")
	u.on(row + " ")

	proxy.Set(func(call faults.Call) faults.Fault {
		if call.Name == "listPath" && call.Count > 1 {
			return faults.Fault{Status: 400}
		}
		return faults.Fault{}
	})
	u.Press("ctrl+r")
	u.See("✗ incomplete", "1,500 items", "HTTP 400")
}

func TestBrowserShowsWhyARemoteFails(t *testing.T) {
	u := newUser(t, "notes.txt")
	u.serve(`password = "wrong"`)
	u.start(".", "far:/")
	u.See("notes.txt", "✗", "password", "Ctrl-R tries again")
	u.picture("remote-fails")
	u.Type("\tgnosuch:/\r")
	u.See("nosuch", "remote")
}

func TestBrowserFollowsTheDisk(t *testing.T) {
	u := newUser(t, "d/old.txt", "d/stays")
	u.browse("d")
	u.write("d/new.txt", "12345")
	u.check(os.Remove(u.path("d/old.txt")))
	u.seeInOrder("new.txt", "5 B", "stays")
	u.SeeNo("old.txt")
	for i := range 3000 { // more than the watcher names one by one
		u.write(fmt.Sprint("d/", i), "")
	}
	u.See("3,002 items")
}

func TestBrowserDrawsAwkwardNames(t *testing.T) {
	names := []string{"日本語のとても長いファイルの名前.mp4", "🎬 take.mov", "line\nfeed", "\x1b]0;owned\a\x1b[31mred", "bad\xffbyte", " blank ", "a+b%20#?"}
	u := newUser(t, "to/")
	for _, name := range names {
		u.write("from/"+name, name)
	}
	u.browse("from", "to")
	u.See("line␊feed", "␛]0;", "bad\ufffdbyte", "日本語", "7 B")
	u.picture("awkward-names")
	for _, line := range strings.Split(u.Screen(), "\n")[1:21] {
		if left, _, _ := strings.Cut(line, "││"); ansi.StringWidth(left) != 39 {
			t.Errorf("the columns do not line up in %q", line)
		}
	}
	u.Press("ctrl+a", "f5", "enter")
	for _, name := range names {
		u.has("to/"+name, name)
	}
	if strings.Contains(u.Output(), "\x1b]0;") {
		t.Error("an escape code in a name reached the terminal")
	}
}

func TestBrowserKeepsBookmarksAndLocations(t *testing.T) {
	u := newUser(t, "footage/clip", "music/song")
	u.browse("footage", "music")
	u.Press("B")
	u.See("Bookmarked ~/footage")
	u.Press("q")
	u.Exit()

	u.browse("--restore")
	u.seeInOrder("~/footage", "~/music")
	u.Press("h")
	u.See("music/")
	u.Press("b")
	u.on("~/footage")
	u.picture("bookmarks")
	u.Press("enter")
	u.See("clip")
	u.Press("B")
	u.See("Removed the bookmark")
	u.Press("h", "tab", "h")
	u.SeeNo("song")
	u.Type("\x1bl") // Alt-l
	u.See("clip", "song")
}

func TestBrowserFinds(t *testing.T) {
	u := newUser(t, "d/a/intro.mp4", "d/a/b/outro.mp4", "d/a/b/notes.txt", "to/")
	u.writeRandom("d/big.mp4", 4096)
	u.age("d/a/b/outro.mp4", 72*time.Hour)
	u.browse("d", "to")
	u.Type("fage>soon\r")
	u.See("is not a length of time")
	u.picture("find")
	u.escape("Find below")
	u.Type("fsize>2K\r")
	u.See("big.mp4", "1 item")
	u.Type("f*.mp4 size<2K\r")
	u.See("a/intro.mp4", "a/b/outro.mp4", "2 items")
	u.picture("found")
	u.Press("ctrl+a", "f5", "enter")
	u.has("to/intro.mp4", "d/a/intro.mp4")
	u.has("to/outro.mp4", "d/a/b/outro.mp4")
	u.Type("fotr age>2d\r")
	u.See("find otr", "1 item")
	u.Press("enter")
	u.See("~/d/a/b", "notes.txt")
	u.on("outro.mp4")
}
