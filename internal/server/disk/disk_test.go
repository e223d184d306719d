package disk

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"ferry/internal/server/background"
	"ferry/internal/server/state"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// serve returns a folder with the file "file", and the state in "plain-state".
func serve(t *testing.T) (d *Disk, dir string) {
	dir, tasks := t.TempDir(), background.NewGroup()
	st, err := state.Open(filepath.Join(dir, "plain-state"))
	must(t, err)
	d, err = Open(dir, st, tasks)
	must(t, errors.Join(err, os.WriteFile(filepath.Join(dir, "file"), []byte("content"), 0o666)))
	t.Cleanup(func() {
		tasks.Stop()
		must(t, errors.Join(st.Close(), d.Close()))
	})
	return d, dir
}

func TestTheStateIsHiddenUnderAnyName(t *testing.T) {
	d, _ := serve(t)
	files := d.Scope("/")
	must(t, files.SetContentType("/file", "video/mp4"))
	_, openErr := files.Open("/plain-state/state.db")
	page, err := files.List(t.Context(), "/", Query{Dirs: true, Size: 10})
	must(t, err)
	if len(page.Entries) > 0 || openErr == nil || files.Mkdir("/plain-state/new", true) == nil || files.Rename("/plain-state", "/mine") == nil {
		t.Errorf("the state can be reached; listed %v", page.Entries)
	}
}

// A script moves a file by queueing a copy and deleting the source at once.
func TestACopySurvivesItsSourcesDeletionButNotAnEdit(t *testing.T) {
	for edited, change := range map[bool]func(file string) error{
		false: os.Remove,
		true:  func(file string) error { return os.WriteFile(file, []byte("other content"), 0o666) },
	} {
		d, dir := serve(t)
		f, err := d.Scope("/").Open("/file")
		must(t, err)
		draft, err := d.Receive(t.Context(), f)
		must(t, errors.Join(err, change(filepath.Join(dir, "file"))))
		if err := f.VerifyCopy(draft.Content); (err != nil) != edited {
			t.Errorf("edited: %v; got %v", edited, err)
		}
		must(t, f.Close())
	}
}
