package transfer

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"ferry/client"
	"ferry/internal/test/faults"
	"ferry/transfer/internal/journal"
)

func TestSync(t *testing.T) {
	source := tree{"same": "same", "longer": "longer", "sly": "new", "new/f": "f", "was-dir": "file", "was-file/f": "f", "big": noise(1, threshold)}
	target := tree{"same": "same", "longer": "x", "sly": "old", "extra/f": "x", "was-dir/f": "x", "was-file": "x"}
	for _, route := range [][2]string{{"src", "r:/dst"}, {"r:/src", "dst"}} {
		w := newWorld(t)
		w.write(route[0], source)
		w.write(route[1], target)
		req := w.request(Sync, Ask, route[0], route[1])
		req.DeleteExtras = true

		var steps []string
		failures, err := w.Plan(t.Context(), req, func(step Step) {
			steps = append(steps, fmt.Sprint(step.Action, " ", strings.TrimPrefix(step.Location.Path, w.at(route[1]).Path)))
		})
		slices.Sort(steps)
		if want := []string{
			"create /big", "create /new", "create /new/f", "create /was-dir", "create /was-file", "create /was-file/f",
			"remove /extra", "remove /extra/f", "remove /was-dir", "remove /was-dir/f", "remove /was-file", "replace /longer",
		}; !slices.Equal(steps, want) || failures != nil || err != nil {
			t.Errorf("the plan is %q with %v and %v, want %q", steps, failures, err, want)
		}
		w.want(route[1], target)

		w.succeeds(req)
		if got := w.read(route[1])["sly"]; got != "old" {
			t.Errorf("a file of the same size and time became %q", got)
		}
		req.Checksum = true
		w.succeeds(req)
		w.want(route[1], source)

		w.must(os.Chtimes(w.osPath(route[0]+"/big"), time.Now(), time.Now()))
		steps = nil
		_, err = w.Plan(t.Context(), req, func(step Step) { steps = append(steps, fmt.Sprint(step.Action, " ", step.Location.Name())) })
		if !slices.Equal(steps, []string{"retime big"}) || err != nil {
			t.Errorf("the plan for a touched file is %q (%v)", steps, err)
		}
		for i, checksum := range []bool{false, true} {
			w.proxy.Set(nil)
			req.Checksum = checksum
			if job := w.succeeds(req); job.Retimed != 1-i || job.Skipped+job.Retimed != len(source) || w.proxy.Calls(rawRoute, pieceCall, faults.Download) > 0 {
				t.Errorf("a second run skipped %d files and sent %d bytes", job.Skipped, job.Sent)
			}
		}
	}
}

func TestASyncOfFoldersTooLargeToKeepInDetail(t *testing.T) {
	defer func(usual int) { mostDetailed = usual }(mostDetailed)
	mostDetailed = 1
	TestSync(t)
	TestSyncDeletesOnlyWhatWasPlanned(t)
}

func TestADryRunPrintsTheStepsOfARealRun(t *testing.T) {
	for _, op := range []Op{Sync, Copy, Move, Delete} {
		w := newWorld(t)
		source := tree{"same": "same", "longer": "longer", "new/f": "f", "was-dir": "file", "empty/": ""}
		target := tree{"same": "same", "longer": "x", "extra/f": "x"}
		w.write("src", source)
		req := w.request(op, Overwrite, "src", "r:/")
		if op == Sync {
			req, target["was-dir/f"] = w.deletingSync("r:/src"), "x"
		}
		w.write("r:/src", target)
		w.must(os.Chtimes(w.osPath("src/same"), time.Now(), time.Now()))
		if op == Delete {
			req = w.request(op, "", "src", "r:/src")
		}
		var planned, done shared[string]
		failures, err := w.Plan(t.Context(), req, func(step Step) { planned.add(fmt.Sprint(step)) })
		w.want("src", source)
		w.want("r:/src", target)

		r := w.newSideRun(req, journal.Book{})
		r.act = func(step Step, carryOut func() error) error {
			done.add(fmt.Sprint(step))
			return carryOut()
		}
		r.execute(t.Context())
		want, got := slices.Sorted(slices.Values(done.all())), slices.Sorted(slices.Values(planned.all()))
		if !slices.Equal(got, want) || len(want) < 6 || len(failures)+r.progress.failed() > 0 || err != nil {
			t.Errorf("the plan of a %s is %q with %v (%v), and it did %q with %v", op, got, failures, err, want, r.progress.failures.all())
		}
	}
}

