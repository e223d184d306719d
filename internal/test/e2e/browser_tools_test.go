//go:build unix

package e2e

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"ferry/internal/test/faults"
	"ferry/internal/test/ptytest"
)

func TestBrowserViews(t *testing.T) {
	u := newUser(t, "d/a-folder/inside.txt")
	u.write("d/b.go", "package main\n\n// \x1b[2J\n"+strings.Repeat("var filler = 1\n", 200)+"func needle() {}\n")
	u.write("d/c.bin", "\x00\x01\x02\xff")
	gradient := image.NewRGBA(image.Rect(0, 0, 64, 48))
	for i := range 64 * 48 {
		gradient.Set(i%64, i/64, color.RGBA{uint8(i % 64 * 4), uint8(i / 64 * 5), 160, 255})
	}
	var encoded bytes.Buffer
	u.check(png.Encode(&encoded, gradient))
	u.write("d/d.png", encoded.String())
	u.must(t, "cp", "-r", "d", "builtin:/")

	u.browse("builtin:/d", ".")
	u.Press("p")
	u.See("inside.txt")
	u.Press("j")
	u.See("package main", "␛[2J")
	u.picture("quick-preview")
	u.Press("j")
	u.See("00 01 02 ff")
	u.Press("j")
	u.See("▀")
	u.picture("quick-image")
	u.escape("▀")

	u.Press("k", "k", "f3")
	u.See("package main", "/ search")
	u.picture("viewer")
	u.Type("/needle\r")
	u.See("func needle")
	u.Press("q")
	u.on("b.go")
}

func TestBrowserViewsOtherEncodingsAndRefusesHugeImages(t *testing.T) {
	u := newUser(t)
	u.write("d/a.txt", "\xff\xfeh\x00\xe9\x00\r\x00\n\x00o\x00k\x00")
	u.write("d/b.txt", "caf\xe9 cr\xe8me\n")
	u.write("d/c.gif", "GIF89a\xff\xff\xff\xff\x00\x00\x00")
	u.browse("d")
	u.Press("p")
	u.See("│ hé ", "│ ok ", "UTF-16LE, CRLF")
	u.Press("j")
	u.See("café crème", "Latin-1")
	u.Press("j", "f3")
	u.See("too large to decode safely", "65535×65535")
	u.picture("image-too-large")
	u.Press("x")
	u.See("47 49 46 38")
}

func TestBrowserViewsAHugeFileByRange(t *testing.T) {
	u := newUser(t)
	proxy := u.serve(knownPassword)
	u.write("served/huge.log", strings.Repeat("the first lines\n", 10_000))
	u.check(os.Truncate(u.path("served/huge.log"), 100<<30))
	u.browse("far:/", ".")
	u.Press("enter")
	u.See("the first lines")
	if _, received := proxy.Content(); received > 16<<20 {
		t.Errorf("opening the file read %d bytes", received)
	}
}

func TestBrowserEditsALocalFile(t *testing.T) {
	const name = "$(touch owned); a.txt"
	u := newUser(t, "d/"+name, "d/z")
	u.env = append(u.env, "VISUAL="+u.script("visual", `kill -INT $PPID; printf %s "$1" >"$2"`)+" 'an option'", "EDITOR=false")
	u.browse("d")
	u.Press("f4")
	u.has("d/"+name, "an option")
	u.See("9 B")
	u.lacks("owned")
	u.Click(ptytest.Left, u.Find("z  ")) // the mouse is back
	u.on("z  ")
}

func TestBrowserEditsARemoteFile(t *testing.T) {
	u := newUser(t, "served/notes.txt", "theirs")
	proxy := u.serve(knownPassword)
	u.editor(`. ~/edit`)
	u.browse("far:/", ".")

	u.write("edit", "")
	u.Press("e")
	u.See("notes.txt was not changed")
	u.write("edit", `printf mine >"$1"`)
	u.Press("e")
	u.See("✓ Saved far:/notes.txt")
	u.has("served/notes.txt", "mine")

	u.write("edit", `printf second >"$1"; ferry cp --on-conflict overwrite ~/theirs far:/notes.txt 2>/dev/null`)
	u.Press("e")
	u.See("The remote file has changed", "k keep both")
	u.picture("edit-overtaken")
	u.Press("k")
	u.See("✓ Saved your version beside")
	u.has("served/notes (2).txt", "second")
	u.has("served/notes.txt", "theirs")

	proxy.Set(func(call faults.Call) faults.Fault {
		return map[bool]faults.Fault{true: {Status: http.StatusInsufficientStorage}}[strings.Contains(call.Name, "post")]
	})
	u.write("edit", `printf precious >"$1"`)
	u.See("notes (2).txt")
	u.Press("end", "e")
	u.See("The edit was not uploaded", "~/.local/state/ferry/edits/", "r try again")
	u.picture("edit-kept")
	kept, _ := filepath.Glob(u.path(".local/state/ferry/edits/*/notes.txt"))
	if len(kept) != 1 {
		t.Fatalf("the edits kept are %q", kept)
	}
	u.has(strings.TrimPrefix(kept[0], u.dir), "precious")
	proxy.Set(nil)
	u.Press("r")
	u.has("served/notes.txt", "precious")
	u.lacks(strings.TrimPrefix(kept[0], u.dir))
}

