package transfer

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// wantPast checks the newest job's totals, and its files in any order.
func (w *world) wantPast(jobs int, totals string, files ...string) {
	w.Helper()
	past, err := w.History()
	if err != nil || len(past) != jobs {
		w.Fatalf("the history is %+v (%v), want %d jobs", past, err, jobs)
	}
	job := past[0]
	if got := fmt.Sprint(job.Op, " ", job.State, " ", job.Files, job.Bytes, job.Failed); got != totals {
		w.Errorf("the job is %q, want %q", got, totals)
	}
	found, err := w.PastFiles(job.ID)
	w.must(err)
	var got []string
	for _, file := range found {
		got = append(got, strings.Join(strings.Fields(strings.ReplaceAll(fmt.Sprint(file.Result, " ", file.From, " ", file.To, " ", file.SHA256), w.disk, "")), " "))
	}
	if slices.Sort(got); !slices.Equal(got, files) {
		w.Errorf("its files are %q, want %q", got, files)
	}
}

func TestHistoryKeepsWhatEachJobDid(t *testing.T) {
	w := newWorld(t)
	large := noise(1, 2*threshold)
	w.write("d", tree{"a": "1", "large": large})
	sync := w.request(Sync, "", "d", "r:/e")
	sync.DeleteExtras = true
	w.succeeds(sync)
	w.restart()
	w.succeeds(sync)
	w.succeeds(w.request(Verify, "", "d", "r:/e"))
	w.wantPast(1, "sync done 2 8193 0", "copied /d/a r:/e/a "+sumOf("1"), "copied /d/large r:/e/large "+sumOf(large))

	w.must(os.Remove(w.osPath("d/large")))
	w.write("d", tree{"b": "22"})
	id := w.succeeds(sync).ID
	w.wantPast(2, "sync done 2 8194 0", "copied /d/b r:/e/b "+sumOf("22"), "deleted r:/e/large")
	w.succeeds(w.request(Copy, Skip, "d/a", "r:/e"))
	w.wantPast(3, "copy done 0 0 0", "skipped /d/a r:/e/a")
	w.fails(w.request(Move, "", "d/a", "r:/e"), ErrConflict)
	w.wantPast(4, "move failed 0 0 1", "failed /d/a")
	w.succeeds(w.request(Move, "", "d", "renamed"))
	w.wantPast(5, "move done 1 0 0", "moved /d /renamed")

	if files, err := w.PastFiles(string(id)); err != nil || files[0].To != "r:/e/b" {
		t.Errorf("the id of the sync gives %v, %v", files, err)
	}
	w.must(w.ClearHistory(string(id)))
	w.wantPast(4, "move done 1 0 0", "moved /d /renamed")
	w.must(w.ClearHistory(""))
	if past, err := w.History(); len(past) > 0 || err != nil {
		t.Errorf("%v is left (%v)", past, err)
	}
}

func TestAResumedJobIsOneJobInTheHistory(t *testing.T) {
	for op, result := range map[Op]string{Copy: "copied", Move: "moved"} {
		t.Run(string(op), func(t *testing.T) {
			w := newWorld(t, oneAtATime)
			w.write("d", tree{"a": "1", "b": "2", "c": "3"})
			stalled, req := w.stallFrom(rawRoute, 2), w.request(op, "", "d", "r:/e")
			w.submit(req)
			w.reach(stalled)
			w.restart()
			if past, err := w.History(); err != nil || len(past) != 1 || past[0].State != Paused || past[0].Files != 1 {
				t.Fatalf("halfway, the history is %+v (%v)", past, err)
			}
			w.proxy.Set(nil)
			w.succeeds(req)
			w.wantPast(1, string(op)+" done 3 3 0", result+" /d/a r:/e/a "+sumOf("1"), result+" /d/b r:/e/b "+sumOf("2"), result+" /d/c r:/e/c "+sumOf("3"))
		})
	}
}

func TestAJobGoesOnWithoutItsHistory(t *testing.T) {
	w := newWorld(t)
	w.must(os.WriteFile(filepath.Join(w.opts.JournalDir, "history"), nil, 0o600))
	w.write("d", tree{"a": "1", "b": "2"})
	w.succeeds(w.request(Copy, "", "d", "e"))
	if notices := w.Poll().Notices; len(notices) != 1 || !strings.Contains(notices[0], "history cannot be written") {
		t.Errorf("the notices are %q", notices)
	}
}
