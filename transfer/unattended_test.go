package transfer

import (
	"errors"
	"maps"
	"os"
	"testing"
	"time"

	"ferry/client"
	"ferry/internal/policy/retry"
	"ferry/internal/test/faults"
)

// eventually waits for a state that no update announces.
func (w *world) eventually(what string, reached func() bool) {
	w.Helper()
	for ctx := w.deadline(); !reached(); {
		if retry.Sleep(ctx, 10*time.Millisecond) != nil {
			w.Fatalf("never came: %s; the jobs are %+v", what, w.Poll().Jobs)
		}
	}
}

// outsider is another process with the same journal.
func (w *world) outsider() *Queue {
	other := New(w.opts)
	w.Cleanup(func() { w.must(other.Close()) })
	return other
}

func TestAnotherProcessSeesAndSteersAJob(t *testing.T) {
	t.Parallel()
	w := newWorld(t, oneAtATime)
	w.write("d", tree{"big": noise(1, 8*pieceSize)})
	stalled := w.stallFrom(pieceCall, 3)
	id, other := w.submit(w.request(Copy, Ask, "d/big", "r:/")), w.outsider()
	w.reach(stalled)
	w.eventually("its progress", func() bool {
		jobs, err := other.Outside()
		w.must(err)
		return len(jobs) == 1 && jobs[0].ID == id && jobs[0].State == Running && jobs[0].PID == os.Getpid() && jobs[0].Bytes.Done >= 2*pieceSize
	})
	if own, err := w.Outside(); len(own) > 0 || err != nil {
		t.Errorf("its own queue lists %+v, %v", own, err)
	}
	for _, want := range []State{Paused, Running, Cancelled} {
		w.must(other.Steer(w.deadline(), id, want))
		if got := w.Poll().Jobs[0].State; got != want && (want != Running || got != Queued) {
			t.Errorf("the job is %s, want %s", got, want)
		}
	}
	w.wait(id)
	w.wantNoLeftovers()
	if err := other.Steer(w.deadline(), id, Paused); err == nil {
		t.Error("a job that has ended was paused")
	}
}

func TestAParkedJobIsInterruptedAndNoOldWishReachesIt(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.write("d", tree{"a": "1"})
	req := w.request(Copy, Ask, "d/a", "r:/")
	id, err := w.outsider().Park(req)
	w.must(err)
	if jobs, _ := w.Outside(); len(jobs) != 1 || jobs[0].Held || jobs[0].State != Paused {
		t.Errorf("the jobs are %+v", jobs)
	}
	book := w.journal().Book(string(id))
	w.must(book.Wish(string(Cancelled)))
	if _, err := w.Park(req); err != nil || book.TakeWish() != "" {
		t.Errorf("the wish outlived its holder, or %v", err)
	}
	w.succeeds(req)

	alone := New(Options{Stores: w.stores})
	defer alone.Close()
	if _, err := alone.Park(req); err == nil {
		t.Error("a job was parked without a journal")
	}
}

// watching starts a watch of the folder d that deletes, and waits for the files to arrive.
func watching(t *testing.T, files tree, changes ...func(*Request)) (*world, JobID) {
	t.Parallel()
	w := newWorld(t)
	w.settle = 50 * time.Millisecond
	w.write("d", files)
	req := w.request(Sync, "", "d", "r:/d")
	req.Watch, req.DeleteExtras = true, true
	for _, change := range changes {
		change(&req)
	}
	id := w.submit(req)
	w.becomes(files)
	return w, id
}

func (w *world) becomes(want tree) {
	w.Helper()
	w.eventually(want.String(), func() bool { return w.Poll().Jobs[0].Watching && maps.Equal(w.readServed(), want) })
}

// readServed is read for a tree that may be changing.
func (w *world) readServed() tree {
	files, store := tree{}, w.stores["alias"]
	for found, err := range client.Walk(w.Context(), store, "/d") {
		if err == nil && !found.IsDir() {
			content, _ := os.ReadFile(w.osPath("r:" + found.Path()))
			files[found.Path()[len("/d/"):]] = string(content)
		}
	}
	return files
}

func TestAWatchFollowsItsFolder(t *testing.T) {
	w, id := watching(t, tree{"a": "1", "b": "2"})
	w.write("d", tree{"new/deep/c": "3"})
	w.becomes(tree{"a": "1", "b": "2", "new/deep/c": "3"})
	w.must(os.Rename(w.osPath("d/new"), w.osPath("d/moved")))
	w.must(os.Remove(w.osPath("d/b")))
	w.becomes(tree{"a": "1", "moved/deep/c": "3"})
	w.write("d", tree{"moved/deep/c": "longer"})
	w.becomes(tree{"a": "1", "moved/deep/c": "longer"})

	w.succeeds(w.request(Delete, "", "d/a")) // no job waits for a watch
	w.becomes(tree{"moved/deep/c": "longer"})
	w.Cancel(id)
	w.wait(id)
	w.wantNoLeftovers()
}

func TestAWatchWaitsOutAnOutage(t *testing.T) {
	w, id := watching(t, tree{"a": "1"})
	w.proxy.Set(func(faults.Call) faults.Fault { return faults.Fault{Status: 503} })
	w.write("d", tree{"b": "2"})
	w.until(id, func(job Job) bool { return job.Waiting != "" })
	w.proxy.Set(nil)
	w.becomes(tree{"a": "1", "b": "2"})
}

func TestEachRoundOfAWatchHasTheGuards(t *testing.T) {
	files := tree{"a/1": "1", "a/2": "2"}
	for name, c := range map[string]struct {
		limit DeleteLimit
		gone  string
	}{"too many extras": {"1", "d/a"}, "an emptied source": {"", "d/a"}, "a missing source": {"", "d"}} {
		t.Run(name, func(t *testing.T) {
			w, id := watching(t, files, func(req *Request) { req.MaxDelete = c.limit })
			w.must(os.Rename(w.osPath(c.gone), w.osPath("away")))
			var job Job
			w.eventually("a refusal", func() bool { job = w.Poll().Jobs[0]; return job.Watching && len(job.Failures) > 0 })
			if w.want("r:/d", files); job.ID != id || errors.Is(job.Failures[0].Err, ErrTooManyExtras) != (c.limit != "") {
				t.Errorf("it failed with %v", job.Failures)
			}
			w.must(os.Rename(w.osPath("away"), w.osPath(c.gone)))
			w.write("d", tree{"b": "3"})
			w.becomes(tree{"a/1": "1", "a/2": "2", "b": "3"})
		})
	}
}

func TestAWatchLeavesAChangingFileAndDeletesNothingMeanwhile(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.settle = time.Hour
	w.write("r:/d", tree{"old name": "1"})
	w.write("d", tree{"new name": "1"})
	now := time.Now()
	w.must(os.Chtimes(w.osPath("d/new name"), now, now))
	req := w.request(Sync, "", "d", "r:/d")
	req.Watch, req.DeleteExtras = true, true
	w.until(w.submit(req), func(job Job) bool { return job.Watching })
	w.want("r:/d", tree{"old name": "1"})
}

func TestAMistakenWatchEnds(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	req := w.request(Sync, "", "missing", "r:/d")
	plain := req.id()
	if req.Watch = true; req.id() == plain {
		t.Error("a watch has the id of the plain sync")
	}
	w.fails(req, client.ErrNotFound)
	req.Sources[0] = w.at("r:/x")
	if _, err := w.Submit(req); !errors.Is(err, ErrInvalid) {
		t.Errorf("watching a remote gave %v", err)
	}
}
