//go:build unix

package e2e

import (
	"bytes"
	"image"
	"image/png"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"ferry/internal/test/ptytest"
)

func TestBrowserPastesAcrossTabsAndRestoresThem(t *testing.T) {
	u := newUser(t, "from/copied", "from/moved", "to/.hidden", "right/")
	u.browse("from", "right")
	u.Press("y", "ctrl+v")
	u.See("paste in another folder")
	u.Press("ctrl+t")
	u.Type("g~/to\r")
	u.See("1 from  2 to", "1 hidden")
	u.Press("ctrl+v")
	u.has("to/copied", "from/copied")
	u.See("✓ Copied")
	u.Type("1jx2")
	u.Press("ctrl+v")
	u.has("to/moved", "from/moved")
	u.lacks("from/moved")
	u.See("✓ Moved")
	u.Press("ctrl+v")
	u.See("nothing to paste")
	u.Type(".sSq")
	u.Exit()

	u.browse("--restore")
	u.See("1 from  2 to", "~/to", ".hidden", "▲Size")
	u.Press("1")
	u.See("~/from", "1 item ")
	u.Press("ctrl+w")
	u.SeeNo("1 from")
}

func TestBrowserShowsAndChangesWhatLsWould(t *testing.T) {
	u := newUser(t, "d/a.txt", "d/sub/")
	u.check(os.Symlink("a.txt", u.path("d/link")))
	u.env = append(u.env, "LS_COLORS=ex=38;5;208")
	u.browse("d")
	u.See("link → a.txt", " free")
	u.Type("arun\r")
	u.on("run")
	u.Type("M")
	u.See("Now 6")
	u.Type("u=rwx,go=\r")
	u.See("✓ Changed")
	if info, err := os.Stat(u.path("d/run")); err != nil || info.Mode() != 0o700 || info.Size() != 0 {
		t.Errorf("the new file is %v (%v)", info, err)
	}
	u.Press("home", "up")
	u.See("Up to ~")
	u.Until("the program's colour", func() bool { return strings.Contains(u.Output(), "\x1b[38;5;208m run") })
	u.Press("f8", "f6", "enter")
	u.on("d/")
}

func TestBrowserFindsText(t *testing.T) {
	u := newUser(t)
	for name, content := range map[string]string{"a/in.txt": strings.Repeat("hay\n", 99) + "a Needle", "a/out.txt": "hay", "in.log": "needle", ".git/in.txt": "needle"} {
		u.write("served/"+name, content)
	}
	u.serve(knownPassword)
	u.browse("far:/")
	u.Type("Fneedle\r")
	u.See("text needle", "a/in.txt", "in.log", "2 items")
	u.Press("home", "v")
	u.See("a Needle")
}

func TestBrowserRunsTheUsersCommands(t *testing.T) {
	const name = `-a  b "$(echo x)" 'c'`
	u := newUser(t, "served/"+name, "here/")
	u.serve(knownPassword + `
[commands.show]
run = 'cat "{file}" > shown; echo done in {dir}'
key = "y"
[commands.broken]
run = "exit 3"
no_pause = true`)
	u.browse("far:/", "here")
	u.Press("y")
	u.See("done in far:/", "Press Enter")
	u.has("here/shown", "served/"+name)
	u.Press("enter")
	u.See("F5 copy", "shown")
	u.Until("the copy to go", func() bool {
		copies, err := os.ReadDir(u.path(".local/state/ferry/opened"))
		return err == nil && len(copies) == 0
	})
	u.Type(":broken\r")
	u.Until("a second pause, below the first", func() bool { return strings.Count(u.Screen(), "Press Enter") == 2 })
	u.Press("enter")
	u.See("your command broken failed: exit status 3")
}

// inShell starts an interactive shell with the manual's function for it.
func (u *user) inShell(language, program string, args ...string) {
	if _, err := exec.LookPath(program); err != nil {
		u.t.Skip(err)
	}
	manual, err := os.ReadFile("../../../docs/browser.md")
	u.check(err)
	u.write("function", string(regexp.MustCompile("(?s)```" + language + "\n(.*?)```").FindSubmatch(manual)[1]))
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Env = u.dir, u.env
	u.Terminal = ptytest.Start(u.t, cmd, 80, 24)
}

func TestBrowserLeadsTheShell(t *testing.T) {
	for shell, language := range map[string]string{"bash": "bash", "zsh": "bash", "fish": "fish"} {
		t.Run(shell, func(t *testing.T) {
			u := newUser(t, "d/-a  $b*/inside")
			u.inShell(language, shell, "-c", `source ./function; f d; cat inside`)
			u.See("$b*/")
			u.Press("enter")
			u.See("inside")
			u.Type("\tq") // the focus is on a remote
			u.See("d/-a  $b*/inside")
			if status := u.Exit(); status != 0 {
				t.Errorf("exit status %d", status)
			}
		})
	}
}

func TestBrowserSuspendsAndRedraws(t *testing.T) {
	u := newUser(t, "d/file")
	u.inShell("bash", "bash", "--norc", "-i")
	u.Type("ferry d\r")
	u.See("1 item")
	u.Press("g", "ctrl+z")
	u.See("Stopped")
	u.Type("fg\r")
	u.escape("Go to")
	u.Until("the mouse", u.MouseOn)
	drawn := strings.Count(u.Output(), "F5")
	u.Press("ctrl+l")
	u.Until("the keys to be drawn again", func() bool { return strings.Count(u.Output(), "F5") > drawn })
	u.Press("~")
	u.See("╭─ ~ ─")
	u.Press("q")
	u.SeeNo("╭─")
}

func TestBrowserDoesNotSuspendWithoutAShell(t *testing.T) {
	u := newUser(t)
	u.browse()
	u.Press("ctrl+z")
	u.See("cannot be suspended", "F5 copy")
}

func TestBrowserDrawsSixelsOnceTheTerminalOffersThem(t *testing.T) {
	u := newUser(t)
	var file bytes.Buffer
	u.check(png.Encode(&file, image.NewGray(image.Rect(0, 0, 12, 12))))
	u.write("d/a.png", file.String())
	u.browse("d")
	u.Press("v")
	u.See("▀▀▀")
	u.Until("the question", func() bool { return strings.Contains(u.Output(), "\x1b[c") })
	u.Type("\x1b[6;16;8t\x1b[?62;4c")
	u.Until("sixels in the middle", func() bool { return strings.Contains(u.Output(), "\x1b[10;38H\x1bP0;1q\"1;1;48;48") })
	u.SeeNo("▀")
}