func TestSyncDeletesNothingAfterAnError(t *testing.T) {
	w := newWorld(t)
	w.write("src", tree{"f": "f"})
	w.write("r:/dst", tree{"extra": "extra"})
	w.proxy.Set(faults.On(rawRoute, 1, diskFull))
	req := w.request(Sync, Ask, "src", "r:/dst")
	req.DeleteExtras = true
	if job := w.wait(w.submit(req)); job.State != Failed {
		t.Errorf("the sync is %s", job.State)
	}
	req.Sources[0] = w.at("missing")
	w.wait(w.submit(req))
	w.want("r:/dst", tree{"extra": "extra"})
}

func TestFilters(t *testing.T) {
	source := tree{"a.mp4": "", "a.tmp": "", "raw/b.mp4": "", "raw/deep/c.mp4": "", "notes/raw": ""}
	target := tree{"old.mp4": "", "old/x.tmp": "", "old/y.mp4": ""}
	for _, c := range []struct {
		include, exclude []string
		want             string
	}{
		{nil, []string{"*.tmp"}, "a.mp4 notes/raw old/x.tmp raw/b.mp4 raw/deep/c.mp4"},
		{nil, []string{"raw/"}, "a.mp4 a.tmp notes/raw"},
		{nil, []string{"/raw/deep", "old"}, "a.mp4 a.tmp notes/raw old/x.tmp old/y.mp4 raw/b.mp4"},
		{[]string{"*.mp4"}, []string{"a.*"}, "old/x.tmp raw/b.mp4 raw/deep/c.mp4"},
		{[]string{"raw/**"}, nil, "old.mp4 old/x.tmp old/y.mp4 raw/b.mp4 raw/deep/c.mp4"},
	} {
		w := newWorld(t)
		w.write("src", source)
		w.write("dst", target)
		req := w.request(Sync, Ask, "src", "dst")
		req.Include, req.Exclude, req.DeleteExtras = c.include, c.exclude, true
		w.succeeds(req)
		want := tree{}
		for name := range strings.FieldsSeq(c.want) {
			want[name] = ""
		}
		w.want("dst", want)
	}
}

func TestSyncKeepsWhatItWroteThroughALink(t *testing.T) {
	w := newWorld(t)
	w.write(".", tree{"src/a/f": "f", "dst/extra/b/": "", "dst/extra/junk": ""})
	w.must(os.Symlink("extra/b", w.osPath("dst/a")))
	req := w.request(Sync, Ask, "src", "dst")
	req.DeleteExtras = true
	w.succeeds(req)
	w.want("dst", tree{"a": "<special>", "extra/b/f": "f"})
}

func TestSyncDeletesOnlyWhatWasPlanned(t *testing.T) {
	w := newWorld(t)
	w.write("src", tree{"f": "f"})
	w.write("r:/dst", tree{"seen": "x", "unseen": "x"})
	req := w.request(Sync, Ask, "src", "r:/dst")
	req.DeleteExtras, req.PlannedExtras = true, []client.Location{w.at("r:/dst/seen")}
	if job := w.wait(w.submit(req)); len(job.Failures) != 1 || !strings.Contains(job.Failures[0].Err.Error(), "unseen has become an extra") {
		t.Errorf("the failures are %v", job.Failures)
	}
	w.want("r:/dst", tree{"f": "f", "seen": "x", "unseen": "x"})

	req.PlannedExtras = append(req.PlannedExtras, w.at("r:/dst/unseen"))
	w.succeeds(req)
	w.want("r:/dst", tree{"f": "f"})
}
