package transfer

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"ferry/client"
	"ferry/internal/test/faults"
	"ferry/transfer/internal/samepath"
)

// slashBlind is a Store that reads a backslash as a slash.
type slashBlind struct{ client.Store }

func unslash(path string) string { return strings.ReplaceAll(path, `\`, "/") }

func (s slashBlind) Stat(ctx context.Context, path string) (client.Entry, error) {
	return s.Store.Stat(ctx, unslash(path))
}

func (s slashBlind) Put(ctx context.Context, path string, src client.Source) (client.Entry, error) {
	return s.Store.Put(ctx, unslash(path), src)
}

func (s slashBlind) Remove(ctx context.Context, path string) error {
	return s.Store.Remove(ctx, unslash(path))
}

func TestNamesThatAServerMergesLoseNothing(t *testing.T) {
	w := newWorld(t)
	w.stores["blind"] = slashBlind{w.stores["r"]}
	w.write("r:/", tree{"a/b": "the only copy"})
	w.fails(w.request(Move, Overwrite, "blind:/a/b", `blind:/a\b`), client.ErrInvalidName)
	w.fails(w.request(Move, Overwrite, `blind:/a\b`, "blind:/a/b"), samepath.ErrSameFile)
	w.want("r:/", tree{"a/b": "the only copy"})

	w.write("src", tree{"x/y": "first", `x\y`: "second"})
	w.fails(w.request(Move, Overwrite, "src", "blind:/"), client.ErrInvalidName)
	w.want("r:/src", tree{"x/y": "first"})
	w.want("src", tree{`x\y`: "second"})
}

// forgetful is a Store that loses or spoils a file just after it was written.
type forgetful struct {
	client.Store
	after func(path string)
}

func (s forgetful) Put(ctx context.Context, path string, src client.Source) (client.Entry, error) {
	defer s.after(path)
	return s.Store.Put(ctx, path, src)
}

func TestASourceStaysUnlessItsCopyIsThere(t *testing.T) {
	w := newWorld(t)
	w.stores["loses"] = forgetful{w.stores["r"], func(path string) { w.must(os.Remove(w.osPath("r:" + path))) }}
	w.stores["spoils"] = forgetful{w.stores["r"], func(path string) { w.write("r:/", tree{path: "CONTENT"}) }}
	w.write(".", tree{"f": "content"})
	for _, target := range []string{"loses:/f", "spoils:/f"} {
		w.fails(w.request(Move, Ask, "f", target), errCopyGone)
		w.want(".", tree{"f": "content"})
	}
}

// doubtful is a Store whose checksums cannot be matched.
type doubtful struct{ client.Store }

type doubt struct{ io.Writer }

func (doubt) Verify() error { return client.ErrUnsupported }

func (d doubtful) Stat(ctx context.Context, path string) (client.Entry, error) {
	entry, err := d.Store.Stat(ctx, path)
	entry.SHA256 = ""
	return entry, err
}

func (doubtful) Check(context.Context, string, client.Entry) (client.Check, error) {
	return doubt{io.Discard}, nil
}

func (w *world) wantNotice(part string) {
	w.Helper()
	if notices := w.Poll().Notices; !slices.ContainsFunc(notices, func(text string) bool { return strings.Contains(text, part) }) {
		w.Errorf("the notices are %q, and none says %q", notices, part)
	}
}

func TestACopyThatNothingProvesIsSaidAndKeepsItsSource(t *testing.T) {
	w := newWorld(t)
	w.stores["doubtful"] = doubtful{w.stores["r"]}
	w.write("r:/", tree{"f": "content"})
	w.succeeds(w.request(Copy, Ask, "doubtful:/f", "copy"))
	w.wantNotice("nothing proves")
	for range 2 { // the second run finds the copy of the first
		w.fails(w.request(Move, Ask, "doubtful:/f", "moved"), errUnproven)
	}
	w.want("r:/", tree{"f": "content"})
}

func TestReadsForAChecksumCountAsTraffic(t *testing.T) {
	w := newWorld(t)
	w.stores["bare"] = struct{ client.Store }{doubtful{w.stores["r"]}}
	w.write("r:/dst", tree{"f": noise(1, 3000)})
	w.write("src", tree{"f": noise(1, 3000)})
	w.proxy.Set(faults.On(faults.Download, 1, faults.Fault{Status: 503}))
	req := w.request(Sync, Ask, "src", "bare:/dst")
	req.Checksum = true
	// A listing's checksum would spare the read.
	w.must(os.Chtimes(w.osPath("r:/dst/f"), time.Now(), time.Now()))
	if job := w.succeeds(req); job.Sent != 3000 || job.Skipped != 1 {
		t.Errorf("the sync counted %d bytes and skipped %d files", job.Sent, job.Skipped)
	}
}

func (w *world) deletingSync(to string) Request {
	req := w.request(Sync, Ask, "src", to)
	req.DeleteExtras = true
	return req
}

func TestAPatternDoesWhatItSaysOrIsRefused(t *testing.T) {
	source := tree{"private/key": "", "Trip [2020]/a": "", "cafe\u0301/a": "", "f": ""}
	for _, c := range []struct {
		include, exclude []string
		want             string
	}{
		{nil, []string{"./uploads", "./private/*", "Trip [2020]", "caf\u00e9"}, "f private/ uploads/u"},
		{nil, []string{"uploads//", "private/./key", "T*/.", "/c*"}, "f private/ uploads/u"},
		{[]string{"./private"}, nil, "private/key uploads/u"},
		{[]string{"priv*/"}, nil, "private/key uploads/u"},
		{nil, []string{"../dst/uploads"}, ""},
		{nil, []string{"~/dst/uploads"}, ""},
		{nil, []string{"src/private"}, ""},
		{nil, []string{"dst/uploads"}, ""},
		{nil, []string{"DISK/src/private/*"}, ""},
	} {
		w := newWorld(t)
		w.write("src", source)
		w.write("dst", tree{"uploads/u": ""})
		req := w.deletingSync("dst")
		req.Include, req.Exclude = c.include, c.exclude
		for i, glob := range req.Exclude {
			req.Exclude[i] = strings.Replace(glob, "DISK", w.disk, 1)
		}
		id, err := w.Submit(req)
		if refused := err != nil || w.wait(id).State != Done; refused != (c.want == "") {
			t.Errorf("%q and %q: refused is %v", c.include, c.exclude, refused)
		}
		want := tree{"uploads/u": ""}
		for name := range strings.FieldsSeq(c.want) {
			want[name] = ""
		}
		w.want("dst", want)
	}
}

// mounted is the disk, with mounts that a test chooses.
type mounted struct {
	client.Store
	mounts *[]client.Mount
}

func (m mounted) Mounts(context.Context, string) ([]client.Mount, error) { return *m.mounts, nil }

func TestASyncDeletesNothingOnTheWordOfAnotherDisk(t *testing.T) {
	w := newWorld(t)
	root, card := client.Mount{Path: "/", ID: "root"}, client.Mount{Path: w.at("src/card").Path, ID: "card"}
	mounts := []client.Mount{root, card}
	w.stores[""] = mounted{w.stores[""], &mounts}
	w.write("src", tree{"f": "f", "card/clip": "clip"})
	req := w.deletingSync("r:/dst")
	w.succeeds(req)

	w.must(os.Remove(w.osPath("src/card/clip")))
	w.restart()
	for _, mounts = range [][]client.Mount{{root}, {root, {Path: card.Path, ID: "another card"}}, {{Path: "/", ID: "new"}, card}} {
		w.succeeds(w.request(Sync, Ask, "src", "r:/dst"))
		w.fails(req, ErrOtherDisk)
		w.want("r:/dst", tree{"f": "f", "card/clip": "clip"})
	}
	w.restart()
	req.AcceptSource = true
	w.succeeds(req)
	w.want("r:/dst", tree{"f": "f", "card/": ""})

	w.must(os.RemoveAll(w.osPath("src")))
	w.write("src", tree{"/": ""})
	w.succeeds(w.deletingSync("r:/dst"))
	w.wantNotice("deletes 1 file")
	w.want("r:/dst", tree{})
}

func TestMaxDelete(t *testing.T) {
	for limit, deletes := range map[DeleteLimit]bool{"0": false, "1": false, "2": true, "39%": false, "40%": true} {
		w := newWorld(t)
		w.write("src", tree{"a": "", "b": "", "c": "", "new": ""})
		w.write("dst", tree{"a": "", "b": "", "c": "", "x": "", "d/y": ""})
		req := w.deletingSync("dst")
		if req.MaxDelete = limit; deletes {
			w.succeeds(req)
			w.want("dst", w.read("src"))
		} else {
			w.fails(req, ErrTooManyExtras)
			w.want("dst", tree{"a": "", "b": "", "c": "", "new": "", "x": "", "d/y": ""})
		}
	}
	for _, limit := range []DeleteLimit{"-1", "101%", "many", "NaN%", "1.5"} {
		if _, err := limit.Allows(10); err == nil {
			t.Errorf("%q is taken for a limit", limit)
		}
	}
}

func TestAnEditWithinOneSecondIsSynced(t *testing.T) {
	for _, first := range []time.Duration{0, 100 * time.Millisecond} {
		w := newWorld(t)
		for i, content := range []string{"old", "new"} {
			w.write("src", tree{"f": content})
			w.must(os.Chtimes(w.osPath("src/f"), sourceTime, sourceTime.Add(first+time.Duration(i)*800*time.Millisecond)))
			w.succeeds(w.request(Sync, Newer, "src", "dst"))
			w.want("dst", tree{"f": content})
		}
		w.succeeds(w.request(Sync, Ask, "src", "r:/dst"))
		if job := w.succeeds(w.request(Sync, Ask, "src", "r:/dst")); job.Skipped != 1 {
			t.Errorf("a remote that keeps seconds is not up to date: %+v", job)
		}
	}
}

func TestWhatIsLeftOutKeepsItsTargetAndOtherExtrasGo(t *testing.T) {
	w := newWorld(t, oneAtATime)
	w.write("src", tree{"lib/a": "a", "brief-1": "1", "brief-2": "2"})
	w.must(os.Symlink("lib", w.osPath("src/lib64")))
	w.must(os.Symlink("nothing", w.osPath("src/dangling")))
	kept := tree{"lib64/old": "", "dangling/old": "", "brief-1": "", "brief-2": ""}
	w.write("r:/dst", kept)
	w.write("r:/dst", tree{"extra": "", "lib/a": "a"})
	w.proxy.Set(func(call faults.Call) faults.Fault {
		if call.Name == rawRoute {
			_, _ = os.Remove(w.osPath("src/brief-1")), os.Remove(w.osPath("src/brief-2"))
		}
		return faults.Fault{}
	})
	job := w.wait(w.submit(w.deletingSync("r:/dst")))
	if len(job.Failures) < 3 || slices.ContainsFunc(job.Failures, func(f Failure) bool { return !isLeftOut(f.Err) }) {
		t.Errorf("the failures are %v", job.Failures)
	}
	got := w.read("r:/dst")
	for name := range kept {
		if _, there := got[name]; !there {
			t.Errorf("%s was deleted", name)
		}
	}
	if _, there := got["extra"]; there || job.Deleted != 1 {
		t.Errorf("%d files were deleted, leaving %s", job.Deleted, got)
	}
}

func TestPartialFilesAreNeitherCarriedNorDeleted(t *testing.T) {
	w := newWorld(t)
	w.write("src", tree{"f": "f", ".ferry-0123456789abcdef.part": "half"})
	w.write("dst", tree{".ferry-fedcba9876543210.part": "another job's"})
	w.succeeds(w.deletingSync("dst"))
	w.want("dst", tree{"f": "f", ".ferry-fedcba9876543210.part": "another job's"})
	w.succeeds(w.request(Move, Ask, "src", "r:/dst"))
	w.want("r:/dst", tree{"f": "f"})
	w.want("src", tree{".ferry-0123456789abcdef.part": "half"})
}

func TestAMoveBetweenDisksKeepsModesTimesAndLinks(t *testing.T) {
	w := newWorld(t)
	w.stores["other"] = w.stores[""] // under another name, nothing can be renamed to it
	w.write("src", tree{"sub/f": "f", "shared/": ""})
	links := map[string]string{"to-file": "sub/f", "to-folder": "sub", "dangling": "/no/such/file"}
	for name, leadsTo := range links {
		w.must(os.Symlink(leadsTo, w.osPath("src/"+name)))
	}
	modes := map[string]fs.FileMode{".": 0o700, "sub": 0o750, "sub/f": 0o640, "shared": 0o777 | fs.ModeSticky}
	for name, mode := range modes {
		w.must(errors.Join(os.Chmod(w.osPath("src/"+name), mode), os.Chtimes(w.osPath("src/"+name), sourceTime, sourceTime)))
	}
	w.succeeds(w.request(Move, Ask, "src", "other:"+w.osPath("dst")))
	for name, mode := range modes {
		if info, err := os.Stat(w.osPath("dst/" + name)); err != nil || info.Mode()&^fs.ModeDir != mode || !info.ModTime().Equal(sourceTime) {
			t.Errorf("%s arrived as %v (%v)", name, fs.FormatFileInfo(info), err)
		}
	}
	for name, want := range links {
		if got, err := os.Readlink(w.osPath("dst/" + name)); got != want {
			t.Errorf("%s leads to %q (%v)", name, got, err)
		}
	}
	w.want("src", tree{})
	w.succeeds(w.request(Copy, Ask, "dst/sub", "copy"))
	if info, err := os.Stat(w.osPath("copy")); err != nil || info.Mode().Perm()&0o007 != 0 {
		t.Errorf("the copy of a closed folder is open to all (%v)", err)
	}
}

func TestLinksMovedOffAServerArriveReadable(t *testing.T) {
	w := newWorld(t)
	want := manyFiles(40)
	w.write("r:/lib", want)
	for name, content := range manyFiles(40) {
		w.must(os.Symlink(name, w.osPath("r:/lib/"+name+".so")))
		want[name+".so"] = content
	}
	w.succeeds(w.request(Move, Ask, "r:/lib", "lib"))
	w.wantNotice("as links")
	w.want("lib", want)
	w.want("r:/", tree{})
}

func TestHolesStay(t *testing.T) {
	const size = 16 << 20
	w := newWorld(t)
	image, err := os.Create(w.osPath("image"))
	w.must(err)
	_, err = image.WriteAt([]byte("data"), size/2+1)
	w.must(errors.Join(err, image.Truncate(size), image.Close()))
	w.succeeds(w.request(Copy, Ask, "image", "copy"))
	info, err := os.Stat(w.osPath("copy"))
	w.must(err)
	if files, room := w.read("."), info.Sys().(*syscall.Stat_t).Blocks*512; files["copy"] != files["image"] || room > size/100 {
		t.Errorf("the copy differs, or takes %d bytes", room)
	}
}

func TestNamesAreFittedToTheTarget(t *testing.T) {
	w := newWorld(t)
	longest := strings.Repeat("é", 125) + "x.mp4"
	w.write(".", tree{longest: "film"})
	w.succeeds(w.request(Copy, KeepBoth, longest, "."))
	w.want(".", tree{longest: "film", strings.Repeat("é", 123) + " (2).mp4": "film"})

	for _, end := range []string{"1.mp4", "2.mp4"} {
		w.succeeds(w.request(Copy, Ask, longest, "new/"+longest+end))
		w.wantNotice("too long")
	}
	for name := range w.read("new") {
		if len(w.read("new")) != 2 || len(name) > longestName || !strings.HasSuffix(name, ".mp4") {
			t.Errorf("the names are %s", w.read("new"))
		}
	}
}

func TestASyncLeavesNoLinkToWhatItDeletes(t *testing.T) {
	w := newWorld(t)
	w.write("src", tree{"a": "content"})
	w.write("dst", tree{"b": "content"})
	w.must(os.Symlink("b", w.osPath("dst/a")))
	w.succeeds(w.deletingSync("dst"))
	w.want("dst", tree{"a": "content"})
}
