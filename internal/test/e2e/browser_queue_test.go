//go:build unix

package e2e

import (
	"os"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"ferry/client"
	"ferry/client/origin"
	"ferry/internal/test/faults"
)

const piecePath = "/multipart/piece"

var inPieces = []string{"--piece-size", "64KiB", "--multipart-threshold", "128KiB", "--parallel", "2"}

// stuckUpload starts sending a file of 16 pieces, of which 6 get through.
func stuckUpload(t *testing.T) (u *user, proxy *faults.Proxy, content string, release func()) {
	u = newUser(t)
	content = u.writeRandom("d/film.mov", 1<<20)
	proxy = u.serve(knownPassword)
	release = u.holdBack(proxy, piecePath, 6)
	u.browse(append([]string{"d", "far:/"}, inPieces...)...)
	u.Press("f5", "enter")
	u.See("piece 6/16")
	return u, proxy, content, release
}

func TestBrowserShowsProgress(t *testing.T) {
	u, _, content, release := stuckUpload(t)
	u.See("↑ film.mov", "█", "arriving")
	u.picture("progress")
	u.Press("t")
	u.See("Copy film.mov → far:/", "■", "▪", "□□□□", "of 1.0 MiB")
	u.picture("transfers")
	u.Press("p")
	u.See("paused")
	u.Type("+Lsoon\r")
	u.See("✗")
	u.Press("ctrl+u")
	u.Type("50M\r")
	u.See("3 in parallel · limit 50 MiB/s")
	release()
	u.Press("P")
	u.See("✓ done", "✓ Copied film.mov")
	u.has("served/film.mov", content)
	u.Press("C")
	u.See("No transfers yet")
	u.escape("Transfers")
	u.seeInOrder("1.0 MiB", "film.mov", "1.0 MiB")
}

func TestBrowserCancelsAJob(t *testing.T) {
	u, _, _, _ := stuckUpload(t)
	u.Press("t", "x")
	u.answer("y", "cancel the job")
	u.See("cancelled")
	u.Press("u")
	u.See("No unfinished uploads")
	u.escape("Uploads on far")
	u.See("This folder is empty")
}

func TestBrowserReordersTheQueue(t *testing.T) {
	u := newUser(t, "d/a", "d/b", "d/c")
	u.holdBack(u.serve(knownPassword), "/post/raw", 0)
	u.browse("d", "far:/")
	for _, seen := range []string{"↑ a", "+1 more", "+2 more"} {
		u.Press("f5", "enter", "j")
		u.See(seen)
	}
	u.Press("t", "end", "K")
	u.seeInOrder("Copy a", "Copy c", "Copy b")
	u.Press("K")
	u.seeInOrder("Copy c", "Copy a", "Copy b")
	u.Press("P")
	u.seeInOrder("paused", "paused", "paused")
}

func TestBrowserListsAndRetriesFailures(t *testing.T) {
	u := newUser(t, "d/tree/fine.txt")
	u.check(syscall.Mkfifo(u.path("d/tree/pipe"), 0o600))
	u.check(os.Symlink("later.txt", u.path("d/tree/link")))
	u.browse("d")
	u.Press("f5", "enter")
	u.See("✗", "more; t lists")
	u.remoteHas("builtin:/tree/fine.txt", "d/tree/fine.txt")
	u.Press("t")
	u.See("✗ failed", "1/3 files", "2 failed", "~/d/tree/pipe", "~/d/tree/link")
	u.picture("failed")
	u.escape("1 job failed") // it has been seen
	u.Press("t", "enter")
	u.See("2 failures")
	u.make("d/tree/later.txt")
	u.check(os.Remove(u.path("d/tree/pipe")))
	u.answer("r", "retry")
	u.See("✓ done")
	u.remoteHas("builtin:/tree/link", "d/tree/later.txt")
}

func TestBrowserWaitsForARemoteThatIsAway(t *testing.T) {
	u := newUser(t, "d/a.txt")
	proxy := u.serve(knownPassword)
	u.browse("d", "far:/")
	proxy.Set(func(faults.Call) faults.Fault { return faults.Fault{Status: 503} })
	u.Press("f5", "enter")
	u.See("503")
	u.picture("waiting")
	proxy.Set(nil)
	u.has("served/a.txt", "d/a.txt")
}

