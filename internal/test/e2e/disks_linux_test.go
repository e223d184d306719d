package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"ferry/internal/test/ptytest"
)

// mountFor runs a script that mounts something on the folder $dir of a home,
// with $image free for its use. It returns what unmounts it early.
func mountFor(t *testing.T, dir, script string) (unmount func()) {
	t.Helper()
	cmd := exec.Command("bash", "-ec", `mkdir -p "$dir"; `+script)
	cmd.Env = append(os.Environ(), "dir="+dir, "image="+filepath.Join(t.TempDir(), "image"))
	if output, err := cmd.CombinedOutput(); err != nil && os.Getenv("FERRY_TEST_ALL") == "1" {
		t.Fatalf("%s: %v\n%s", script, err, output)
	} else if err != nil {
		t.Skipf("needs root, and: %s", script)
	}
	unmount = func() { _ = exec.Command("umount", dir).Run() } // it may be gone already
	t.Cleanup(unmount)
	return unmount
}

func TestSyncFromADiskThatIsNoLongerMounted(t *testing.T) {
	h := newHome(t)
	unmount := mountFor(t, filepath.Join(h.dir, "card"), `mount -t tmpfs card "$dir"`)
	h.place(t, "card/clip", []byte("clip"))
	sync := []string{"sync", "--delete", "card", "backup"}
	h.must(t, sync...)
	unmount()
	if got := h.run(t, sync...); got.status != 1 || !strings.Contains(got.stderr, "is the right disk mounted at "+h.dir+"/card?") {
		t.Errorf("the sync gave %+v", got)
	}

	sync = append(sync, "--accept-source")
	terminal := ptytest.Start(t, h.command(sync...), 200, 24)
	terminal.See("is empty. Delete 1 file in")
	terminal.Type("\r")
	if terminal.Exit() != 1 || h.must(t, "cat", "backup/clip") != "clip" {
		t.Error("Enter did not keep the backup")
	}
	if got := h.run(t, append(sync, "--max-delete=50%")...); got.status != 1 || h.must(t, "ls", "backup") != "clip\n" {
		t.Errorf("past its limit, the sync gave %+v", got)
	}
	if got := h.run(t, sync...); got.status != 0 || !strings.Contains(got.stderr, "deletes 1 file") || h.must(t, "ls", "backup") != "" {
		t.Errorf("on purpose, the sync gave %+v", got)
	}
}

const mountExFAT = `truncate -s 32M "$image"; mkfs.exfat "$image"; device=$(losetup -f --show "$image"); trap 'losetup -d $device' EXIT; mount.exfat-fuse $device "$dir"`

func TestRespellingOnExFAT(t *testing.T) {
	h := newHome(t)
	mountFor(t, filepath.Join(h.dir, ".local/share/ferry/files/card"), mountExFAT)
	const onDisk = ".local/share/ferry/files/card/"
	for _, card := range []string{onDisk, "builtin:/card/"} {
		h.place(t, onDisk+"data/clip", []byte("clip"))
		h.must(t, "mv", card+"data", card+"DATA")
		h.must(t, "mv", card+"DATA/clip", card+"DATA/Clip")
		if got := h.must(t, "ls", "-R", onDisk); got != "DATA/\nDATA/Clip\n" {
			t.Errorf("renamed through %s, the card holds %q", card, got)
		}
		h.must(t, "rm", "-r", onDisk+"DATA")
	}
}

// Only its owner may set a file's time, and here every file is root's.
func TestAShareThatRefusesTimes(t *testing.T) {
	h := newHome(t)
	mountFor(t, filepath.Join(h.dir, "share"), mountExFAT+" -o allow_other,default_permissions,uid=0,umask=0")
	h.place(t, "src/a", []byte("a"))
	h.place(t, "src/b", []byte("b"))
	if output, err := exec.Command("chmod", "a+rwX", filepath.Dir(h.dir), h.dir, filepath.Dir(ferryBinary), h.dir+"/src", h.dir+"/src/a", h.dir+"/src/b").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	h.process = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
	if got := h.run(t, "sync", "src", "share"); got.status != 0 || strings.Count(got.stderr, "times") != 1 || h.must(t, "cat", "share/a", "share/b") != "ab" {
		t.Errorf("the sync gave %+v", got)
	}
	h.must(t, "sync", "src", "share")
}

func TestFewDescriptorsOnlySlowACopyDown(t *testing.T) {
	h := newHome(t)
	for i := range 600 {
		h.place(t, fmt.Sprint("src/", i%20, "/", i), []byte("content"))
	}
	cmd := exec.Command("bash", "-ec", "ulimit -n 256; ferry cp -r --parallel 256 src builtin:/; ferry cp -r --parallel 256 builtin:/src back; diff -r src back")
	cmd.Dir, cmd.Env = h.dir, h.env
	if output, err := cmd.CombinedOutput(); err != nil || len(output) > 0 {
		t.Errorf("%v: %s", err, output)
	}
}