func TestBrowserStartsOtherPrograms(t *testing.T) {
	u := newUser(t, "d/a b.txt")
	u.script("open", `cp "$1" ~/opened`)
	u.script("xdg-open", `cp "$1" ~/opened`)
	u.env = append(u.env, "SHELL=/bin/sh", "PS1=ready> ")
	u.must(t, "cp", "d/a b.txt", "builtin:/")
	u.browse("builtin:/", "d")
	u.Press("o")
	u.has("opened", "d/a b.txt")

	u.Press("!")
	u.See("ready>")
	u.Type("touch from-the-shell; exit 3\r")
	u.has("d/from-the-shell", "")
	u.See("F5 copy", "from-the-shell")
	u.Until("the mouse to be back", u.MouseOn)
}

func TestBrowserShowsDetailsAndSizes(t *testing.T) {
	u := newUser(t, "d/folder/a", "d/folder/sub/b", "d/page.html")
	u.must(t, "cp", "d/page.html", "builtin:/")
	sum := fmt.Sprintf("%x", sha256.Sum256([]byte("d/page.html")))
	u.browse("d")
	u.Press("#")
	u.seeInOrder("folder/", "24 B", "page.html")
	u.Press("j", "i")
	u.See("11 bytes", "Owner", "rw-")
	u.answer("c", "compute")
	u.escape(sum)
	u.Press("tab", "i")
	u.See("builtin:/page.html", "text/html", sum)
	u.picture("details")
}

var clipboardRequest = regexp.MustCompile("\x1b]52;c;([^\a]*)\a")

func (u *user) clipboard() string {
	requests := clipboardRequest.FindAllStringSubmatch(u.Output(), -1)
	text, err := base64.StdEncoding.DecodeString(requests[len(requests)-1][1])
	u.check(err)
	return string(text)
}

func TestBrowserCopiesPathsAndLinks(t *testing.T) {
	u := newUser(t, "a b.txt")
	u.must(t, "cp", "a b.txt", "builtin:/")
	u.browse("builtin:/", ".")
	u.Press("P")
	u.See("to the clipboard")
	if got := u.clipboard(); got != "builtin:/a b.txt" {
		t.Errorf("the clipboard has %q", got)
	}
	u.Press("L", "enter")
	u.See("Share link", "It works for 1 h.", "until this ferry quits")
	u.picture("share")
	response, err := http.Get(u.clipboard())
	u.check(err)
	defer response.Body.Close()
	if body, _ := io.ReadAll(response.Body); string(body) != "a b.txt" {
		t.Errorf("the link gives %q", body)
	}
}

func TestBrowserAsksForAPassword(t *testing.T) {
	u := newUser(t, "served/there.txt")
	u.serve("")
	u.start(".", "far:/")
	u.escape("Password for far")
	u.See("cancelled")
	u.Press("tab", "ctrl+r")
	u.See("Password for far")
	u.Type("a typo\r")
	u.See("That was refused")
	u.Type(farPassword)
	u.See("•••••••••••••")
	u.picture("password")
	u.Press("enter")
	u.See("there.txt")
	if strings.Contains(u.Output(), "horse") {
		t.Error("the password was drawn")
	}
}

func TestBrowserManagesRemotes(t *testing.T) {
	u := newUser(t, "served/there.txt", "d/here.txt")
	proxy := u.serve(knownPassword)
	u.browse("d")
	u.Press("f9")
	u.See("Local disk", "builtin:", "far:")
	u.picture("remotes")
	u.Type("aother\t\t\t" + proxy.URL + "\tme")
	u.Press("ctrl+t")
	u.See("Password for other")
	u.Type(farPassword + "\r")
	u.See("✓")
	u.picture("remote-form")
	u.Press("enter")
	u.on("other:")
	u.Press("enter")
	u.See("other:/", "there.txt")

	u.Press("f9")
	u.on("other:")
	u.Press("d")
	u.answer("y", "remove")
	u.See("Removed other")
	u.Press("home", "enter")
	u.See("here.txt")
	if got := u.must(t, "remote", "list"); strings.Contains(got, "other") || !strings.Contains(got, "far") {
		t.Errorf("the remotes are:\n%s", got)
	}
}
