package local

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"ferry/client"
	"ferry/internal/test/storetest"
)

func TestStore(t *testing.T) {
	storetest.Run(t, New(), client.LocalPath(t.TempDir()).Path)
}

func TestLinksAreDescribedByTheirTargets(t *testing.T) {
	dir := t.TempDir()
	storetest.Write(t, New(), dir+"/file", []byte("four"))
	want := map[string]client.Kind{"to-file": client.File, "to-dir": client.Dir, "dangling": client.Special, "loop": client.Special}
	for name, target := range map[string]string{"to-file": "file", "to-dir": ".", "dangling": "nothing", "loop": "loop"} {
		if err := os.Symlink(target, filepath.Join(dir, name)); err != nil {
			t.Fatal(err)
		}
	}
	for listed, err := range client.Entries(t.Context(), New(), dir) {
		stat, statErr := New().Stat(t.Context(), dir+"/"+listed.Name)
		if err = errors.Join(err, statErr); err != nil {
			t.Fatal(err)
		}
		kind, link := want[listed.Name]
		if listed.Kind != kind || stat.Kind != kind || listed.Link != link || stat.Link != link {
			t.Errorf("%s is listed as %+v and described as %+v", listed.Name, listed, stat)
		}
	}
}

func TestDraftGoesOnWhereItStopped(t *testing.T) {
	store, file := New(), t.TempDir()+"/file"
	storetest.Write(t, store, file, []byte("old"))
	if err := os.Chmod(file, 0o600); err != nil {
		t.Fatal(err)
	}
	write := func(text string, as client.CommitOptions) error {
		draft, err := store.Draft(t.Context(), file, "id", 0)
		if err == nil {
			_, err = draft.Write([]byte(text))
		}
		if err == nil {
			_, err = draft.Commit(as)
		}
		return err
	}
	if err := write("first ", client.CommitOptions{}); !errors.Is(err, client.ErrExists) {
		t.Fatalf("a commit without Replace gave %v", err)
	}
	if err := write("second", client.CommitOptions{Replace: true}); err != nil {
		t.Fatal(err)
	}
	if got := string(storetest.Read(t, store, file)); got != "first second" {
		t.Errorf("the file holds %q", got)
	}
	if entry, _ := store.Stat(t.Context(), file); entry.Mode != fs.FileMode(0o600) {
		t.Errorf("a private file became %v when it was replaced", entry.Mode)
	}
}

func TestNamesThatWindowsCannotHold(t *testing.T) {
	for name, refused := range map[string]bool{
		`..\up`: true, "a:stream": true, "what?": true, "dot.": true, "blank ": true, "NUL": true, "com1.txt": true,
		"line\nfeed": true, "bad\xff": true, "console.txt": false, ".hidden": false, "映画 1.mp4": false, "com10": false,
	} {
		if problem := windowsProblem(name); (problem != "") != refused {
			t.Errorf("windowsProblem(%q) = %q", name, problem)
		}
	}
}
