package transfer

import (
	"context"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"net/http"
	"path"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"ferry/client"
	"ferry/client/local"
	"ferry/internal/test/faults"
	"ferry/internal/test/storetest"
)

var seeds = flag.Uint64("seeds", storetest.Amount[uint64](8, 40), "how many random histories TestNoContentIsLost tries")

// dice are a seeded source of chance that goroutines share.
type dice struct {
	mu     sync.Mutex
	random *rand.Rand
}

func (d *dice) roll(n int) int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.random.IntN(n)
}

func pick[T any](d *dice, choices ...T) T { return choices[d.roll(len(choices))] }

// fillingDisk is a disk that is sometimes full.
type fillingDisk struct {
	*local.Store
	full func() bool
}

type fillingDraft struct {
	client.Draft
	full func() bool
}

func (d fillingDisk) Draft(ctx context.Context, path, id string, mode fs.FileMode) (client.Draft, error) {
	draft, err := d.Store.Draft(ctx, path, id, mode)
	return fillingDraft{draft, d.full}, err
}

func (d fillingDraft) Write(p []byte) (int, error) {
	if d.full() {
		n, _ := d.Draft.Write(p[:len(p)/2])
		return n, client.ErrNoSpace
	}
	return d.Draft.Write(p)
}

// scenario is random jobs on random trees, under random faults.
type scenario struct {
	*world
	dice   *dice
	stormy atomic.Bool
	quitAt atomic.Int64 // calls until the user quits
	quit   chan struct{}
	made   uint64
}

// The seed fixes the trees and the jobs. Which call meets which fault also
// depends on scheduling.
func TestNoContentIsLost(t *testing.T) {
	for seed := range *seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			h := &scenario{world: newWorld(t), dice: &dice{random: rand.New(rand.NewPCG(seed, 1))}, quit: make(chan struct{}, 1)}
			weather := &dice{random: rand.New(rand.NewPCG(seed, 2))}
			h.stores[""] = fillingDisk{local.New(), func() bool { return h.stormy.Load() && weather.roll(15) == 0 }}
			h.proxy.Set(func(call faults.Call) faults.Fault { return h.fault(weather, call) })
			for range 4 {
				h.step()
			}
		})
	}
}

func (h *scenario) fault(weather *dice, call faults.Call) faults.Fault {
	if !h.stormy.Load() {
		return faults.Fault{}
	}
	if h.quitAt.Add(-1) == 0 {
		h.quit <- struct{}{}
	}
	upload := call.Name == rawRoute || call.Name == pieceCall
	switch roll := weather.roll(40); {
	case roll == 0:
		h.server.ExpireTokens()
	case roll == 1 && upload:
		return diskFull
	case roll < 10:
		return pick(weather,
			faults.Fault{Drop: true}, faults.Fault{LoseReply: true}, faults.Fault{CutReply: true}, faults.Fault{Status: http.StatusBadGateway},
			faults.Fault{DamageBody: upload, DamageReply: call.Name == faults.Download})
	}
	return faults.Fault{}
}

// plant adds files. Each has content of its own, and names often collide.
func (h *scenario) plant(root string) {
	for range h.dice.roll(6) + 1 {
		name := path.Join(pick(h.dice, "", "x", "x/y", "z"), pick(h.dice, "a", "A", "b.txt", "é +%", "b (2).txt"))
		h.made++
		h.write(root, tree{name: fmt.Sprint(h.made, noise(h.made, pick(h.dice, 0, 9, threshold, 3*threshold+1)))})
	}
}

// everything reads both sides, leaving out drafts and empty folders.
func (h *scenario) everything() tree {
	all := tree{}
	for _, root := range []string{"./", "r:/"} {
		for name, content := range h.read(root) {
			if !strings.HasSuffix(name, "/") && !strings.HasSuffix(name, ".part") {
				all[h.osPath(root+name)] = content
			}
		}
	}
	return all
}

