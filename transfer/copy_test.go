package transfer

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"ferry/client"
	"ferry/internal/test/faults"
)

var library = tree{
	"empty file": "", "empty folder/": "", "a/b/c/deep.txt": "deep", "a/big.bin": noise(1, 5*pieceSize+7),
	"映画 +%20#?.mp4": "film", " blank ": "blanks", "line\nfeed": "lf", "Twin": "upper", "twin": "lower", "TWIN/x": "folder",
}

func TestTreeGoesEveryWay(t *testing.T) {
	w := newWorld(t)
	w.write("src", library)
	route := []string{"src", "r:/up/loaded", "r:/copied", "alias:/streamed", "back", "again"}
	for i := 1; i < len(route); i++ {
		job := w.succeeds(w.request(Copy, Ask, route[i-1], route[i]))
		w.want(route[i], library)
		if job.Files != (Tally{9, 9}) || job.Bytes.Done != job.Bytes.Total {
			t.Errorf("the copy to %s counts %+v files and %+v bytes", route[i], job.Files, job.Bytes)
		}
		for _, name := range []string{"a/big.bin", "empty file"} {
			if info, err := os.Stat(w.osPath(route[i] + "/" + name)); err != nil || !info.ModTime().Equal(sourceTime) {
				t.Errorf("%s lost its time on the way to %s", name, route[i])
			}
		}
	}
	for i, to := range []string{"r:/moved", "r:/renamed", "home", "final"} {
		from := []string{"again", "r:/moved", "r:/renamed", "home"}[i]
		w.succeeds(w.request(Move, Ask, from, to))
		w.want(to, library)
		if _, err := os.Lstat(w.osPath(from)); !os.IsNotExist(err) {
			t.Errorf("%s is still there after its move", from)
		}
	}
	w.wantNoLeftovers()
}

func TestWithinARemoteNoContentCrossesTheLink(t *testing.T) {
	w := newWorld(t)
	w.write("r:/src", library)
	w.succeeds(w.request(Copy, Ask, "r:/src", "r:/copy"))
	w.succeeds(w.request(Move, Ask, "r:/copy", "r:/moved"))
	w.want("r:/moved", library)
	if sent, received := w.proxy.Content(); sent+received > 0 {
		t.Errorf("%d bytes were sent and %d received", sent, received)
	}
}

func TestTargetIsReadAsPOSIXDoes(t *testing.T) {
	w := newWorld(t)
	w.write(".", tree{"f": "F", "g": "G", "d/x": "X"})
	w.succeeds(w.request(Copy, Ask, "f", "r:/new/name"))
	w.succeeds(w.request(Copy, Ask, "f", "r:/new"))
	w.succeeds(w.request(Copy, Ask, "d", "r:/new"))
	w.succeeds(w.request(Copy, Ask, "f", "g", "r:/several"))
	w.fails(w.request(Copy, Overwrite, "d", "r:/new/name"), errClash)
	w.fails(w.request(Copy, Overwrite, "f", "r:/new/name/below"), errClash)
	w.fails(w.request(Copy, Ask, "missing", "g", "r:/"), client.ErrNotFound)
	w.want("r:/", tree{"new/name": "F", "new/f": "F", "new/d/x": "X", "several/f": "F", "several/g": "G", "g": "G"})
}

func manyFiles(n int) tree {
	files := tree{}
	for i := range n {
		files[fmt.Sprint("file-", i)] = fmt.Sprint(i)
	}
	return files
}

func TestASmallFileCostsOneRequest(t *testing.T) {
	w := newWorld(t)
	w.write("src", manyFiles(500))
	w.write("r:/existing/src", tree{"other": ""})
	for _, target := range []string{"r:/fresh", "r:/existing"} {
		w.proxy.Set(nil)
		w.succeeds(w.request(Copy, Ask, "src", target))
		if calls := w.proxy.Calls(); calls > 525 {
			t.Errorf("500 files to %s took %d requests", target, calls)
		}
	}
}

