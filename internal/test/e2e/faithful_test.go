//go:build unix

package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"ferry/internal/test/sshtest"
)

func TestFaithfulCopiesOverSFTPLeaveRsyncNothingToDo(t *testing.T) {
	if _, err := exec.LookPath("rsync"); err != nil {
		t.Skip(err)
	}
	u := newUser(t, "d/private/key", "d/run", "d/empty/")
	far := filepath.Join(u.useSSH(t, sshtest.Options{}).Home, "e")
	wantSilent := func(script string) {
		t.Helper()
		cmd := exec.Command("sh", "-ec", script, "sh", far)
		cmd.Dir = u.dir
		if out, err := cmd.CombinedOutput(); err != nil || len(out) > 0 {
			t.Errorf("%s: %v\n%s", script, err, out)
		}
	}
	wantSilent(`cd d; ln -s private to-folder; ln -s run to-file; ln -s nowhere dangling
chmod 775 run; chmod 400 private/key; chmod 710 private; find . -exec touch -h -t 200102030405 {} +`)
	u.must(t, "cp", "-a", "d", "sftp://box/~/e")
	wantSilent(`rsync -rlptn -i d/ "$1/"`)
	wantSilent(`chmod 700 d/run; ln -sfn empty d/to-folder; rm d/to-file`)
	u.must(t, "sync", "-a", "--delete", "d", "sftp://box/~/e")
	wantSilent(`rsync -rlptn -i --delete d/ "$1/"`)
	u.must(t, "verify", "d", "sftp://box/~/e")
	u.must(t, "cp", "-a", "sftp://box/~/e", "back")
	wantSilent(`rsync -rlptn -i --delete d/ back/`)
}

func TestBrowserCopiesFaithfullyAndProvesIt(t *testing.T) {
	u := newUser(t, "from/d/file", "to/")
	u.check(os.Symlink("nowhere", u.path("from/d/link")))
	u.browse("from", "to")
	u.See("d/")
	u.Press("end", "f5")
	u.See("[ ] keep links")
	u.Press("ctrl+t")
	u.See("[x] keep links")
	u.Press("enter")
	u.See("Copied d")
	if leadsTo, err := os.Readlink(u.path("to/d/link")); leadsTo != "nowhere" {
		t.Errorf("the link leads to %q (%v)", leadsTo, err)
	}
	u.Press("V")
	u.See("2 files the same (1 by reading, 1 as links), 0 differences", "Esc close")
	u.escape("0 differences")
	u.write("to/d/file", "changed")
	u.Press("V")
	u.See("differs d/file", "Esc close")
	u.escape("differs d/file")
	u.Press("H")
	u.See("History", "Clear the history")
	u.Press("enter")
	u.See("2 files", "copied", "to/d/file")
}

func TestBrowserSyncsALinkThatItWouldLeaveOut(t *testing.T) {
	u := newUser(t, "from/", "to/extra")
	u.check(os.Symlink("nowhere", u.path("from/link")))
	u.browse("from", "to")
	u.See("nowhere")
	u.Press("Y")
	u.See("left out", "l links", "Esc cancel")
	u.Press("l")
	u.See("1 to create", "Enter sync")
	u.Press("enter")
	u.See("Synced")
	if leadsTo, err := os.Readlink(u.path("to/link")); leadsTo != "nowhere" {
		t.Errorf("the link leads to %q (%v)", leadsTo, err)
	}
}
