//go:build unix

package e2e

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"ferry/internal/test/ptytest"
)

func (u *user) click(text string) {
	u.t.Helper()
	u.Click(ptytest.Left, u.Find(text))
}

func TestBrowserAsksOnItsOwnBeforeASyncDeletes(t *testing.T) {
	u := newUser(t, "from/a")
	extra := u.writeRandom("to/extra", 5<<20)
	u.browse("from", "to")
	u.Press("Y")
	u.See("d also delete 1 extra", "1 file, 5.0 MiB")
	u.Press("y", "d")
	u.See("Sync, and move to the trash", "1 file, 5.0 MiB in ~/to")
	u.lacks("to/a")
	u.Press("y")
	u.See("1 file moved to the trash")
	u.lacks("to/extra")
	u.Press("U")
	u.See("cannot be undone: Sync")
	u.Press("T")
	u.See("~/to/extra")
	u.answer("enter", "restore")
	u.has("to/extra", extra)
}

func TestBrowserUndoesTheLastChangeOrSaysThatItCannot(t *testing.T) {
	u := newUser(t, "d/a.tar.gz", "d/b")
	u.browse("d")
	u.Type("r2\r")
	u.on("a2.tar.gz")
	u.See("✓ Renamed")
	u.Press("end", "d")
	u.See("Enter/y move to the trash")
	u.Press("enter")
	u.See("✓ Trashed b")
	u.Press("U")
	u.See("✓ Undone: Trash b")
	u.has("d/b", "d/b")
	u.Type("nnew\r")
	u.on("new/")
	u.Press("U")
	u.See("cannot be undone", "Make the folder new", "Rename a.tar.gz")
	u.has("d/a2.tar.gz", "d/a.tar.gz")
	u.Press("y")
	u.has("d/a.tar.gz", "d/a.tar.gz")
}

func TestBrowserWorksByClicksAlone(t *testing.T) {
	u := newUser(t, "top/mid/low/y delete permanently", "to/")
	u.browse("top/mid/low", "to")
	u.click("F5 copy")
	u.click("Enter copy")
	u.has("to/y delete permanently", "top/mid/low/y delete permanently")
	u.click(": menu")
	u.click("Delete permanently")
	u.See("Esc cancel")
	u.Until("the count", func() bool { return !strings.Contains(u.Screen(), "Counting") })
	u.click("│  y delete permanently") // a name is no button
	at := u.Find("│  y delete permanently")
	u.Click(ptytest.Left, ptytest.Point{X: at.X + 5, Y: at.Y})
	u.click("Esc cancel")
	u.SeeNo("Esc cancel")
	u.has("top/mid/low/y delete permanently", "top/mid/low/y delete permanently")
	u.click("? help")
	u.click("Esc close")
	u.SeeNo("Esc close")
	u.click("top/mid")
	u.on("mid/")
}

func TestBrowserKeepsWhatWasTyped(t *testing.T) {
	u := newUser(t, "d/sub/inner", "d/file")
	u.must(t, "cp", "-r", "d", "builtin:/")
	u.browse("builtin:/d", "d")
	u.Type("g/d/su\r")
	u.See("› /d/su", "✗ /d/su: no such")
	u.Type("b\r")
	u.See("builtin:/d/sub ", "inner")
	u.Press("tab")
	u.Type("nfile/below\r")
	u.See("› file/below", "a file is in the way")
	u.escape("New folder")
	u.Press("g", "up")
	u.See("› /d/sub")
	u.Press("up")
	u.SeeNo("› /d/sub")
	u.See("› /d/su")
}

func TestBrowserTicksOnlyWhatItCompared(t *testing.T) {
	u := newUser(t, "l/sub/one", "r/sub/other")
	u.browse("l", "r")
	u.Press("=")
	u.See("1 folder went uncompared")
	u.SeeNo("✓")
}

func TestBrowserIgnoresATerminalsLateAnswers(t *testing.T) {
	u := newUser(t, "d/a")
	u.browse("d")
	u.Press("n")
	u.See("New folder")
	u.Type("1\x1b]11;rgb:dddd/0d0d/1b1b\x1b\\2\x1b]10;rgb:0/0/0\a3\x1bP>|tmux 3.3a\x1b\\4\x1b_Gi=1;OK\x1b\\5\x1b[?62;4c6")
	u.See("› 123456 ")
}

func TestBrowserListsAFolderThatComesBack(t *testing.T) {
	u := newUser(t, "d/old")
	u.browse("d")
	u.check(os.RemoveAll(u.path("d")))
	u.See("no such file")
	u.make("d/fresh")
	u.See("fresh")
}

func TestBrowserKeepsItsFrameUnderALongError(t *testing.T) {
	deep := strings.Repeat("a-rather-deep-folder/", 12)
	u := newUser(t, deep+"clip.mov")
	u.browse(deep, deep)
	u.Press("f5", "enter")
	u.See("E more", "clip.mov: ", "╰─ 1 item")
	u.click("E more")
	u.See("The last error", "~/a-rather-deep-folder/")
}

func TestBrowserKeepsItsFrameInTmux(t *testing.T) {
	if _, err := exec.LookPath("tmux"); err != nil {
		t.Skip("tmux is not installed")
	}
	u := newUser(t, "d/ok 👍🏽.txt", "d/👨‍👩‍👧‍👦 ❤️ 🇩🇪.txt", "d/हिन्दी.txt", "d/zz")
	ferry := u.command("d", "d")
	tmux := exec.Command("tmux", "-u", "-f", os.DevNull, "-S", "tmux.socket", "start-server", ";", "set", "-g", "status", "off", ";",
		"set", "-g", "destroy-unattached", "on", ";", "new-session", ferry.Path, "d", "d")
	tmux.Dir, tmux.Env = ferry.Dir, slices.Concat(ferry.Env, []string{"LC_ALL=C.UTF-8", "TMUX="})
	u.Terminal = ptytest.Start(t, tmux, 80, 24)
	u.Until("a whole frame", func() bool {
		capture := exec.Command("tmux", "-u", "-S", "tmux.socket", "capture-pane", "-p")
		capture.Dir = ferry.Dir
		screen, _ := capture.Output()
		lines := strings.Split(string(screen), "\n")
		whole := len(lines) > 22 && strings.HasPrefix(lines[0], "╭") && strings.Count(lines[21], "4 items") == 2
		for i := 1; whole && i < 21; i++ {
			whole = strings.HasPrefix(lines[i], "│") && strings.HasSuffix(lines[i], "│") && strings.Contains(lines[i], "││")
		}
		return whole
	})
	u.Press("q")
	u.Exit()
}
