package e2e

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ferry/internal/test/faults"
	"ferry/internal/test/ptytest"
	"ferry/internal/test/storetest"
)

func TestCtrlCLeavesACommandResumable(t *testing.T) {
	t.Parallel()
	h := newHome(t)
	_, proxy := h.useRemote(t)
	content := storetest.Random(10 << 20)
	h.place(t, "film.mp4", content)
	proxy.Set(func(call faults.Call) faults.Fault {
		return faults.Fault{Stall: call.Name == "/multipart/piece" && call.Count > 4}
	})
	copyFilm := []string{"cp", "--piece-size=1MiB", "--multipart-threshold=1MiB", "--parallel=1", "film.mp4", "r:/"}
	terminal := ptytest.Start(t, h.command(copyFilm...), 100, 24)
	terminal.See("film.mp4", "██████████░░░░░░░░░░", "piece 4/10")
	if second := h.run(t, copyFilm...); second.status != 1 || !strings.Contains(second.stderr, "already running") {
		t.Errorf("the same command, meanwhile, gave %+v", second)
	}
	terminal.Type("\x03")
	terminal.See("run `ferry resume`")
	if status := terminal.Exit(); status != 1 {
		t.Errorf("the exit status is %d", status)
	}
	if uploads := h.must(t, "uploads", "--json", "r:"); !strings.Contains(uploads, `"path":"/film.mp4","state":"READY","pieces":4`) {
		t.Errorf("the uploads are %s", uploads)
	}

	proxy.Set(nil)
	h.must(t, "resume")
	if sent, _ := proxy.Content(); sent != 6<<20 || h.must(t, "cat", "r:/film.mp4") != string(content) {
		t.Errorf("resuming sent %d bytes, or the file differs", sent)
	}
}

func TestACommandAsksAboutConflicts(t *testing.T) {
	h := newHome(t)
	for _, name := range []string{"a", "b", "c"} {
		h.place(t, "new/"+name, []byte("new"))
		h.place(t, "old/"+name, []byte("old!"))
	}
	terminal := ptytest.Start(t, h.command("cp", "--parallel=1", "new/a", "new/b", "new/c", "old"), 100, 24)
	terminal.See("old/a already exists", "3 B", "4 B", "[o]verwrite")
	terminal.Type("n\r")
	terminal.See("old/b already exists")
	terminal.Type("O\r")
	terminal.See("3 files, 1 skipped")
	if got := h.must(t, "cat", "old/a", "old/b", "old/c"); terminal.Exit() != 0 || got != "old!newnew" {
		t.Errorf("the files hold %q", got)
	}
}

func TestCommandsPrintNamesAsText(t *testing.T) {
	const name = "\x1b]0;owned\x07\u009b\u202e\n\xff"
	h := newHome(t)
	h.place(t, "d/"+name, nil)
	for _, args := range [][]string{{"ls", "-lR"}, {"ls", "--json", "d"}, {"stat", "d/" + name}, {"cat", name}, {"sync", "-n", "d", "e"}, {"--" + name}} {
		got := h.run(t, args...)
		if output := got.stdout + got.stderr; strings.ContainsAny(output, "\x1b\x07\u009b\u202e") || !strings.Contains(output, "owned") {
			t.Errorf("ferry %q printed %q", args, output)
		}
	}
	var listed struct {
		Path []byte `json:"path_base64"`
	}
	if err := json.Unmarshal([]byte(h.must(t, "ls", "--json", "d")), &listed); err != nil {
		t.Fatal(err)
	}
	if _, err := os.Stat(string(listed.Path)); err != nil || filepath.Base(string(listed.Path)) != name {
		t.Errorf("the JSON does not give the name back: %q", listed.Path)
	}
}
