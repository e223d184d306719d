package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"ferry/internal/test/cloudtest"
	"ferry/internal/test/storetest"
)

// swiftUser returns a home whose remote sw has the target's login, and the container's location.
func swiftUser(t *testing.T, target cloudtest.Target) (*home, string) {
	h := newHome(t)
	h.place(t, ".config/ferry/config.toml", fmt.Appendf(nil,
		"[remotes.sw]\ntype = 'swift'\nauth = 'v1'\nurl = %q\nusername = %q\npassword = %q\n", target.URL, target.User, target.Secret))
	return h, "sw:/" + target.Bucket
}

// swiftAmbush kills a command at the first request that meets a condition, once
// the server has carried it out.
type swiftAmbush struct{ victim atomic.Pointer[exec.Cmd] }

func (a *swiftAmbush) before(t *testing.T, target cloudtest.Target, when func(*http.Request) bool) cloudtest.Target {
	target.URL = cloudtest.Proxy(t, target.URL, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if when(r) {
			if cmd := a.victim.Swap(nil); cmd != nil {
				pass.ServeHTTP(httptest.NewRecorder(), r)
				_ = cmd.Process.Kill() // the test notices if it had ended
				return
			}
		}
		pass.ServeHTTP(w, r)
	})
	return target
}

func (a *swiftAmbush) kill(t *testing.T, cmd *exec.Cmd) {
	t.Helper()
	cloudtest.Must(t, cmd.Start())
	if a.victim.Store(cmd); cmd.Wait() == nil || a.victim.Load() != nil {
		t.Fatal("the command ended before it was killed")
	}
}

func TestARenamedFileOfTheSwiftCommandOutlivesItsOldName(t *testing.T) {
	target, data := cloudtest.New(t, cloudtest.Swift), storetest.Random(10_000)
	h, dir := swiftUser(t, target)
	target.Shell(t, data, "swift upload -S 4096 $B f")
	h.must(t, "mv", dir+"/f", dir+"/archive")
	target.Shell(t, data, "cp f was; swift upload -S 4096 $B f; echo more >>f; swift upload -S 4096 $B f; swift download $B archive; cmp was archive")
}

func TestALargeFileMovedIntoAVersionedSwiftContainerIsNoOrphan(t *testing.T) {
	plain, versioned := cloudtest.New(t, cloudtest.Swift), cloudtest.New(t, cloudtest.SwiftVersioned)
	h, dir := swiftUser(t, plain)
	h.place(t, "f", []byte("content"))
	h.must(t, "cp", "--multipart-threshold=1", "f", dir+"/f")
	h.must(t, "mv", dir+"/f", "sw:/"+versioned.Bucket+"/f")
	if uploads := h.must(t, "uploads", "sw:"); strings.Contains(uploads, plain.Bucket) || strings.Contains(uploads, versioned.Bucket) {
		t.Errorf("the uploads are:\n%s", uploads)
	}
	versioned.Shell(t, []byte("content"), "swift download $B f -o g; cmp f g")
}

func TestASwiftUserWithOneContainerResumesAndSyncs(t *testing.T) {
	var ambush swiftAmbush
	var pieces atomic.Int64
	target, data := cloudtest.New(t, cloudtest.Swift).AsGuest(t), storetest.Random(20<<20)
	h, dir := swiftUser(t, ambush.before(t, target, func(r *http.Request) bool { return r.ContentLength > 1<<20 && pieces.Add(1) == 3 }))
	h.place(t, "tree/large", data)
	h.must(t, "remote", "test", "sw")
	ambush.kill(t, h.command("cp", "--parallel=1", "--piece-size=5MiB", "--multipart-threshold=8MiB", "tree/large", dir+"/large"))
	if h.must(t, "resume"); pieces.Load() > 5 {
		t.Errorf("four pieces took %d requests", pieces.Load())
	}
	h.must(t, "sync", "--delete", "tree", dir)
	h.must(t, "mv", dir+"/large", dir+"/renamed")
	h.must(t, "cp", "-r", dir, "back")
	if got, err := os.ReadDir(filepath.Join(h.dir, "back")); len(got) != 1 || h.must(t, "cat", "back/renamed") != string(data) {
		t.Errorf("the copy holds %v (%v)", got, err)
	}
	h.must(t, "rm", dir+"/renamed")
	if left := target.Owner(t).Shell(t, nil, "swift list $B"); left != "" {
		t.Errorf("the container still holds:\n%s", left)
	}
}

