package e2e

import (
	"flag"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

var powerCuts = flag.Bool("power-cuts", false, "run TestPowerCutsLoseNothing, which needs root to mount disk images")

// disk is ext4 in an image. The image holds only what has been flushed.
type disk struct {
	*testing.T
	image, dir string
}

func mountDisk(t *testing.T, dir string) disk {
	d := disk{t, filepath.Join(t.TempDir(), "image"), dir}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		t.Fatal(err)
	}
	d.do("mkfs.ext4", "-q", "-E", "lazy_itable_init=0,lazy_journal_init=0", d.image, "200M")
	d.mount()
	t.Cleanup(func() { d.do("umount", d.dir) })
	return d
}

// mount turns off what ext4 does for programs that forget to flush.
func (d disk) mount() { d.do("mount", "-o", "loop,noauto_da_alloc,commit=600", d.image, d.dir) }

func (d disk) flush() { d.do("sync", "--file-system", d.dir) }

func (d disk) cutPower() {
	d.do("cp", d.image, d.image+".cut")
	d.do("umount", d.dir)
	d.do("mv", d.image+".cut", d.image)
	d.mount()
}

func (d disk) do(name string, args ...string) {
	d.Helper()
	if output, err := exec.Command(name, args...).CombinedOutput(); err != nil {
		d.Fatalf("%s %q: %v\n%s", name, args, err, output)
	}
}

// The user's files, the journal and builtin: have a disk each, so that a flush
// of one covers for no other. Each cut may find any of them flushed by chance.
func TestPowerCutsLoseNothing(t *testing.T) {
	if !*powerCuts {
		t.Skip("run as root with -power-cuts")
	}
	h := newHome(t)
	var disks []disk
	for _, dir := range []string{"media", ".local/state", ".local/share"} {
		disks = append(disks, mountDisk(t, filepath.Join(h.dir, dir)))
	}
	k := newKillings(t, h, "builtin:/library", filepath.Join(h.dir, ".local/share/ferry/files/library"))
	k.afterMove = func() {
		for _, d := range disks {
			d.flush()
		}
	}
	k.afterMove()
	k.afterKill = func() {
		for _, d := range disks {
			if rand.N(3) == 0 {
				d.flush()
			} else {
				d.cutPower()
			}
		}
		// A move that had just ended may find some sources back, as after mv(1).
		if from, to := k.dirs[k.moves%2], k.dirs[1-k.moves%2]; h.must(t, "resume", "--list") == "" && maps.Equal(checksums(t, to), k.want) {
			disks[0].do("rm", "-rf", from)
		}
	}
	k.run()
	t.Logf("%d power cuts in %d moves", k.kills, k.moves)
}
