package disk

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"ferry/internal/server/background"
	"ferry/internal/server/state"
	"ferry/internal/server/volume"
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
	d, err = Open(dir, &volume.Spool{State: st}, tasks)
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
	ctx := t.Context()
	must(t, files.SetContentType(ctx, "/file", "video/mp4"))
	_, openErr := files.Open(ctx, "/plain-state/state.db", volume.Use{})
	page, err := files.List(ctx, "/", volume.Query{Sizes: [2]int{10, 10}})
	must(t, err)
	if len(page.Entries[volume.Folders]) > 0 || openErr == nil || files.Mkdir(ctx, "/plain-state/new", true) == nil || files.Rename(ctx, "/plain-state", "/mine") == nil {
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
		files := d.Scope("/")
		f, err := files.Open(t.Context(), "/file", volume.Use{Copy: true})
		must(t, errors.Join(err, change(filepath.Join(dir, "file"))))
		if _, err := files.Write(t.Context(), "/copy", volume.Incoming{Body: f}, volume.Options{}); (err != nil) != edited {
			t.Errorf("edited: %v; got %v", edited, err)
		}
		must(t, f.Close())
	}
}
