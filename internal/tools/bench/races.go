//go:build linux

package main

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"syscall"
	"time"

	"ferry/internal/test/link"
)

var (
	far      = farWith(roundTrip)
	slow     = link.Shape{RoundTrip: roundTrip, Total: 4 * mib}
	unshaped link.Shape

	huge     = dataset{count: 1, size: gib}
	large    = dataset{count: 1, size: 512 * mib}
	medium   = dataset{count: 1, size: 120 * mib}
	modest   = dataset{count: 1, size: 64 * mib}
	small    = dataset{count: 1, size: 30 * mib}
	tree     = dataset{count: 3000, size: 4 << 10, perFolder: 10} // 330 folders
	crowd    = dataset{count: 10_000, size: 4 << 10, perFolder: 100}
	millions = dataset{count: million, perFolder: 1000}
)

func farWith(roundTrip time.Duration) link.Shape {
	return link.Shape{RoundTrip: roundTrip, PerConnection: 5 * mib, Total: 100 * mib}
}

var races = []race{
	{"far-up", "%s up, far", minio, far, large, upload, seconds},
	{"far-down", "%s down, far", minio, far, large, download, seconds},
	{"mid-up", "%s up, far", minio, far, small, upload, seconds},
	{"mid-down", "%s down, far", minio, far, small, download, seconds},
	{"loop-up", "%s up, on loopback", minio, unshaped, huge, upload, seconds},
	{"loop-down", "%s down, on loopback", minio, unshaped, huge, download, seconds},
	{"loop-flushed", "%s down, on loopback, flushed", minio, unshaped, huge, downloadAndFlush, seconds},
	{"tree-up", "%s, far: sync up", minio, far, tree, upload, seconds},
	{"tree-down", "%s, far: sync down", minio, far, tree, download, seconds},
	{"tree-same", "%s, far: sync with nothing to do", minio, far, tree, syncAgain, secondsWithoutContent},
	{"tree-ls", "%s, far: `ls -R`", minio, far, tree, listAll, secondsWithoutContent},
	{"tree-rm", "%s, far: `rm -r`", minio, far, tree, removeAll, secondsWithoutContent},
	{"disk-large", "%s, disk to disk, flushed", disk, unshaped, huge, copyAndFlush, seconds},
	{"disk-small", "%s, disk to disk, flushed", disk, unshaped, crowd, copyAndFlush, seconds},
	{"origin-up", "%s up to Origin, far", origin, far, large, upload, seconds},
	{"origin-down", "%s down from Origin, far", origin, far, large, download, seconds},
	{"swift-up", "%s up to Swift, far", swift, far, modest, upload, seconds},
	{"swift-down", "%s down from Swift, far", swift, far, modest, download, seconds},
	{"rtt10-up", "%s up, 10 ms round trip", minio, farWith(10 * time.Millisecond), medium, upload, seconds},
	{"rtt10-down", "%s down, 10 ms round trip", minio, farWith(10 * time.Millisecond), medium, download, seconds},
	{"rtt200-up", "%s up, 200 ms round trip", minio, farWith(200 * time.Millisecond), medium, upload, seconds},
	{"rtt200-down", "%s down, 200 ms round trip", minio, farWith(200 * time.Millisecond), medium, download, seconds},
	{"kill-up", "%s up at 4 MiB/s, killed at 70%%: extra bytes", minio, slow, medium, killedUpload, extraBytes},
	{"kill-down", "%s down at 4 MiB/s, killed at 70%%: extra bytes", minio, slow, medium, killedDownload, extraBytes},
	{"million", "%s, disk to disk, sync with one missing: peak memory", mirror, unshaped, millions, syncOneMissing, memory},
}

// longRaces take minutes, but need no quiet machine.
var longRaces = []race{
	{"million-new", "%s, first sync from the disk to tmpfs: peak memory", tmpfs, unshaped, millions, upload, memory},
}

func upload(t *trial) sample {
	return t.checked(t.measure(t.copy(t.files, t.there)), t.there)
}

func download(t *trial) sample {
	return t.checked(t.measure(t.copy(t.store.seeded(t.data), t.here)), t.here)
}

func downloadAndFlush(t *trial) sample {
	return t.checked(flushed(t.measure(t.copy(t.store.seeded(t.data), t.here))), t.here)
}

func copyAndFlush(t *trial) sample {
	return t.checked(flushed(t.measure(t.copy(t.files, t.there))), t.there)
}

