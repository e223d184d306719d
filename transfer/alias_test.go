package transfer

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"ferry/client"
	"ferry/transfer/internal/samepath"
)

// Each spelling names the server's folder /d: directly, through a second
// remote, through the disk under the server, and through a link to that.
func spellings(w *world) []string {
	w.must(os.Symlink(w.server.Dir, w.osPath("link")))
	return []string{"r:/d", "alias:/d", w.server.Dir + "/d", w.disk + "/link/d"}
}

func TestNothingGoesOntoOrIntoItself(t *testing.T) {
	w := newWorld(t)
	files := tree{"d/file": "the only copy", "d/big": noise(1, threshold), "d/sub/deep": "deep", "d/d/file": "inner"}
	w.write("r:/", files)
	names := spellings(w)
	for _, op := range []Op{Move, Copy} {
		for _, from := range names {
			for _, to := range names {
				t.Run(fmt.Sprint(op, from, to), func(t *testing.T) {
					w := *w
					w.T = t
					w.fails(w.request(op, Overwrite, from+"/file", to), samepath.ErrSameFile)
					w.fails(w.request(op, Overwrite, from+"/big", to), samepath.ErrSameFile)
					w.fails(w.request(op, Overwrite, from, to+"/.."), samepath.ErrSameFolder)
					w.fails(w.request(op, Overwrite, from, to+"/sub"), samepath.ErrIntoItself)
					w.fails(w.request(op, Overwrite, from, to+"/new/newer"), samepath.ErrIntoItself)
					w.fails(w.request(op, Overwrite, from+"/d", to+"/.."), samepath.ErrOntoParent)
					w.want("r:/", files)
				})
			}
		}
	}
}

func TestSyncDeletesNothingOfItsOwnSource(t *testing.T) {
	w := newWorld(t)
	files := tree{"d/file": "file", "d/sub/deep": "deep"}
	w.write("r:/", files)
	for _, to := range spellings(w) {
		req := w.request(Sync, Ask, "r:/d/sub", to)
		req.DeleteExtras = true
		if job := w.wait(w.submit(req)); job.State != Failed {
			t.Errorf("a sync onto the source's parent %s is %s", to, job.State)
		}
		w.want("r:/", files)
	}
}

func TestAScanThatMeetsItsTargetLeavesItOut(t *testing.T) {
	w := newWorld(t)
	w.write("r:/", tree{"d/file": "file", "d/served/backup/old/": ""})
	config := w.server.Config(w.server.URL)
	config.Subdir = "/d/served"
	w.stores["inner"] = newOriginStore(t, config)
	w.fails(Request{Op: Copy, Pairs: []Pair{{w.at("r:/d"), w.at("inner:/backup/old")}}}, samepath.ErrIntoItself)
	w.want("r:/d/served/backup/old", tree{"file": "file", "served/backup/": ""})

	// The scan may pass before a new target is made, and then has nothing to report.
	w.wait(w.submit(Request{Op: Copy, Pairs: []Pair{{w.at("r:/d"), w.at("inner:/backup/new")}}}))
	w.want("r:/d/served/backup/new", tree{"file": "file", "served/backup/old/file": "file", "served/backup/old/served/backup/": ""})
}

func TestAMoveSparesTheFileBehindALink(t *testing.T) {
	w := newWorld(t)
	w.write(".", tree{"real": "content"})
	w.must(os.Symlink("real", w.osPath("link")))
	w.fails(w.request(Move, Overwrite, "real", "link"), samepath.ErrSameFile)
	w.fails(w.request(Move, Overwrite, "link", "real"), samepath.ErrSameFile)
	w.succeeds(w.request(Copy, KeepBoth, "real", "."))
	w.want(".", tree{"real": "content", "real (2)": "content", "link": "<special>"})
}

func TestNestingIsFoundUnderAnyName(t *testing.T) {
	w := newWorld(t)
	files := tree{"d/f": "outer", "d/served/f": "inner", "d/served/served/f": "innermost"}
	w.write("r:/", files)
	config := w.server.Config(w.server.URL)
	config.Subdir = "/d/served"
	w.stores["inner"] = newOriginStore(t, config)
	w.must(os.Symlink(w.osPath("r:/d/served"), w.osPath("link")))
	for _, source := range []string{"inner:/", "link"} {
		req := w.request(Sync, Skip, source, w.osPath("r:/d"))
		req.DeleteExtras = true
		if job := w.wait(w.submit(req)); job.State != Failed || !errors.Is(job.Failures[0].Err, samepath.ErrOntoParent) {
			t.Errorf("the sync from %s is %s, with %v", source, job.State, job.Failures)
		}
		w.want("r:/", files)
		w.must(os.RemoveAll(w.osPath("r:/d/served/served")))
		delete(files, "d/served/served/f")
	}
	req := w.request(Sync, Skip, "inner:/", w.osPath("r:/d"))
	req.DeleteExtras = true
	w.fails(req, samepath.ErrOntoParent)
	w.fails(Request{Op: Move, OnConflict: Overwrite, Pairs: []Pair{{w.at(w.osPath("r:/d")), w.at("link")}}}, samepath.ErrIntoItself)
	w.want("r:/", files)
}

// stale is a Store that has not noticed the folders that others have made.
type stale struct{ client.Store }

func (s stale) Stat(ctx context.Context, path string) (client.Entry, error) {
	if strings.Contains(path, "ferry-probe-") {
		return client.Entry{}, client.ErrNotFound
	}
	return s.Store.Stat(ctx, path)
}

func TestAServerThatCachesListingsIsNotMovedOntoItself(t *testing.T) {
	w := newWorld(t)
	w.stores["stale"] = stale{w.stores["r"]}
	w.write("r:/", tree{"f": "the only copy"})
	w.fails(w.request(Move, Overwrite, "stale:/f", w.osPath("r:/f")), samepath.ErrSameFile)
	w.want("r:/", tree{"f": "the only copy"})
}