func TestAnOlderSwiftVersionNeverReplacesAMovedFile(t *testing.T) {
	for _, to := range []string{"disk", "container"} {
		t.Run(to, func(t *testing.T) {
			var ambush swiftAmbush
			target := cloudtest.New(t, cloudtest.SwiftArchived)
			h, dir := swiftUser(t, ambush.before(t, target, func(r *http.Request) bool { return r.Method == http.MethodDelete }))
			moved := map[string]string{"disk": "moved", "container": dir + "/moved"}[to]
			target.Shell(t, nil, "for v in 1 2 3; do echo $v >f; swift upload $B f; done")
			ambush.kill(t, h.command("mv", "--on-conflict=overwrite", dir+"/f", moved))
			got := h.run(t, "resume")
			if newest, older := h.must(t, "cat", moved), h.must(t, "cat", dir+"/f"); newest != "3\n" || older != "2\n" || !strings.Contains(got.stderr, "older version") {
				t.Errorf("the target holds %q and the source %q, after %+v", newest, older, got)
			}
		})
	}
}

func TestASwiftNameThatComesBackIsToldOf(t *testing.T) {
	target := cloudtest.New(t, cloudtest.SwiftArchived)
	h, dir := swiftUser(t, target)
	target.Shell(t, nil, "for v in 1 2 3 4; do echo $v >f; swift upload $B f; done")
	for i, command := range [][]string{{"mv", dir + "/f", "out"}, {"mv", dir + "/f", dir + "/g"}, {"rm", dir + "/f"}} {
		got := h.run(t, command...)
		if left := h.must(t, "cat", dir+"/f"); got.status != 0 || !strings.Contains(got.stderr, "has come back with older content") || left != fmt.Sprintln(3-i) {
			t.Errorf("%v leaves %q: %+v", command, left, got)
		}
	}
	if got := h.must(t, "cat", "out") + h.must(t, "cat", dir+"/g"); got != "4\n3\n" {
		t.Errorf("the moved files hold %q", got)
	}
}

func TestASwiftFolderWithALinkIsRenamed(t *testing.T) {
	cloudtest.Each(t, cloudtest.SwiftKinds, func(t *testing.T, target cloudtest.Target) {
		h, dir := swiftUser(t, target)
		target.Shell(t, []byte("content"), `mkdir d; cp f d/lib.so; touch d/lib; swift upload $B d/lib.so; swift upload -H "X-Symlink-Target:$B/d/lib.so" $B d/lib`)
		h.must(t, "mv", dir+"/d", dir+"/e")
		if got := h.must(t, "ls", dir) + h.must(t, "cat", dir+"/e/lib") + h.must(t, "cat", dir+"/e/lib.so"); got != "e/\ncontentcontent" {
			t.Errorf("the folder and its files read %q", got)
		}
	})
}

func TestAnExpiredSwiftObjectCanBeDeleted(t *testing.T) {
	target := cloudtest.New(t, cloudtest.Swift)
	h, dir := swiftUser(t, target)
	target.Shell(t, []byte("x"), `mkdir d; cp f d; swift upload -H X-Delete-After:2 $B d/f; swift upload -H X-Delete-After:2 $B f
for _ in $(seq 50); do swift stat $B f || break; sleep 0.1; done`)
	h.must(t, "rm", dir+"/f")
	if got := h.must(t, "ls", dir); got != "d/\n" {
		t.Errorf("the container holds %q", got)
	}
	h.must(t, "rm", "-r", dir)
}
