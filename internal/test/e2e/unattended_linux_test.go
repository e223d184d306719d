package e2e

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"ferry/internal/test/ptytest"
)

type listedJob struct {
	ID, State, Log string
	PID            int
	BytesDone      int64 `json:"bytes_done"`
}

// job waits for the only job to be as wanted. No job is the zero one.
func (u *user) job(what string, wanted func(listedJob) bool) (job listedJob) {
	u.t.Helper()
	u.Until("a job that is "+what, func() bool {
		job = listedJob{}
		if line := u.must(u.t, "jobs", "--json"); line != "" {
			u.check(json.Unmarshal([]byte(line), &job))
		}
		return wanted(job)
	})
	return job
}

func (u *user) jobIn(state string) {
	u.t.Helper()
	u.job(state, func(job listedJob) bool { return job.State == state })
}

// detached returns the detached processes that work in this user's home.
func (u *user) detached() (pids []int) {
	entries, _ := os.ReadDir("/proc")
	for _, entry := range entries {
		pid, _ := strconv.Atoi(entry.Name())
		args, _ := os.ReadFile("/proc/" + entry.Name() + "/cmdline")
		if !bytes.HasPrefix(args, []byte(ferryBinary+"\x00resume\x00--take-over")) {
			continue
		}
		if dir, _ := os.Readlink("/proc/" + entry.Name() + "/cwd"); dir == u.dir {
			pids = append(pids, pid)
		}
	}
	return pids
}

func (u *user) killDetached() {
	for pids := u.detached(); len(pids) > 0; pids = u.detached() {
		_ = syscall.Kill(pids[0], syscall.SIGKILL)
		time.Sleep(10 * time.Millisecond)
	}
}

func TestADetachedCopyIsFollowedKilledAndResumed(t *testing.T) {
	u := newUser(t)
	t.Cleanup(u.killDetached)
	content := u.writeRandom("film.mov", 1<<20)
	release := u.holdBack(u.serve(""), piecePath, 6)
	detach := func(args ...string) {
		u.Terminal = ptytest.Start(t, u.command(slices.Concat(args, inPieces, []string{"--detach"})...), 200, 24)
		u.See("Password for far")
		u.Type(farPassword + "\r")
		if u.See("in the background"); u.Exit() != 0 {
			t.Fatal(u.Screen())
		}
	}
	detach("cp", "film.mov", "far:/")
	job := u.job("under way", func(job listedJob) bool { return job.State == "running" && job.BytesDone >= 6<<16 })
	u.See(job.ID)
	for _, part := range []string{"cmdline", "environ"} {
		if text, err := os.ReadFile("/proc/" + strconv.Itoa(job.PID) + "/" + part); err != nil || bytes.Contains(text, []byte(farPassword)) {
			t.Errorf("the password is in the %s, or %v", part, err)
		}
	}
	if again := u.run(t, "resume", job.ID); again.status != 1 {
		t.Errorf("resuming a running job gave %+v", again)
	}
	u.killDetached()
	u.jobIn("interrupted")

	detach("resume")
	u.must(t, "jobs", "--pause", job.ID)
	u.jobIn("interrupted")
	release()
	detach("resume", job.ID)
	u.has("served/film.mov", content)
	u.Until("the process to end", func() bool { return len(u.detached()) == 0 })
	u.jobIn("")
	if log, _ := os.ReadFile(job.Log); !strings.Contains(string(log), "done: copy") {
		t.Errorf("the log holds %q", log)
	}
	u.check(filepath.WalkDir(u.dir, func(name string, _ fs.DirEntry, _ error) error {
		if stored, _ := os.ReadFile(name); bytes.Contains(stored, []byte(farPassword)) {
			t.Errorf("the password is in %s", name)
		}
		return nil
	}))
}

func TestDetachRefusesWhatCannotWork(t *testing.T) {
	u := newUser(t, "d/a")
	t.Cleanup(u.killDetached)
	u.serve("")
	for line, want := range map[string]string{"cp missing e": "missing", "cp d e": "add -r", "sync d far:/": "no password", "cp --dry-run d/a e": "dry-run"} {
		if got := u.run(t, append(strings.Fields(line), "--detach")...); got.status == 0 || got.stdout != "" || !strings.Contains(got.stderr, want) {
			t.Errorf("%s gave %+v", line, got)
		}
	}
	if jobs := u.must(t, "jobs"); jobs != "" {
		t.Errorf("the jobs are %s", jobs)
	}
}

func TestBrowserKeepsGoingAndTheNextOnePicksUp(t *testing.T) {
	u, _, content, release := stuckUpload(t)
	t.Cleanup(u.killDetached)
	u.Press("q")
	u.answer("b", "keep going in the background")
	u.Exit()
	u.See("ferry jobs")

	u.browse("d", "far:/")
	u.See("↑ film.mov")
	u.Press("t")
	u.See("Copy film.mov", "running elsewhere", "of 1.0 MiB")
	u.Press("p")
	u.See("interrupted")
	release()
	u.Press("p")
	u.See("✓ done")
	u.has("served/film.mov", content)
}

func TestAWatchRunsUntilItIsStopped(t *testing.T) {
	u := newUser(t, "d/a")
	t.Cleanup(u.killDetached)
	u.start("sync", "--watch", "d", "e")
	u.See("for changes")
	u.has("e/a", "d/a")
	u.jobIn("watching")
	if u.Type("\x03"); u.Exit() != 0 {
		t.Errorf("it ended with:\n%s", u.Screen())
	}
	u.jobIn("")

	id := strings.TrimSpace(u.must(t, "sync", "--watch", "--detach", "d", "e"))
	u.jobIn("watching")
	u.must(t, "jobs", "--cancel", id)
	u.jobIn("")
	u.Until("the process to end", func() bool { return len(u.detached()) == 0 })
}