func (h *scenario) step() {
	places := []string{"one", "two", "r:/one", "r:/two", "alias:/one"}
	from, to := pick(h.dice, places...), pick(h.dice, places...)
	h.plant(from + "/d")
	h.plant(to + "/d")
	req := h.request(pick(h.dice, Move, Move, Copy), pick(h.dice, Skip, Overwrite, KeepBoth), from+"/d", to)
	if h.dice.roll(5) == 0 {
		req = h.request(Sync, Overwrite, from+"/d", to+"/d")
	}
	before := h.everything()
	h.Logf("%s %s to %s, %s", req.Op, from, to, req.OnConflict)

	h.quitAt.Store(int64(h.dice.roll(60)))
	h.stormy.Store(true)
	job := h.runUntilQuit(req)
	h.stormy.Store(false)
	h.checkSafe(req, before, from, to)
	if job.State == Paused {
		h.restart()
	}
	same := h.osPath(from) == h.osPath(to)
	if job.State != Done {
		if job = h.wait(h.submit(req)); job.State != Done && !same {
			h.Fatalf("without faults, the job is %s with %v", job.State, job.Failures)
		}
	}
	h.checkSafe(req, before, from, to)
	if !same {
		h.checkComplete(req, before, from, to)
	}
	h.wantNoLeftovers()
	for name := range h.read(".") {
		if strings.HasSuffix(name, ".part") {
			h.Errorf("%s is left behind", name)
		}
	}
}

func (h *scenario) runUntilQuit(req Request) Job {
	select {
	case <-h.quit:
	default:
	}
	id := h.submit(req)
	ended, watched := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(watched)
		select {
		case <-h.quit:
			h.Pause(id)
		case <-ended:
		}
	}()
	defer func() { close(ended); <-watched }()
	return h.wait(id)
}

// checkSafe holds at every moment: each name has content that belongs there,
// and content is gone only where it was to be overwritten.
func (h *scenario) checkSafe(req Request, before tree, from, to string) {
	h.Helper()
	now := h.everything()
	sourceOf := func(target string) string {
		if rest, ok := strings.CutPrefix(target, h.osPath(to)+"/"); ok {
			return h.osPath(from) + "/" + rest
		}
		return ""
	}
	for name, content := range now {
		numbered := req.OnConflict == KeepBoth && slices.Contains(slices.Collect(maps.Values(before)), content)
		if content != before[name] && content != before[sourceOf(name)] && !numbered || content == "" {
			h.Fatalf("%s has content that does not belong there: %.20q", name, content)
		}
	}
	kept := slices.Collect(maps.Values(now))
	for name, content := range before {
		source, replaceable := before[sourceOf(name)]
		overwritten := replaceable && req.OnConflict == Overwrite && now[name] == source
		if !slices.Contains(kept, content) && !overwritten {
			h.Fatalf("the content of %s is lost", name)
		}
	}
}

// checkComplete holds when the job is done.
func (h *scenario) checkComplete(req Request, before tree, from, to string) {
	h.Helper()
	now, added := h.everything(), 0
	for source, content := range before {
		rest, ok := strings.CutPrefix(source, h.osPath(from)+"/")
		if !ok {
			continue
		}
		target := h.osPath(to) + "/" + rest
		old, clashed := before[target]
		skipped := clashed && (req.OnConflict == Skip || req.Op == Sync && len(old) == len(content))
		if _, stays := now[source]; stays != (req.Op != Move || skipped) {
			h.Errorf("%s stays: %t", source, stays)
		} else if stays && (!clashed || req.OnConflict == KeepBoth) {
			added++
		} else if !stays && clashed && req.OnConflict == Overwrite {
			added--
		}
		if !skipped && req.OnConflict != KeepBoth && now[target] != content {
			h.Errorf("%s did not arrive", target)
		}
	}
	if len(now) != len(before)+added {
		h.Errorf("there are %d files, want %d", len(now), len(before)+added)
	}
}
