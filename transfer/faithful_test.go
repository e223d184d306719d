//go:build unix

package transfer

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

func (w *world) shell(script string) string {
	w.Helper()
	cmd := exec.Command("sh", "-ec", script)
	cmd.Dir = w.disk
	out, err := cmd.CombinedOutput()
	if err != nil {
		w.Fatalf("%s: %v\n%s", script, err, out)
	}
	return string(out)
}

// newLinkedWorld has a folder d with every kind of link, and odd modes and times.
func newLinkedWorld(t *testing.T) *world {
	w := newWorld(t)
	t.Cleanup(func() { w.shell("chmod -R u+rwx .") })
	w.write("d", tree{"file": "content", "sub/deep/tool": "run", "locked/kept": "kept", "empty/": ""})
	w.write("outside", tree{"precious": "precious"})
	w.shell(`cd d
ln -s file to-file; ln -s sub to-folder; ln -s nowhere dangling; ln -s loop loop; ln -s "$PWD/../outside" sub/absolute
chmod 751 sub/deep/tool; chmod 400 file; chmod 2770 sub; chmod 1777 empty; chmod 555 locked
find . -exec touch -h -t 200102030405 {} +`)
	return w
}

func (w *world) faithfully(op Op, locations ...string) Request {
	req := w.request(op, "", locations...)
	req.Faithful = true
	return req
}

func (w *world) wantRsyncContent(flags string) {
	w.Helper()
	if _, err := exec.LookPath("rsync"); err != nil {
		w.Skip("rsync is not installed")
	}
	if changes := w.shell("rsync -rlptn -i " + flags + " d/ e/"); changes != "" {
		w.Errorf("rsync would change:\n%s", changes)
	}
}

func TestAFaithfulCopyLeavesRsyncNothingToDo(t *testing.T) {
	w := newLinkedWorld(t)
	w.succeeds(w.faithfully(Copy, "d", "e"))
	w.wantRsyncContent("--checksum --delete")
	if job := w.succeeds(w.request(Verify, "", "d", "e")); job.Examined != (Examined{ByReading: 4, Links: 4}) {
		t.Errorf("verifying finds %+v", job.Examined)
	}
}

func TestAFaithfulSyncFollowsEveryChange(t *testing.T) {
	w := newLinkedWorld(t)
	req := w.faithfully(Sync, "d", "e")
	req.DeleteExtras = true
	w.succeeds(req)
	for _, change := range []string{
		"chmod 600 file; chmod 700 sub; touch -h -t 201001010000 dangling empty",
		"ln -sfn ./file to-file; ln -sfn locked to-folder; ln -sfn elsewhere dangling",
		"chmod u+w locked; mv locked/kept locked/new; chmod u-w locked",
		"rm to-file dangling; cp -p file to-file; echo real > dangling",
		"rm to-file; ln -s file to-file; rmdir empty; ln -s sub empty",
		"rm sub/absolute; mkdir sub/absolute; echo other > sub/absolute/precious",
		"rm to-folder loop; echo real > to-folder",
	} {
		w.shell("cd d; " + change)
		w.succeeds(req)
		w.wantRsyncContent("--checksum --delete")
		failures, err := w.Plan(t.Context(), req, func(step Step) { t.Errorf("after %q, another sync would %v", change, step) })
		if err != nil || len(failures) > 0 {
			t.Error(failures, err)
		}
	}
	w.want("outside", tree{"precious": "precious"})
}

func TestAFaithfulSyncNeverWritesThroughALink(t *testing.T) {
	w := newWorld(t)
	w.write("", tree{"d/sub/precious": "other", "d/file": "other", "outside/precious": "precious", "e/": ""})
	w.shell("ln -s ../outside e/sub; ln -s ../outside/precious e/file")
	w.fails(w.faithfully(Sync, "d", "e"), errClash)
	w.want("outside", tree{"precious": "precious"})
	w.want("e", tree{"file": "other", "sub": "<special>"})
}

func TestALinkNeverReplacesTheFileThatItLeadsTo(t *testing.T) {
	w := newWorld(t)
	w.write("", tree{"d/": "", "e/file": "the only copy"})
	w.shell("ln -s ../e/file d/file")
	w.wait(w.submit(w.faithfully(Sync, "d", "e")))
	req := w.faithfully(Copy, "d/file", "e")
	req.OnConflict = Overwrite
	w.wait(w.submit(req))
	w.want("e", tree{"file": "the only copy"})
}

func TestWhatATargetCannotKeepIsSaidOnce(t *testing.T) {
	w := newLinkedWorld(t)
	w.must(os.Symlink("file", w.osPath("d/another")))
	w.fails(w.request(Copy, "", "d", "r:/plain"), ErrLink, ErrLink, ErrLink, ErrLink)
	w.Poll()
	if job := w.succeeds(w.faithfully(Copy, "d", "r:/e")); job.Skipped != 4 {
		t.Errorf("%d were skipped", job.Skipped)
	}
	notices := w.Poll().Notices
	for _, want := range []string{"r: cannot keep permissions", "becomes a copy", "are skipped"} {
		if about := slices.DeleteFunc(slices.Clone(notices), func(text string) bool { return !strings.Contains(text, want) }); len(about) != 1 {
			t.Errorf("%q is not said once in %q", want, notices)
		}
	}
	w.want("r:/e", tree{"file": "content", "to-file": "content", "another": "content", "sub/deep/tool": "run", "locked/kept": "kept", "empty/": ""})
}
