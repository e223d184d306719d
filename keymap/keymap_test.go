package keymap

import (
	"flag"
	"os"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite docs/keys.md from the table")

const pageHead = `# Keys

<!-- Made from keymap/table.go by: go test ./keymap -update -->

In the browser, ~?~ lists the keys of the screen you are on, and ~:~ finds any action by name.
In a dialog, Enter accepts and Esc cancels; where something would be deleted, only ~y~ accepts.

The config replaces the keys of the actions that it names:

~~~toml
[keys]
copy = ["f5", "ctrl+y"]
shell = []   # no key; the palette still has it
~~~

A key is a character, or one of ~enter esc space tab backspace delete insert up down left right home end pgup pgdown~
and ~f1~ to ~f20~, with ~ctrl+~, ~alt+~ or ~shift+~ where terminals can send that. An unknown action, an unknown key, or
one key for two actions on the same screen stops the browser from starting, with exit status 2. A default key that a
later version brings is the exception: it gives way to yours. So ~swap_panes = ["ctrl+u"]~ is all it takes to swap as mc does.
`

func TestKeysPageIsCurrent(t *testing.T) {
	const path = "../docs/keys.md"
	keys, err := New(nil)
	if err != nil {
		t.Fatal(err)
	}
	want := strings.ReplaceAll(pageHead, "~", "`") + keys.Markdown()
	if *update {
		if err := os.WriteFile(path, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if got, _ := os.ReadFile(path); strings.ReplaceAll(string(got), "\r\n", "\n") != want {
		t.Error("docs/keys.md is stale; run: go test ./keymap -update")
	}
}

func TestDefaultKeysCanBeWrittenInTheConfig(t *testing.T) {
	keys, _ := New(nil)
	for _, b := range keys.bindings {
		for i, label := range b.Labels() {
			if got, ok := parseKey(label); !ok || got != b.Keys[i] {
				t.Errorf("%q reads as %q, %t; want %q", label, got, ok, b.Keys[i])
			}
		}
	}
}

func TestParseKey(t *testing.T) {
	for text, want := range map[string]string{
		"F5": "f5", "é": "é", "+": "+", "alt++": "alt++", "Control-R": "ctrl+r", " ": "space", "shift+c": "C",
		"PageDown": "pgdown", "shift+ctrl+up": "ctrl+shift+up", "Meta-Enter": "alt+enter",
		"": "", "cc": "", "f21": "", "ctrl+1": "", "ctrl+i": "", "shift+1": "", "\x1b": "",
		"f0": "", "f01": "", "12": "", "ctrl+": "", "ctrl+f5": "", "ctrl+tab": "", "shift+pgup": "", "ctrl+shift+a": "",
		"Shift-Tab": "shift+tab", "ctrl+pgup": "ctrl+pgup", "alt+ctrl+]": "alt+ctrl+]", "alt--": "alt+-",
	} {
		if got, ok := parseKey(text); ok != (want != "") || ok && got != want {
			t.Errorf("parseKey(%q) = %q, %t; want %q", text, got, ok, want)
		}
	}
}

func TestCustomKeys(t *testing.T) {
	keys, err := New(map[string][]string{"copy": {"m", "space"}, "move": {"c"}, "mark": {}})
	if err != nil {
		t.Fatal(err)
	}
	for key, want := range map[string]Action{"m": Copy, " ": Copy, "c": Move, "f5": "", "insert": ""} {
		if got := keys.Lookup(Panes, key); got != want {
			t.Errorf("%q is %q, want %q", key, got, want)
		}
	}
	if got := keys.Lookup(Uploads, "c"); got != CompleteUpload {
		t.Errorf("on another screen, c is %q", got)
	}
}

func TestEveryProblemIsReported(t *testing.T) {
	_, err := New(map[string][]string{"pause": {"q"}, "renme": {"x"}, "view": {"f99"}})
	for _, want := range []string{`"q" is bound to both pause and quit`, `the nearest is "rename"`, `"f99" is not a key`} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error lacks %s: %v", want, err)
		}
	}
}

func TestALaterDefaultGivesWayToTheUsersKey(t *testing.T) {
	keys, err := WithCommands(
		map[string][]string{"swap_panes": {"ctrl+u"}, "restore": {"ctrl+l"}, "copy": {"y", "1"}, "delete": {"x"}, "view": {"ctrl+o"}},
		[]Command{{Name: "probe", Run: "ffprobe {file}", Keys: []string{"Ctrl-T"}}})
	if err != nil {
		t.Fatal(err)
	}
	for key, want := range map[string]Action{
		"ctrl+u": Swap, "ctrl+l": Restore, "y": Copy, "1": Copy, "x": Delete, "ctrl+o": View, "!": Shell, "ctrl+d": HalfDown, "ctrl+t": "commands.probe",
	} {
		if got := keys.Lookup(Panes, key); got != want {
			t.Errorf("%q is %q, want %q", key, got, want)
		}
	}
	if command, _ := keys.Command("commands.probe"); command.Run != "ffprobe {file}" {
		t.Errorf("the command is %+v", command)
	}
}

func TestBadKeysOfCommands(t *testing.T) {
	_, err := WithCommands(map[string][]string{"yank": {"alt+y"}},
		[]Command{{Name: "a", Keys: []string{"f5"}}, {Name: "b", Keys: []string{"alt+y"}}, {Name: "c", Keys: []string{"f99"}}})
	for _, want := range []string{"both copy and commands.a", "both yank and commands.b", `[commands.c] key: "f99" is not a key`} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error lacks %s: %v", want, err)
		}
	}
}