func TestWhatIsNotAPlainFileIsNamedAndLeft(t *testing.T) {
	w := newWorld(t)
	w.write("src", tree{"plain": "content", "bad\xffname": "unsendable"})
	w.write(".", tree{"outside": "linked"})
	for name, target := range map[string]string{"to-file": "../outside", "to-folder": ".", "dangling": "nothing", "loop": "loop"} {
		w.must(os.Symlink(target, w.osPath("src/"+name)))
	}
	w.must(exec.Command("mkfifo", w.osPath("src/fifo")).Run())

	job := w.wait(w.submit(w.request(Move, Ask, "src", "r:/dst")))
	var named []string
	for _, failure := range job.Failures {
		named = append(named, failure.Location.Name())
	}
	slices.Sort(named)
	if want := []string{"bad\xffname", "dangling", "fifo", "loop", "to-folder"}; !slices.Equal(named, want) || job.Resumable {
		t.Errorf("the failures are %v, want one each for %q", job.Failures, want)
	}
	w.want("r:/dst", tree{"plain": "content", "to-file": "linked"})
	w.want(".", tree{
		"outside": "linked", "src/bad\xffname": "unsendable",
		"src/dangling": "<special>", "src/fifo": "<special>", "src/loop": "<special>", "src/to-folder": "<special>",
	})
}

func TestAMoveFollowsLinksToFilesThatItAlsoMoves(t *testing.T) {
	w := newWorld(t)
	files := manyFiles(40)
	w.write("src", files)
	w.write("src", tree{"z/z/z/": ""})
	for name, target := range map[string]string{"z/z/z/link": "../../../file-0", "chain": "z/z/z/link", "z/longer": "../chain"} {
		w.must(os.Symlink(target, w.osPath("src/"+name)))
		files[name] = files["file-0"]
	}
	w.succeeds(w.request(Move, Ask, "src", "r:/dst"))
	w.want("r:/dst", files)
	w.want(".", tree{})
}

func TestConflictPolicies(t *testing.T) {
	for policy, want := range map[Policy]struct{ target, source tree }{
		Skip:      {tree{"stale.tar.gz": "old", "fresh": "old", "free": "new"}, tree{"stale.tar.gz": "new", "fresh": "new"}},
		Ask:       {tree{"stale.tar.gz": "old", "fresh": "old", "free": "new"}, tree{"stale.tar.gz": "new", "fresh": "new"}},
		Overwrite: {tree{"stale.tar.gz": "new", "fresh": "new", "free": "new"}, tree{}},
		Newer:     {tree{"stale.tar.gz": "new", "fresh": "old", "free": "new"}, tree{"fresh": "new"}},
		KeepBoth:  {tree{"stale.tar.gz": "old", "stale (2).tar.gz": "new", "fresh": "old", "fresh (2)": "new", "free": "new"}, tree{}},
	} {
		for _, route := range [][2]string{{"d", "r:/to"}, {"r:/d", "to"}, {"r:/d", "r:/to"}, {"d", "to"}} {
			t.Run(fmt.Sprint(policy, route), func(t *testing.T) {
				w := newWorld(t)
				from, to := route[0], route[1]
				w.write(from, tree{"stale.tar.gz": "new", "fresh": "new", "free": "new"})
				w.write(to+"/d", tree{"stale.tar.gz": "old", "fresh": "old"})
				w.must(os.Chtimes(w.osPath(to+"/d/stale.tar.gz"), sourceTime, sourceTime.Add(-time.Hour)))
				if req := w.request(Move, policy, from, to); policy == Ask {
					w.fails(req, ErrConflict, ErrConflict)
				} else {
					w.succeeds(req)
				}
				w.want(to+"/d", want.target)
				w.want(from, want.source)
			})
		}
	}
}

func TestConflictsAreAskedOneByOne(t *testing.T) {
	w := newWorld(t, attended)
	w.write("d", tree{"a": "new!", "b": "new!", "c": "new!", "e": "new!"})
	w.write("r:/d", tree{"a": "old", "b": "old", "c": "old", "e": "old"})
	id := w.submit(w.request(Copy, Ask, "d", "r:/"))
	first := w.until(id, func(job Job) bool { return job.Conflict != nil }).Conflict
	if first.Source.Size != 4 || first.Target.Size != 3 || !first.Target.ModTime.Equal(sourceTime) {
		t.Errorf("the conflict is %+v", first)
	}
	w.Resolve(id, Skip, false)
	w.until(id, func(job Job) bool { return job.Conflict != nil && job.Conflict.To != first.To })
	w.Resolve(id, Overwrite, true)
	w.endsWell(id)
	want := tree{"a": "new!", "b": "new!", "c": "new!", "e": "new!"}
	want[first.To.Name()] = "old"
	w.want("r:/d", want)
}

func TestANameTakenDuringTheUploadIsAConflict(t *testing.T) {
	for route, content := range map[string]string{rawRoute: "small", pieceCall: noise(1, threshold)} {
		w := newWorld(t)
		w.write(".", tree{"f": content})
		w.proxy.Set(func(call faults.Call) faults.Fault {
			if call.Name == route && call.Count == 1 {
				w.write("r:/", tree{"f": "somebody else's"})
			}
			return faults.Fault{}
		})
		w.fails(w.request(Move, Ask, "f", "r:/f"), ErrConflict)
		w.want("r:/", tree{"f": "somebody else's"})
		w.want(".", tree{"f": content})
		w.wantNoLeftovers()
	}
}

