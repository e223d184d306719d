//go:build unix

package e2e

import (
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"unicode"
)

func TestBrowserWorksAtAnySize(t *testing.T) {
	u := newUser(t, "d/a-file-with-rather-a-long-name.txt", "d/b.txt")
	u.must(t, "cp", "d/b.txt", "builtin:/")
	u.browse("d")
	for _, screen := range []struct{ keys, shows string }{
		{"c", "Enter copy"}, {"n", "New folder"}, {"D", "y delete"}, {"r", "Enter rename"}, {"g", "Go to"}, {"f", "Find below"},
		{"?", "Keys"}, {":", "Actions"}, {"t", "Transfers"}, {"u", "Uploads on"}, {"@", "Remotes"}, {"i", "Details"},
		{"v", "/ search"}, {"p", "d/a-file"}, {"Y", "to create"}, {"/", "keep the filter"}, {"jc\r", "o overwrite"},
	} {
		u.Type(screen.keys)
		u.See(screen.shows)
		for _, size := range [][2]int{{1, 1}, {2, 30}, {20, 5}, {61, 2}, {80, 24}} {
			drawn := len(u.Output())
			u.Resize(size[0], size[1])
			u.Until("a new frame", func() bool { return len(u.Output()) > drawn })
			if size[0] == 20 && strings.ContainsAny(screen.keys[:1], "cD:") {
				u.picture("tiny-" + strings.Fields(screen.shows)[0])
			}
		}
		u.escape(screen.shows)
		u.See("F5 copy")
	}
	u.Resize(50, 16)
	u.SeeNo("╮╭")
	u.See("~/d", "? help")
	u.picture("narrow")
	u.Press("tab")
	u.See("╭─ builtin:/")
}

func TestBrowserRestoresTheTerminalOnASignal(t *testing.T) {
	for _, signal := range []os.Signal{syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP} {
		t.Run(signal.String(), func(t *testing.T) {
			u := newUser(t)
			u.browse()
			if u.Restored() {
				t.Fatal("the browser has not taken the terminal over")
			}
			u.Signal(signal)
			u.Exit()
			u.Until("the terminal to be restored", u.Restored)
		})
	}
}

func TestBrowserTakesKeysFromTheConfig(t *testing.T) {
	u := newUser(t, "d/a.txt", "d/.hidden")
	u.configure("[keys]\ncopy = [\"Ctrl-Y\", \"x\"]\n")
	u.browse("d")
	u.See("Ctrl-Y copy")
	u.Press("?")
	u.See("Ctrl-Y  x")
	u.picture("help")
	u.Press("end")
	u.escape("Double click")
	u.Press("f5", "x", "enter")
	u.remoteHas("builtin:/a.txt", "d/a.txt")

	u.Press(":")
	u.See("Actions")
	u.picture("palette")
	u.Type("hidden\r")
	u.See(".hidden")
}

func TestBrowserTakesAConfigAsPeopleSaveIt(t *testing.T) {
	u := newUser(t, "served/there.txt")
	address := strings.TrimPrefix(u.serve("").URL, "http://")
	saved := []byte{0xff, 0xfe}
	for _, line := range []string{
		"[remotes.far]", `type = "Origin"`, `url = "` + address + `/jsonrpc/"`, `username = "me"`, knownPassword,
		"[transfer]", `limit_rate = "8 MiB"`,
	} {
		for _, letter := range []byte(line + "\r\n") {
			saved = append(saved, letter, 0)
		}
	}
	u.configure(string(saved))
	u.browse("served", "far:/")
	u.seeInOrder("there.txt", "there.txt")
	u.Press("t")
	u.See("limit 8.0 MiB/s")
}

func TestBrowserRefusesBadSettings(t *testing.T) {
	for setting, want := range map[string]string{
		"[keys]\ncopy = [\"d\"]":       `"d" is bound to both copy and delete`,
		"[keys]\ncoppy = [\"x\"]":      `the nearest is "copy"`,
		"[keys]\ncopy = [\"hyper+x\"]": `"hyper+x" is not a key`,
		"[ui]\nthem = \"dark\"":        `config.toml:2: ui.them: unknown key; the nearest known key is "theme"`,
		"[ui]\ntheme = \"pink\"":       "pink",
		"":                             "needs a terminal",
	} {
		t.Run(want, func(t *testing.T) {
			u := newUser(t)
			u.configure(setting)
			if got := u.run(t); got.status != 2 || !strings.Contains(got.stderr, want) {
				t.Errorf("exit status %d, and: %s", got.status, got.stderr)
			}
		})
	}
}

func TestBrowserThemes(t *testing.T) {
	colour := regexp.MustCompile(`\x1b\[(\d+;)*(3[0-8]|9[0-7])[;m]`)
	for name, c := range map[string]struct {
		settings, env string
		good          func(output string) bool
	}{
		"terminal": {"", "COLORTERM=truecolor", func(out string) bool { return colour.MatchString(out) && !strings.Contains(out, "38;") }},
		"dark":     {`theme = "dark"`, "COLORTERM=truecolor", func(out string) bool { return strings.Contains(out, "38;2;108;") }},
		"light":    {`theme = "light"`, "COLORTERM=truecolor", func(out string) bool { return strings.Contains(out, "38;2;11;") }},
		"no-color": {`theme = "dark"`, "NO_COLOR=1", func(out string) bool { return !colour.MatchString(out) }},
		"ascii": {"ascii = true", "COLORTERM=", func(out string) bool {
			return !strings.ContainsFunc(out, func(r rune) bool { return r > unicode.MaxASCII })
		}},
	} {
		t.Run(name, func(t *testing.T) {
			u := newUser(t, "d/folder/", "d/a name that is too long for the column.txt", "d/line\nfeed")
			u.configure("[ui]\n" + c.settings)
			u.env = append(u.env, c.env)
			u.browse("d")
			u.Press("j", "f5", "enter")
			u.See("Copied")
			u.Press("space")
			u.See("1 marked")
			u.on("feed")
			u.picture("theme-" + name)
			u.Press("t")
			u.See("done")
			if !c.good(u.Output()) {
				t.Errorf("the wrong colours or characters are in %q", u.Output())
			}
		})
	}
}