func TestBrowserAsksBeforeQuittingAndResumes(t *testing.T) {
	u, proxy, content, _ := stuckUpload(t)
	u.Press("q")
	u.escape("Quit?")
	u.Press("f10")
	u.See("Quit?")
	u.picture("quit")
	u.Press("enter")
	u.Exit()
	u.See("ferry resume")

	proxy.Set(nil)
	u.start(append([]string{"d", "far:/"}, inPieces...)...)
	u.See("1 interrupted job", "Copy film.mov → far:/", "Enter resume")
	u.picture("resume")
	u.Press("enter")
	u.has("served/film.mov", content)
	if sent := proxy.Calls(piecePath); sent != 10 {
		t.Errorf("%d pieces were sent, where 10 were missing", sent)
	}
}

func TestBrowserAsksBeforeQuittingAJobJustStarted(t *testing.T) {
	u := newUser(t, "d/a")
	u.holdBack(u.serve(knownPassword), "/post/raw", 0)
	u.browse("d", "far:/")
	u.Type("c\rq")
	u.See("Quit?")
}

func TestBrowserDiscardsAnInterruptedJob(t *testing.T) {
	u, _, _, _ := stuckUpload(t)
	u.Kill()
	u.start("d", "far:/")
	u.answer("d", "discard")
	u.answer("y", "discard")
	u.See("✓ Discarded")
	u.Press("I")
	u.See("no interrupted jobs")
	if left := u.must(t, "uploads", "--json", "far:"); left != "" {
		t.Errorf("an upload is left: %s", left)
	}
}

func TestBrowserResumesFromTheUploadsMonitor(t *testing.T) {
	u, proxy, content, _ := stuckUpload(t)
	u.Kill()
	proxy.Set(nil)
	u.start("d", "far:/")
	u.escape("Esc later")
	u.Press("u")
	u.seeInOrder("/film.mov", "ours", "6", "384 KiB")
	u.Press("r")
	u.has("served/film.mov", content)
	u.See("No unfinished uploads")
	u.Press(".")
	u.See("/film.mov", "SUCCESS")
}

func TestBrowserMonitorsOtherClientsUploads(t *testing.T) {
	u := newUser(t)
	proxy := u.serve(knownPassword)
	api, err := origin.New(origin.Config{URL: proxy.URL, Username: "me", Password: origin.Secret(farPassword)})
	u.check(err)
	u.browse(".", "far:/")
	u.Press("u")
	u.See("No unfinished uploads")

	u.beginUpload(api, "/whole.txt", 1, 2)
	u.on("/whole.txt")
	u.Press("c")
	u.answer("y", "complete")
	u.has("served/whole.txt", "12")
	u.See("No unfinished uploads")

	u.beginUpload(api, "/gaps.txt", 1, 2, 4, 8)
	u.on("/gaps.txt")
	u.picture("uploads")
	u.Press("enter")
	u.See("■■□■□□□■", "Missing: 3, 5–7")
	u.picture("pieces")
	u.Press("r")
	u.See("cannot resume")
	u.Press("R")
	u.answer("y", "restart")
	u.See("✗")
	u.Press("x")
	u.answer("y", "abort")
	u.See("✓ Aborted 1 upload")
	u.Press("enter")
	u.See("No unfinished uploads")

	u.beginUpload(api, "/a", 1)
	u.beginUpload(api, "/b", 1)
	u.See("2 uploads")
	u.Type("X1h\r")
	u.See("no unfinished upload is older than 1h")
	u.Press("ctrl+u")
	u.Type("0s\r")
	u.See("Abort 2 uploads")
	u.answer("y", "abort")
	u.See("No unfinished uploads")
	if left := u.must(t, "uploads", "--json", "far:"); strings.TrimSpace(left) != "" {
		t.Errorf("uploads are left: %s", left)
	}
}

// beginUpload sends pieces that each hold their own number.
func (u *user) beginUpload(api *origin.Client, path string, pieces ...int) {
	store := origin.NewStore(api)
	id, err := store.Begin(u.t.Context(), path, client.Manifest{})
	u.check(err)
	for _, number := range pieces {
		u.check(store.PutPiece(u.t.Context(), id, number, client.Bytes([]byte(strconv.Itoa(number)), time.Time{})))
	}
}