// flushed counts the flush that ferry makes itself, and that the peers leave to the system.
func flushed(s sample) sample {
	began := time.Now()
	syscall.Sync()
	s.seconds += time.Since(began).Seconds()
	return s
}

func syncAgain(t *trial) sample {
	target := t.store.seeded(t.data)
	before := t.store.list(target)
	s := t.measure(t.copy(t.files, target))
	if t.store.list(target) != before {
		check(errors.New("the sync changed a target that was up to date"))
	}
	return s
}

// syncOneMissing takes turns on one copy of the data, which is kept like the data itself.
func syncOneMissing(t *trial) sample {
	t.store.seeding.Lock()
	defer t.store.seeding.Unlock()
	target := t.files + "-mirror"
	if _, err := os.Stat(target); err != nil {
		t.user.run("cp", "-a", t.files, t.there)
		check(os.Rename(t.there, target))
	}
	missing, began := target+"/"+t.data.name(t.data.count-1), t.there+"-began"
	check(errors.Join(os.RemoveAll(missing), os.WriteFile(began, nil, 0o600)))
	s := t.measure(t.copy(t.files, target))
	if written := t.user.run("find", target, "-type", "f", "-cnewer", began); written != missing+"\n" {
		check(fmt.Errorf("it should have written only %s, and wrote:\n%.500s", missing, written))
	}
	return s
}

func listAll(t *trial) sample {
	from := t.store.seeded(t.data)
	s := t.measure(map[string][]string{
		"ferry": {"ls", "-R", from}, "rclone": {"lsf", "-R", from}, "s5cmd": {"ls", s3URL(from) + "/*"},
	}[t.tool])
	if listed := strings.Count(s.output, "clip-"); listed != t.data.count && !s.stopped {
		check(fmt.Errorf("it listed %d files of %d", listed, t.data.count))
	}
	return s
}

func removeAll(t *trial) sample {
	t.store.direct.run("s5cmd", "cp", t.files+"/", s3URL(t.there)+"/")
	if put := strings.Count(t.store.list(t.there), "clip-"); put != t.data.count {
		check(fmt.Errorf("only %d files of %d are there to delete", put, t.data.count))
	}
	s := t.measure(map[string][]string{
		"ferry": {"rm", "-r", t.there}, "rclone": {"purge", t.there}, "s5cmd": {"rm", s3URL(t.there) + "/*"},
	}[t.tool])
	if left := t.store.list(t.there); left != "" && !s.stopped {
		check(fmt.Errorf("it left files:\n%.500s", left))
	}
	return s
}

func killedUpload(t *trial) sample { return t.killAndRepeat(t.files, t.there, t.link.Up) }

func killedDownload(t *trial) sample {
	return t.killAndRepeat(t.store.seeded(t.data), t.here, t.link.Down)
}

func (t *trial) killAndRepeat(from, to string, crossed func() int64) sample {
	args := t.copy(from, to)
	first := timedUntil(t.user.command(t.tool, args...), func(time.Duration) bool { return crossed() >= t.data.size*7/10 })
	if !first.stopped {
		check(errors.New("it ended before it could be killed"))
	}
	s := timed(t.user.command(t.tool, args...))
	s.mib, s.extra = max(s.mib, first.mib), 100*float64(crossed()-t.data.size)/float64(t.data.size)
	return t.checked(s, to)
}

// copy returns the arguments that copy one file, or sync a tree, from one folder to another.
func (t *trial) copy(from, to string) []string {
	if t.data.count == 1 {
		from, to = from+"/"+t.data.name(0), to+"/"+t.data.name(0)
		return map[string][]string{
			"ferry": {"cp", from, to}, "rclone": {"copyto", from, to}, "s5cmd": {"cp", s3URL(from), s3URL(to)}, "rsync": {"-a", "--mkpath", from, to},
		}[t.tool]
	}
	contents := from + "/"
	if s3URL(from) != from {
		contents = s3URL(from) + "/*"
	}
	return map[string][]string{
		"ferry": {"sync", from, to}, "rclone": {"sync", from, to}, "s5cmd": {"sync", contents, s3URL(to) + "/"}, "rsync": {"-a", contents, to},
	}[t.tool]
}

// s3URL spells a location as s5cmd does.
func s3URL(location string) string {
	if key, remote := strings.CutPrefix(location, "s3:/"); remote {
		return "s3://" + key
	}
	return location
}
