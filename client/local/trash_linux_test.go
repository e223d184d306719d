package local

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"ferry/client"
)

var _ client.Trasher = (*Store)(nil)

func scratchTrash(t *testing.T) (dir, can string) {
	dir = t.TempDir()
	t.Setenv("XDG_DATA_HOME", filepath.Join(dir, "data"))
	return dir, filepath.Join(dir, "data", "Trash")
}

func mustWrite(t *testing.T, path, content string) {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
		t.Fatal(err)
	}
}

func wantFileWith(t *testing.T, path, part string) {
	t.Helper()
	if data, err := os.ReadFile(path); err != nil || !strings.Contains(string(data), part) {
		t.Errorf("%s holds %q (%v), want %q in it", path, data, err, part)
	}
}

func TestTrashKeepsEveryVersion(t *testing.T) {
	dir, can := scratchTrash(t)
	if !New().CanTrash(t.Context(), dir) {
		t.Fatal("no trash")
	}
	if _, err := os.Stat(can); err == nil {
		t.Error("CanTrash made the trash")
	}
	for _, name := range []string{"a b%\n.txt", strings.Repeat("é", 127)} {
		for i := range 12 {
			mustWrite(t, filepath.Join(dir, name), strconv.Itoa(i))
			if err := New().Trash(t.Context(), filepath.Join(dir, name)); err != nil {
				t.Fatal(err)
			}
		}
	}
	if files, _ := os.ReadDir(can + "/files"); len(files) != 24 {
		t.Errorf("the trash has %d files, want 24", len(files))
	}
	wantFileWith(t, can+"/files/a b%\n.2.txt", "1")
	wantFileWith(t, can+"/info/a b%\n.2.txt.trashinfo", "[Trash Info]\nPath="+dir+"/a%20b%25%0A.txt\nDeletionDate=2")
}

func TestTrashTakesFoldersAndLinksAsTheyAre(t *testing.T) {
	dir, can := scratchTrash(t)
	mustWrite(t, dir+"/folder/file", "content")
	if err := errors.Join(os.Symlink(dir+"/folder", dir+"/link"), New().Trash(t.Context(), dir+"/link")); err != nil {
		t.Fatal(err)
	}
	wantFileWith(t, dir+"/folder/file", "content")
	if err := New().Trash(t.Context(), dir+"/folder"); err != nil {
		t.Fatal(err)
	}
	wantFileWith(t, can+"/files/folder/file", "content")

	if New().CanTrash(t.Context(), can+"/files") {
		t.Error("the trash has a trash")
	}
	for path, want := range map[string]error{
		dir + "/missing": client.ErrNotFound, dir + "/data": client.ErrUnsupported, can + "/files/folder": client.ErrUnsupported,
	} {
		if err := New().Trash(t.Context(), path); !errors.Is(err, want) {
			t.Errorf("Trash(%s) = %v, want %v", path, err, want)
		}
	}
}

func TestVolumeTrash(t *testing.T) {
	volume, uid := t.TempDir(), strconv.Itoa(os.Getuid())
	mustWrite(t, volume+"/films/a", "content")
	if err := os.Mkdir(volume+"/.Trash", 0o777); err != nil {
		t.Fatal(err)
	} else if _, err := volumeTrash(volume).take(volume + "/films/a"); err != nil {
		t.Fatal(err)
	}
	mustWrite(t, volume+"/.Trash-"+uid+"/files/b", "")
	mustWrite(t, volume+"/.Trash-"+uid+"/info/b.trashinfo", "[Trash Info]\nPath=../elsewhere\n")
	if found, err := volumeTrash(volume).list(t.Context()); len(found) != 2 || found[0].From != volume+"/films/a" || found[1].From != "" {
		t.Errorf("the trash lists %v, %v", found, err)
	}
	wantFileWith(t, volume+"/.Trash-"+uid+"/info/a.trashinfo", "\nPath=films/a\n")

	if err := os.Chmod(volume+"/.Trash", 0o777|os.ModeSticky); err != nil {
		t.Fatal(err)
	}
	if got := volumeTrash(volume).dir; got != volume+"/.Trash/"+uid {
		t.Errorf("with a sticky .Trash, the trash is %s", got)
	}

	other := t.TempDir()
	if err := os.Symlink(volume, other+"/.Trash-"+uid); err != nil {
		t.Fatal(err)
	}
	if got := volumeTrash(other); got != (trash{}) {
		t.Errorf("a link was taken for a trash: %v", got)
	}
}

func TestRestoreMakesFoldersAndOverwritesNothing(t *testing.T) {
	dir, can := scratchTrash(t)
	disk, file := New(), dir+"/gone/a b%\n.txt"
	mustWrite(t, file, "first")
	kept, err := disk.TrashAs(t.Context(), file)
	found, listErr := disk.Trashed(t.Context(), dir)
	if err != nil || len(found) != 1 || found[0].Path != kept || found[0].From != file || found[0].When.IsZero() {
		t.Fatalf("%s (%v) is listed as %v (%v)", kept, err, found, listErr)
	}
	mustWrite(t, file, "second")
	if err := disk.Restore(t.Context(), kept, file); !errors.Is(err, client.ErrExists) {
		t.Errorf("restoring over a file gives %v", err)
	}
	wantFileWith(t, file, "second")
	if err := errors.Join(os.RemoveAll(dir+"/gone"), disk.Restore(t.Context(), kept, file)); err != nil {
		t.Fatal(err)
	}
	wantFileWith(t, file, "first")
	if records, _ := os.ReadDir(can + "/info"); len(records) != 0 {
		t.Errorf("the trash still has %v", records)
	}
}
