package e2e

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"ferry/internal/test/cloudtest"
	"ferry/internal/test/ptytest"
)

// tripwire counts the content that crosses it, and kills a process at a mark.
type tripwire struct {
	moved, mark atomic.Int64
	victim      atomic.Pointer[exec.Cmd]
}

func (tw *tripwire) Write(p []byte) (int, error) {
	if tw.moved.Add(int64(len(p))) >= tw.mark.Load() {
		if cmd := tw.victim.Swap(nil); cmd != nil {
			_ = cmd.Process.Kill() // the test notices if it had ended
		}
	}
	return len(p), nil
}

type teeResponse struct {
	http.ResponseWriter
	both io.Writer
}

func (r teeResponse) Write(p []byte) (int, error) { return r.both.Write(p) }

func (tw *tripwire) uploads(w http.ResponseWriter, r *http.Request, pass http.Handler) {
	r.Body = io.NopCloser(io.TeeReader(r.Body, tw))
	pass.ServeHTTP(w, r)
}

func (tw *tripwire) downloads(w http.ResponseWriter, r *http.Request, pass http.Handler) {
	pass.ServeHTTP(teeResponse{w, io.MultiWriter(w, tw)}, r)
}

// FERRY_TEST_LARGE_MIB sets the size of the large file.
func TestOriginToSwiftToS3ToDisk(t *testing.T) {
	mib, err := strconv.ParseInt(cmp.Or(os.Getenv("FERRY_TEST_LARGE_MIB"), "64"), 10, 32)
	cloudtest.Must(t, err)
	size, h, wire := mib<<20, newHome(t), &tripwire{}
	env := func(name string) string { return cloudtest.Env(t, "TEST_"+name) }
	swift := fmt.Sprintf("type = 'swift'\nauth = 'v1'\nusername = %q\npassword = %q\nurl = ", env("V1_USER"), env("V1_KEY"))
	h.place(t, ".aws/credentials", fmt.Appendf(nil, "[p]\naws_access_key_id = %s\naws_secret_access_key = %s\n", env("S3_KEY_ID"), env("S3_SECRET")))
	h.env = append(h.env, "AWS_ACCESS_KEY_ID="+env("S3_KEY_ID"), "AWS_SECRET_ACCESS_KEY="+env("S3_SECRET"))
	h.place(t, ".config/ferry/config.toml", fmt.Appendf(nil, `
[remotes.to-swift]
%s%q
[remotes.swift]
%[1]s%[3]q
[remotes.to-s3]
type = 's3'
profile = 'p'
url = %q
[remotes.s3]
type = 's3'
url = %q`, swift, cloudtest.Proxy(t, env("V1_URL"), wire.uploads), env("V1_URL"),
		cloudtest.Proxy(t, env("S3_URL"), wire.uploads), cloudtest.Proxy(t, env("S3_URL"), wire.downloads)))

	for _, name := range []string{"映画 +%.txt", "a/b/#?", "large"} {
		h.place(t, "tree/"+name, []byte(name))
	}
	large, err := os.Create(filepath.Join(h.dir, "tree", "large"))
	cloudtest.Must(t, err)
	_, err = io.CopyN(large, rand.Reader, size)
	cloudtest.Must(t, cmp.Or(err, large.Close(), os.Mkdir(filepath.Join(h.dir, "tree", "empty"), 0o777)))
	h.must(t, "cp", "-r", "tree", "builtin:/")

	container, bucket := ":/"+cloudtest.Reserve(t), ":/"+cloudtest.Reserve(t)
	h.must(t, "mkdir", "swift"+container)
	h.must(t, "mkdir", "s3"+bucket)
	h.must(t, "mkdir", "back")
	for _, leg := range [][2]string{{"builtin:", "to-swift" + container}, {"swift" + container, "to-s3" + bucket}, {"s3" + bucket, "back"}} {
		wire.moved.Store(0)
		wire.mark.Store(size * 3 / 4)
		cmd := h.command("cp", "-r", "--parallel=2", "--piece-size=5MiB", "--multipart-threshold=8MiB", leg[0]+"/tree", leg[1])
		cloudtest.Must(t, cmd.Start())
		wire.victim.Store(cmd)
		if err := cmd.Wait(); wire.victim.Swap(nil) != nil || err == nil {
			t.Fatalf("the copy to %s ended before it was killed: %v", leg[1], err)
		}
		h.must(t, "resume")
		again := wire.moved.Load() - size
		if t.Logf("to %s: %.1f MiB moved twice", leg[1], float64(again)/(1<<20)); again > size/2 {
			t.Error("that is a new start, not a resume")
		}
	}
	if got, want := checksums(t, filepath.Join(h.dir, "back", "tree")), checksums(t, filepath.Join(h.dir, "tree")); !maps.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
	if a, b := h.must(t, "ls", "-lR", "tree"), h.must(t, "ls", "-lR", "back/tree"); strings.Count(a, "\n") != strings.Count(b, "\n") {
		t.Errorf("the trees differ:\n%s\n%s", a, b)
	}
	h.must(t, "rm", "-r", "swift"+container, "s3"+bucket)
	if left := h.must(t, "uploads", "swift:"); strings.Contains(left, container[1:]) {
		t.Errorf("segments are left:\n%s", left)
	}
}