func TestTwoSourcesWithOneName(t *testing.T) {
	w := newWorld(t)
	w.write(".", tree{"a/x": "first", "b/x": "second"})
	if job := w.wait(w.submit(w.request(Move, Overwrite, "a/x", "b/x", "r:/one"))); len(job.Failures) != 1 {
		t.Errorf("the failures are %v", job.Failures)
	}
	w.want(".", tree{"a/": "", "b/x": "second"})
	w.write(".", tree{"a/x": "first"})
	w.succeeds(w.request(Copy, KeepBoth, "a/x", "b/x", "r:/both"))
	w.want("r:/", tree{"one/x": "first", "both/x": "first", "both/x (2)": "second"})
}

// caseBlind is a Store that takes names in any case, and keeps them in lower case.
type caseBlind struct{ client.Store }

func (c caseBlind) Stat(ctx context.Context, path string) (client.Entry, error) {
	return c.Store.Stat(ctx, strings.ToLower(path))
}

func (c caseBlind) Mkdir(ctx context.Context, path string) error {
	return c.Store.Mkdir(ctx, strings.ToLower(path))
}

func (c caseBlind) Put(ctx context.Context, path string, src client.Source) (client.Entry, error) {
	return c.Store.Put(ctx, strings.ToLower(path), src)
}

func TestCaseBlindTargetMergesNothing(t *testing.T) {
	w := newWorld(t)
	w.stores["blind"] = caseBlind{w.stores["r"]}
	w.write("src", tree{"readme": "lower", "README": "upper", "docs/a": "a", "Docs/b": "b"})
	req := w.request(Move, Overwrite, "src/readme", "src/README", "src/docs", "src/Docs", "blind:/")
	w.fails(req, client.ErrInvalidName, client.ErrInvalidName)
	w.want("r:/", tree{"readme": "lower", "docs/a": "a"})
	w.want("src", tree{"README": "upper", "Docs/b": "b"})

	w.write("other", tree{"ReadMe": "lower"})
	sync := w.request(Sync, Ask, "other", "blind:/")
	sync.DeleteExtras = true
	w.succeeds(sync)
	w.want("r:/", tree{"readme": "lower"})
}

func TestFoldersMergeButAJobNeverOverwritesItsOwnWork(t *testing.T) {
	w := newWorld(t)
	w.write(".", tree{"a/x": "first", "a/y": "y", "b/x": "second", "c/z": "z"})
	to := w.at("r:/to")
	req := Request{Op: Move, OnConflict: Overwrite, Pairs: []Pair{{w.at("a"), to}, {w.at("c"), to}, {w.at("b/x"), to.Join("x")}}}
	for range 2 { // a retry must remember
		w.fails(req, errTwoSources)
		left, moved := w.read("."), w.read("r:/to")
		if both := left["a/x"] + moved["x"] + left["b/x"]; both != "firstsecond" || moved["y"]+moved["z"] != "yz" {
			t.Errorf("%s is left and %s has moved", left, moved)
		}
	}
}

func TestATargetThatChangesUnderwayIsJudgedAgain(t *testing.T) {
	for _, route := range [][3]string{{"r:/", ".", faults.Download}, {".", "r:/", pieceCall}} {
		w := newWorld(t)
		w.write(route[0], tree{"f": noise(1, threshold)})
		w.write(route[1], tree{"f": "stale"})
		target := w.osPath(route[1] + "/f")
		w.must(os.Chtimes(target, sourceTime, sourceTime.Add(-time.Hour)))
		w.proxy.Set(func(call faults.Call) faults.Fault {
			if call.Name == route[2] && call.Count == 1 {
				w.must(os.WriteFile(target, []byte("a fresh edit"), 0o666))
			}
			return faults.Fault{}
		})
		w.succeeds(w.request(Copy, Newer, route[0]+"/f", route[1]))
		w.want(route[1], tree{"f": "a fresh edit"})
		w.wantNoLeftovers()
	}
}

func TestHardLinksMove(t *testing.T) {
	w := newWorld(t)
	w.write("src", tree{"first": "content"})
	want := tree{"first": "content"}
	for name := range manyFiles(100) {
		w.must(os.Link(w.osPath("src/first"), w.osPath("src/"+name)))
		want[name] = "content"
	}
	w.succeeds(w.request(Move, Ask, "src", "r:/dst"))
	w.want("r:/dst", want)
}
