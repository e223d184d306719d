package transfer

import (
	"context"
	"errors"
	"maps"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"ferry/client"
	"ferry/client/local"
	"ferry/internal/policy"
	"ferry/internal/test/faults"
	"ferry/internal/test/memstore"
	"ferry/internal/test/storetest"
)

// memoryWorld is a disk and two Stores in memory, "m" and "n", with the same
// quirks. Jobs reach them through a fault, and the test reaches them directly.
type memoryWorld struct {
	*world
	direct memstore.Remotes
}

func newMemoryWorld(t *testing.T, quirks memstore.Quirks, changes ...func(*Options)) memoryWorld {
	direct := memstore.Remotes{"": local.New(), "m": memstore.New(quirks), "n": memstore.New(quirks)}
	w := &world{T: t, disk: t.TempDir(), stores: maps.Clone(direct)}
	w.start(changes)
	return memoryWorld{w, direct}
}

func underEachQuirk(t *testing.T, test func(memoryWorld), changes ...func(*Options)) {
	for name, quirks := range memstore.Each {
		t.Run(name, func(t *testing.T) { t.Parallel(); test(newMemoryWorld(t, quirks, changes...)) })
	}
}

// suffer applies to the jobs that start from now on.
func (w memoryWorld) suffer(fault policy.Around) {
	w.stores["m"], w.stores["n"] = policy.Wrap(w.direct["m"], fault), policy.Wrap(w.direct["n"], fault)
}

func (w memoryWorld) write(root string, files tree) {
	w.Helper()
	for name, content := range files {
		if at := w.at(root).Join(name); strings.HasSuffix(name, "/") {
			w.must(w.direct[at.Remote].Mkdir(w.Context(), at.Path))
		} else { // at a time that a coarse Store cannot keep
			src := client.Bytes([]byte(content), sourceTime.Add(1500*time.Millisecond))
			src.Replace = true
			w.must(w.direct[at.Remote].Mkdir(w.Context(), at.Parent().Path))
			_, err := w.direct[at.Remote].Put(w.Context(), at.Path, src)
			w.must(err)
		}
	}
}

func (w memoryWorld) want(root string, want tree) {
	w.Helper()
	at, got := w.at(root), tree{}
	for found, err := range client.Walk(w.Context(), w.direct[at.Remote], at.Path) {
		if errors.Is(err, client.ErrNotFound) {
			break
		}
		w.must(err)
		name := found.Path()[len(at.Path)+1:]
		if delete(got, path.Dir(name)+"/"); found.IsDir() {
			got[name+"/"] = ""
		} else {
			got[name] = string(storetest.Read(w, w.direct[at.Remote], found.Path()))
		}
	}
	if !maps.Equal(got, want) {
		w.Errorf("%s holds %s, want %s", root, got, want)
	}
}

var assorted = tree{"none": "", "é +%": "small", "x/large": noise(1, 3*threshold+1), "x/y/1": "1", "x/y/2": "2", "x/y/3": "3", "hollow/": ""}

// relay takes a tree from the disk and back to it, by every kind of way.
func (w memoryWorld) relay(op Op) {
	stops := []string{"start", "m:/up", "m:/beside", "n:/across", "down"}
	w.write(stops[0], assorted)
	for i, to := range stops[1:] {
		w.succeeds(w.request(op, Ask, stops[i], to))
		w.want(to, assorted)
		w.want(stops[i], map[Op]tree{Copy: assorted, Sync: assorted}[op])
	}
	if op != Move {
		w.succeeds(w.request(Delete, Ask, "m:/up"))
		w.want("m:/up", nil)
		w.want("m:/beside", assorted)
	}
}

func TestATreeArrivesWholeUnderEachQuirkAndFault(t *testing.T) {
	for name, fault := range map[string]policy.Around{"no fault": policy.None, "dropped calls": faults.Fail(faults.ErrDropped), "lost replies": faults.LoseReply} {
		for _, op := range []Op{Copy, Move, Sync} {
			t.Run(name+"/"+string(op), func(t *testing.T) {
				underEachQuirk(t, func(w memoryWorld) { w.suffer(atFirst(fault)); w.relay(op) })
			})
		}
	}
}

// atFirst gives the fault to the first call of each method for each path.
func atFirst(fault policy.Around) policy.Around {
	var seen sync.Map
	return func(ctx context.Context, call policy.Call, do func() error) error {
		if _, again := seen.LoadOrStore(call, true); again || call.Method == "Read" { // a proxy cuts those
			return do()
		}
		return fault(ctx, call, do)
	}
}

