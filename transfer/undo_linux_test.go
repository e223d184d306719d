package transfer

import (
	"io/fs"
	"os"
	"strings"
	"testing"

	"ferry/client"
)

func (w *world) undo(job Job) Job {
	w.Helper()
	back, possible := w.Undo(job.ID)
	if !possible {
		w.Fatalf("the %s cannot be undone", job.Request.Op)
	}
	return w.succeeds(back)
}

func TestUndoGivesModesBack(t *testing.T) {
	w := newWorld(t)
	w.write("from", tree{"run": "1", "d/secret": "2", "d/plain": "3", "d/large": strings.Repeat("x", 3*threshold)})
	modes := map[string]fs.FileMode{"run": 0o755, "d/secret": 0o600, "d/plain": 0o664, "d/large": 0o640, "d": 0o750}
	for name, mode := range modes {
		w.must(os.Chmod(w.osPath("from/"+name), mode))
	}
	w.undo(w.succeeds(Request{Op: Move, Sources: []client.Location{w.at("from/run"), w.at("from/d")}, Target: w.at("r:/")}))
	for name, mode := range modes {
		info, err := os.Stat(w.osPath("from/" + name))
		if w.must(err); info.Mode().Perm() != mode {
			t.Errorf("%s came back as %v, want %v", name, info.Mode(), mode)
		}
	}
}

func TestUndoOfTheTrashAndOfARestore(t *testing.T) {
	w, files := newWorld(t), tree{"a": "1", "d/b": "2"}
	t.Setenv("XDG_DATA_HOME", w.osPath("data"))
	w.write("from", files)
	restored := w.undo(w.succeeds(Request{Op: Trash, Sources: []client.Location{w.at("from/a"), w.at("from/d")}}))
	w.want("from", files)
	w.want("data/Trash", tree{"files/": "", "info/": ""})
	w.undo(restored)
	w.want("data/Trash/files", files)
}

func TestExtrasArePlannedWithTheirSizesAndGoToTheTrash(t *testing.T) {
	w, extras := newWorld(t), tree{"extra": "12345", "old/deep/a": "12", "old/b": "1"}
	t.Setenv("XDG_DATA_HOME", w.osPath("data"))
	w.write("from", tree{"kept": "1"})
	w.write("to", extras)
	w.write("r:/to", extras)
	req := Request{Op: Sync, Sources: []client.Location{w.at("from")}, Target: w.at("to"), DeleteExtras: true, TrashExtras: true}
	var bytes int64
	_, err := w.Plan(t.Context(), req, func(step Step) {
		if step.Action == Remove {
			bytes += step.Size
		}
	})
	if w.must(err); bytes != 8 {
		t.Errorf("the plan removes %d bytes, want 8", bytes)
	}
	if job := w.succeeds(req); job.Deleted != 3 {
		t.Errorf("%d files are counted, want 3", job.Deleted)
	}
	w.want("to", tree{"kept": "1"})
	w.want("data/Trash/files", extras)

	req.Target = w.at("r:/to")
	id, err := w.Submit(req)
	w.must(err)
	if job, _ := w.Wait(t.Context(), id); job.State != Failed || job.Deleted != 0 || len(w.read("r:/to")) != 4 {
		t.Errorf("without a trash the job is %s, and leaves %v", job.State, w.read("r:/to"))
	}
}

func TestOnlyWhatDiffersIsOverwritten(t *testing.T) {
	w := newWorld(t)
	files := tree{"same": "1", "as-long": "2", "longer": "33"}
	w.write("d", files)
	w.write("r:/d", tree{"same": "1", "as-long": "x", "longer": "x"})
	if job := w.succeeds(w.request(Copy, Different, "d", "r:/")); job.Skipped != 1 || job.Replaced != 2 {
		t.Errorf("%d skipped and %d replaced, want 1 and 2", job.Skipped, job.Replaced)
	}
	w.want("r:/d", files)
}
