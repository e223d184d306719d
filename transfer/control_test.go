package transfer

import (
	"context"
	"slices"
	"sync/atomic"
	"testing"

	"ferry/client"
	"ferry/internal/test/faults"
	"ferry/transfer/internal/limit"
)

func (w *world) states() (states []State) {
	for _, job := range w.Poll().Jobs {
		states = append(states, job.State)
	}
	return states
}

func (w *world) wantStates(want ...State) {
	w.Helper()
	if got := w.states(); !slices.Equal(got, want) {
		w.Errorf("the jobs are %v, want %v", got, want)
	}
}

func TestPauseKeepsThePiecesThatArrived(t *testing.T) {
	w := newWorld(t, oneAtATime)
	w.write(".", tree{"f": noise(1, 6*pieceSize)})
	reached := w.stallFrom(pieceCall, 3)
	id := w.submit(w.request(Copy, Ask, "f", "r:/"))
	w.reach(reached)
	file := w.Poll().Jobs[0].Active[0]
	if want := []PieceState{PieceDone, PieceDone, PieceSending, 0, 0, 0}; !slices.Equal(file.Pieces, want) {
		t.Errorf("the piece map is %v, want %v", file.Pieces, want)
	}
	w.PauseAll()
	if job := w.wait(id); job.State != Paused || !job.Resumable || job.Bytes.Done < 2*pieceSize {
		t.Errorf("the paused job is %+v", job)
	}
	w.proxy.Set(nil)
	w.ResumeAll()
	if w.endsWell(id); w.proxy.Calls(pieceCall) != 4 {
		t.Errorf("%d pieces were sent after the pause", w.proxy.Calls(pieceCall))
	}
}

func TestOrderOfJobs(t *testing.T) {
	w := newWorld(t)
	w.write(".", tree{"a": "a", "b": "b", "c": "c", "d": "d", "unrelated": ""})
	w.stallFrom(rawRoute, 1)
	ids := map[string]JobID{}
	for _, name := range []string{"a", "b", "c", "d"} {
		ids[name] = w.submit(w.request(Copy, Ask, name, "r:/"))
	}
	w.succeeds(w.request(Delete, Ask, "unrelated"))
	removal := w.submit(w.request(Delete, Ask, "c"))
	w.wantStates(Running, Running, Queued, Queued, Done, Queued)

	w.Reorder(ids["d"], -1)
	w.Cancel(ids["a"])
	w.ClearFinished()
	w.wantStates(Running, Running, Queued, Queued)
	if second := w.Poll().Jobs[1]; second.ID != ids["d"] {
		t.Errorf("the job that was moved up did not go first: %+v did", second.Request)
	}

	w.proxy.Set(nil)
	w.Cancel(ids["b"])
	w.endsWell(removal)
	if w.read("r:/")["c"] != "c" {
		t.Error("the delete overtook the copy")
	}
}

func TestTuningAppliesToARunningJob(t *testing.T) {
	w := newWorld(t, func(opts *Options) { opts.Tuning = Tuning{Parallel: 1, Rate: 1000} })
	w.write(".", tree{"f": noise(1, 900*pieceSize)}) // a quarter of an hour at that rate
	var inFlight atomic.Int64
	var tuned atomic.Bool
	parallel := make(chan struct{})
	w.proxy.Set(func(call faults.Call) faults.Fault {
		if call.Name == pieceCall && tuned.Load() && call.Count > 20 {
			if inFlight.Add(1) == 4 {
				close(parallel)
			}
			<-parallel
		}
		return faults.Fault{}
	})
	id := w.submit(w.request(Copy, Ask, "f", "r:/"))
	job := w.until(id, func(job Job) bool { return job.Sent > 0 })
	if allowed := 1000*job.Elapsed.Seconds() + limit.SignOfLife; float64(job.Sent) > allowed {
		t.Errorf("%d bytes went in %v", job.Sent, job.Elapsed)
	}
	tuned.Store(true)
	w.Tune(Tuning{Parallel: 4})
	w.reach(parallel)
	w.Cancel(id)
}

// endless is a folder whose second page never comes.
type endless struct{ client.Store }

func (e endless) List(ctx context.Context, dir, cookie string) (client.Page, error) {
	if cookie != "" {
		<-ctx.Done()
		return client.Page{}, ctx.Err()
	}
	page, err := e.Store.List(ctx, dir, "")
	page.Next = "more"
	return page, err
}

func TestCopyingStartsBeforeTheScanEnds(t *testing.T) {
	w := newWorld(t)
	w.stores["endless"] = endless{w.stores["r"]}
	w.write("r:/d", manyFiles(5))
	id := w.submit(w.request(Copy, Ask, "endless:/d", "d"))
	if job := w.until(id, func(job Job) bool { return job.Files.Done == 5 }); !job.Scanning {
		t.Error("the job does not say that it is still scanning")
	}
	w.want("d", manyFiles(5))
}

func TestAReaderThatComesLateGetsEveryChange(t *testing.T) {
	w := newWorld(t)
	w.write("d", manyFiles(20))
	w.succeeds(w.request(Move, Ask, "d", "r:/"))
	update, err := w.Next(t.Context())
	counts := map[bool]int{}
	for _, change := range update.Changes {
		counts[change.Removed]++
	}
	if err != nil || counts[true] != 21 || counts[false] != 21 {
		t.Errorf("%d entries went and %d came, want 20 files and their folder (%v)", counts[true], counts[false], err)
	}
}

func TestUndoTakesBackOnlyWhatMoved(t *testing.T) {
	for _, to := range []string{"r:/to", "to"} {
		w := newWorld(t)
		source, target := tree{"d/clash": "mine", "d/file": "file", "d/new/deep": "deep"}, tree{"d/clash": "theirs", "d/other": "other"}
		w.write("from", source)
		w.write(to, target)
		undo, ok := w.Undo(w.succeeds(w.request(Move, Skip, "from/d", to)).ID)
		if !ok {
			t.Fatal("the move cannot be undone")
		}
		w.succeeds(undo)
		w.want("from", source)
		w.want(to, target)
	}
}