func TestOneTimeCodes(t *testing.T) {
	code := func() string {
		code, err := totp.GenerateCode(cloudtest.Env(t, "TEST_TOTP_SECRET"), time.Now())
		cloudtest.Must(t, err)
		return code
	}
	bob := func(more string) *home {
		h := newHome(t)
		h.place(t, ".config/ferry/config.toml", fmt.Appendf(nil,
			"[remotes.c]\ntype = 'swift'\nurl = %q\nusername = 'bob'\npassword = 'bob-pass'\nproject = 'media'\n%s", cloudtest.Env(t, "OS_AUTH_URL"), more))
		return h
	}
	h := bob("")
	if got := h.run(t, "ls", "c:/"); got.status == 0 || !strings.Contains(got.stderr, "totp_command") {
		t.Errorf("without a terminal: %+v", got)
	}
	terminal := ptytest.Start(t, h.command("ls", "c:/"), 80, 24)
	for i, answer := range []func() string{func() string { return "12" }, code} {
		terminal.Until("the question", func() bool { return strings.Count(terminal.Output(), "One-time code for c") > i })
		terminal.Type(answer() + "\r")
	}
	if status := terminal.Exit(); status != 0 {
		t.Fatalf("exit status %d:\n%s", status, terminal.Screen())
	}
	h.must(t, "ls", "c:/") // only the cached token makes this possible

	h = bob("totp_command = 'cat code && rm code'")
	h.place(t, "code", []byte(code()))
	h.must(t, "ls", "c:/")
	h.must(t, "ls", "c:/")
}

// importRemotes gives h the remotes swift and s3, which are one store.
func importRemotes(t *testing.T, h *home, swiftURL string) {
	h.place(t, "rclone.conf", fmt.Appendf(nil, `
[swift]
type = swift
auth = %s
user = %s
key = %s
[s3]
type = s3
endpoint = %s
access_key_id = %[2]s
secret_access_key = %[3]s`, swiftURL, cloudtest.Env(t, "TEST_S3_KEY_ID"), cloudtest.Env(t, "TEST_S3_SECRET"), cloudtest.Env(t, "TEST_S3_URL")))
	h.must(t, "remote", "import", "--plain-text", "rclone.conf")
}

func TestLoginFromCloudsYAML(t *testing.T) {
	h := newHome(t)
	h.place(t, ".config/openstack/clouds.yaml", fmt.Appendf(nil,
		"clouds:\n  mine:\n    auth: {auth_url: %q, username: alice, project_name: media, domain_name: Default}\n", cloudtest.Env(t, "OS_AUTH_URL")))
	h.place(t, ".config/openstack/secure.yaml", []byte("clouds:\n  mine:\n    auth: {password: alice-pass}\n"))
	if steps := h.must(t, "remote", "test", "mine"); !strings.Contains(steps, "listed") {
		t.Errorf("the steps are:\n%s", steps)
	}
}