func TestASecondSyncDoesOnlyWhatHasChanged(t *testing.T) {
	underEachQuirk(t, func(w memoryWorld) {
		w.write("src", assorted)
		w.write("m:/dst", tree{"extra/1": "", "extra/2": "", "extra/3": ""})
		req := w.request(Sync, Ask, "src", "m:/dst")
		req.DeleteExtras = true
		first := w.succeeds(req)
		w.want("m:/dst", assorted)
		w.write("src", tree{"x/y/2": "edited"})
		if second := w.succeeds(req); first.Deleted != 3 || second.Deleted != 0 || second.Skipped != 5 {
			w.Errorf("the first deleted %d; the second deleted %d and skipped %d", first.Deleted, second.Deleted, second.Skipped)
		}
		w.want("m:/dst/x/y", tree{"1": "1", "2": "edited", "3": "3"})
	})
}

func TestAFailedCallLosesNothing(t *testing.T) {
	files := tree{"small": "small", "large": noise(2, 2*threshold)}
	for _, c := range []struct {
		method           string
		op               Op
		source, inTarget tree
	}{
		{"Put", Move, tree{"small": "small"}, tree{"large": files["large"], "extra": ""}},
		{"PutPiece", Move, tree{"large": files["large"]}, tree{"small": "small", "extra": ""}},
		{"Finish", Move, tree{"large": files["large"]}, tree{"small": "small", "extra": ""}},
		{"Read", Move, files, tree{"extra": ""}},
		{"Put", Sync, files, tree{"large": files["large"], "extra": ""}},
		{"List", Sync, files, tree{"extra": ""}},
	} {
		t.Run(string(c.op)+"/"+c.method, func(t *testing.T) {
			underEachQuirk(t, func(w memoryWorld) {
				w.write("m:/dir", files)
				w.write("n:/dir", tree{"extra": ""})
				w.suffer(faults.When(c.method, func(int) bool { return true }, faults.Fail(client.ErrDenied)))
				req := w.request(c.op, Ask, "m:/dir", map[Op]string{Move: "n:/", Sync: "n:/dir"}[c.op])
				req.DeleteExtras = c.op == Sync
				if job := w.wait(w.submit(req)); job.State != Failed || !errors.Is(job.Failures[0].Err, client.ErrDenied) {
					w.Errorf("the job is %s, with %v", job.State, job.Failures)
				}
				w.want("m:/dir", c.source)
				w.want("n:/dir", c.inTarget)
			})
		})
	}
}

func TestAMoveKeepsOneOfTwoNamesThatCountAsOne(t *testing.T) {
	for _, names := range [][2]string{{"readme", "README"}, {"café", "cafe\u0301"}} {
		w := newMemoryWorld(t, memstore.Quirks{FoldsNames: true})
		w.direct["n"] = memstore.New(memstore.Quirks{})
		w.suffer(policy.None)
		w.write("n:/dir", tree{names[0]: names[0], names[1]: names[1]})
		job := w.wait(w.submit(w.request(Move, Overwrite, "n:/dir", "m:/dir")))
		if len(job.Failures) != 1 {
			t.Fatalf("the job is %s, with %v", job.State, job.Failures)
		}
		kept := job.Failures[0].Location.Name()
		moved := names[1-slices.Index(names[:], kept)]
		w.want("n:/dir", tree{kept: kept})
		w.want("m:/dir", tree{moved: moved})
	}
}

func TestAResumedUploadSendsOnlyTheMissingPieces(t *testing.T) {
	underEachQuirk(t, func(w memoryWorld) {
		files, reached := tree{"large": noise(3, 10*pieceSize)}, make(chan struct{})
		w.write("src", files)
		reach := sync.OnceFunc(func() { close(reached) })
		w.suffer(faults.When("PutPiece", func(count int) bool { return count > 6 }, func(ctx context.Context, _ policy.Call, _ func() error) error {
			reach()
			<-ctx.Done()
			return ctx.Err()
		}))
		w.submit(w.request(Move, Ask, "src", "m:/dst"))
		w.reach(reached)
		w.restart()
		w.want("src", files)

		pieces := 0
		w.suffer(faults.When("PutPiece", func(count int) bool { pieces = count; return false }, nil))
		left, err := w.Interrupted()
		if err != nil || len(left) != 1 {
			w.Fatalf("the interrupted jobs are %v (%v)", left, err)
		}
		if w.succeeds(left[0].Request); pieces != 4 {
			w.Errorf("%d pieces were sent, want the last 4", pieces)
		}
		w.want("m:/dst", files)
		w.want("src", nil)
	}, oneAtATime)
}