func TestOneStoreAsSwiftAndAsS3(t *testing.T) {
	h, dir := newHome(t), ":/"+cloudtest.Reserve(t)+"/d"
	importRemotes(t, h, cloudtest.Env(t, "TEST_V1_URL"))
	h.place(t, "f", []byte("content"))
	h.must(t, "cp", "--multipart-threshold=1", "f", "swift"+dir+"/f")
	for from, to := range map[string]string{"swift" + dir + "/f": "s3" + dir + "/f", "s3" + dir + "/f": "swift" + dir, "s3" + dir: "swift" + dir + "/inside"} {
		if got := h.run(t, "mv", "--on-conflict=overwrite", from, to); got.status != 1 {
			t.Errorf("mv %s %s: %+v", from, to, got)
		}
	}
	h.must(t, "mv", "--multipart-threshold=1", "swift"+dir+"/f", "s3"+dir+"/g")
	if got := h.must(t, "cat", "swift"+dir+"/g"); got != "content" {
		t.Errorf("the file holds %q", got)
	}
}

func TestASwiftRenameIsKilledAndResumed(t *testing.T) {
	h, name := newHome(t), cloudtest.Reserve(t)
	var victim atomic.Pointer[exec.Cmd]
	importRemotes(t, h, cloudtest.Proxy(t, cloudtest.Env(t, "TEST_V1_URL"), func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if r.Method == http.MethodDelete { // both manifests exist by now
			if cmd := victim.Swap(nil); cmd != nil {
				_ = cmd.Process.Kill() // the test notices if it had ended
				return
			}
		}
		pass.ServeHTTP(w, r)
	}))
	dir := "swift:/" + name
	h.place(t, "f", []byte("content"))
	h.must(t, "cp", "--multipart-threshold=1", "f", dir+"/f")
	cmd := h.command("mv", dir+"/f", dir+"/g")
	cloudtest.Must(t, cmd.Start())
	if victim.Store(cmd); cmd.Wait() == nil {
		t.Fatal("the move ended before it was killed")
	}
	h.must(t, "resume")
	if files, content := h.must(t, "ls", dir), h.must(t, "cat", dir+"/g"); files != "g\n" || content != "content" {
		t.Errorf("the container holds %q, and the file %q", files, content)
	}
	h.must(t, "rm", "-r", dir)
	if got := h.run(t, "stat", dir+"_segments"); got.status == 0 {
		t.Errorf("segments are left: %s", h.must(t, "ls", "-R", dir+"_segments"))
	}
}

func TestRemovingAFolderSparesTheFileOfItsName(t *testing.T) {
	h := newHome(t)
	importRemotes(t, h, cloudtest.Env(t, "TEST_V1_URL"))
	h.place(t, "source/both", []byte("content"))
	for _, remote := range []string{"swift", "s3"} {
		bucket := cloudtest.Reserve(t)
		dir := remote + ":/" + bucket + "/d"
		h.must(t, "sync", "source", dir)
		h.place(t, remote+"/d/both/in-the-way", nil)
		for _, command := range [][]string{{"sync", "--delete", "source", dir}, {"mv", dir, remote}} {
			cloudtest.Shell(t, nil, fmt.Sprintf(`py "s3.put_object(Bucket='%s', Key='d/both/x')"`, bucket))
			h.run(t, command...)
			if got := h.run(t, "cat", dir+"/both"); got.status != 0 {
				t.Fatalf("after %v: %+v", command, got)
			}
		}
	}
}

func TestAResumedMoveRemovesTheProbeThatAKillLeft(t *testing.T) {
	h, target := newHome(t), cloudtest.New(t, cloudtest.Swift)
	var victim atomic.Pointer[exec.Cmd]
	h.useTarget(t, target, cloudtest.Proxy(t, target.URL, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if r.Method == http.MethodDelete && strings.Contains(r.URL.Path, "/ferry-probe-") {
			if cmd := victim.Swap(nil); cmd != nil {
				_ = cmd.Process.Kill() // the test notices if it had ended
				return
			}
		}
		pass.ServeHTTP(w, r)
	}))
	dir := "r:/" + target.Bucket
	h.place(t, "f", []byte("content"))
	h.must(t, "cp", "f", dir)
	cmd := h.command("mv", "--on-conflict=overwrite", "f", dir)
	cloudtest.Must(t, cmd.Start())
	if victim.Store(cmd); cmd.Wait() == nil {
		t.Fatal("the move ended before it was killed")
	}
	h.must(t, "resume")
	if entries := h.must(t, "ls", dir); entries != "f\n" {
		t.Errorf("the container holds %q", entries)
	}
}
