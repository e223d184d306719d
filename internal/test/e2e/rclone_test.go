//go:build linux

package e2e

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"ferry/internal/test/cloudtest"
	"ferry/internal/test/ptytest"
	"ferry/internal/test/rclonetest"
	"ferry/internal/test/storetest"
)

const rcloneConf = ".config/rclone/rclone.conf"

type proxyHandler = func(w http.ResponseWriter, r *http.Request, pass http.Handler)

// useRclone serves ~/served by WebDAV, through handle if that is set, and imports dav:, plain: and vault: for it.
func (h *home) useRclone(t *testing.T, program string, handle proxyHandler) (served string) {
	served = filepath.Join(h.dir, "served")
	cloudtest.Must(t, os.MkdirAll(filepath.Join(served, "vault"), 0o777))
	url := rclonetest.ServeWebDAV(t, served)
	if handle != nil {
		url = cloudtest.Proxy(t, url, handle)
	}
	h.env = append(h.env, "PATH="+filepath.Dir(ferryBinary)+":"+rclonetest.Path(program))
	h.place(t, rcloneConf, []byte(rclonetest.Sections(url)))
	h.must(t, "remote", "import")
	return served
}

// rclones returns the command lines, by process, of the user's `rclone rcd`.
func (h *home) rclones() map[int][]string {
	found := map[int][]string{}
	processes, _ := filepath.Glob("/proc/[0-9]*")
	for _, dir := range processes {
		line, _ := os.ReadFile(dir + "/cmdline")
		if args := strings.Split(string(line), "\x00"); slices.Contains(args, "rcd") {
			if cwd, _ := os.Readlink(dir + "/cwd"); cwd == h.dir {
				pid, _ := strconv.Atoi(filepath.Base(dir))
				found[pid] = args
			}
		}
	}
	return found
}

func (h *home) awaitNoRclone(t *testing.T) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); len(h.rclones()) > 0; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("rclone has outlived ferry: %v", h.rclones())
		}
	}
}

func TestRcloneInEveryCommand(t *testing.T) {
	for remote, find := range map[string]func(testing.TB) string{"dav:": rclonetest.System, "vault:": rclonetest.Current} {
		t.Run(remote, func(t *testing.T) {
			t.Parallel()
			h := newHome(t)
			h.useRclone(t, find(t), nil)
			for _, name := range awkwardNames {
				h.place(t, "tree/"+name, []byte(name))
			}
			want := checksums(t, filepath.Join(h.dir, "tree"))
			for _, c := range []struct{ command, prints string }{
				{"remote test R", "started rclone"},
				{"cp -r tree R/", ""},
				{"sync --delete --dry-run tree R/tree", ""},
				{"mkdir R/made", ""},
				{"cp R/tree/-n R/made/copy", ""},
				{"mv R/made R/moved", ""},
				{"cat R/moved/copy", "-n"},
				{"stat --json R/moved/copy", `"size":2`},
				{"ls -l R/moved", "copy"},
				{"uploads R", ""},
				{"rm -r R/moved", ""},
				{"mv R/tree back", ""},
			} {
				got := h.must(t, strings.Fields(strings.ReplaceAll(c.command, " R", " "+remote))...)
				if !strings.Contains(got, c.prints) || c.prints == "" && got != "" {
					t.Errorf("%s printed %q, want %q", c.command, got, c.prints)
				}
			}
			if left := checksums(t, filepath.Join(h.dir, "served")); !maps.Equal(checksums(t, filepath.Join(h.dir, "back")), want) || len(left) > 0 {
				t.Errorf("the tree came back different, or the server keeps %v", left)
			}
			if left := h.rclones(); len(left) > 0 {
				t.Errorf("rclone has outlived ferry: %v", left)
			}
		})
	}
}

func TestRcloneMoveKeepsASourceWhoseCopyIsDamaged(t *testing.T) {
	t.Parallel()
	h := newHome(t)
	var damaged atomic.Int32
	served := h.useRclone(t, rclonetest.Current(t), func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if r.Method == http.MethodPut && damaged.Add(1) <= 2 {
			if _, err := os.Stat(filepath.Join(h.dir, "file")); err != nil {
				t.Error(err)
			}
			body, _ := io.ReadAll(r.Body)
			r.Body = io.NopCloser(bytes.NewReader(bytes.ToUpper(body)))
		}
		pass.ServeHTTP(w, r)
	})
	h.place(t, "file", []byte("precious"))
	moved := h.run(t, "mv", "file", "plain:/")
	content, _ := os.ReadFile(filepath.Join(served, "file"))
	if moved.status != 0 || string(content) != "precious" || damaged.Load() != 3 || !strings.Contains(moved.stderr, "keeps no modification times") {
		t.Errorf("after %d uploads the server holds %q: %+v", damaged.Load(), content, moved)
	}
}

func TestRcloneMoveOntoItselfIsRefused(t *testing.T) {
	t.Parallel()
	h := newHome(t)
	served := h.useRclone(t, rclonetest.Current(t), nil)
	h.place(t, "served/d/file", []byte("precious"))
	for _, pair := range [][2]string{{"dav:/d/file", "plain:/d/file"}, {"served/d/file", "dav:/d/file"}} {
		moved := h.run(t, "mv", "--on-conflict=overwrite", pair[0], pair[1])
		if content, _ := os.ReadFile(filepath.Join(served, "d/file")); string(content) != "precious" || !strings.Contains(moved.stderr, "same file") {
			t.Fatalf("mv %s left %q: %+v", pair, content, moved)
		}
	}
}

func TestRcloneKillsLoseNothing(t *testing.T) {
	t.Parallel()
	h := newHome(t)
	k := newKillings(t, h, "dav:/library", filepath.Join(h.useRclone(t, rclonetest.Current(t), nil), "library"))
	k.afterKill = func() { h.awaitNoRclone(t) }
	k.run()
	t.Logf("%d kills in %d moves", k.kills, k.moves)
}

func TestRcloneEncryptedMoveKilledAtEachStep(t *testing.T) {
	t.Parallel()
	h, k := newHome(t), &killer{}
	served := h.useRclone(t, rclonetest.Current(t), func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if r.Method == "PROPFIND" || r.Method == "MKCOL" {
			pass.ServeHTTP(w, r)
		} else {
			k.handle(w, r, pass)
		}
	})
	old := "the first"
	h.place(t, "file", []byte(old))
	h.must(t, "cp", "file", "vault:/")
	for step := 0; ; step++ {
		content := string(storetest.Random(200_000))
		h.place(t, "file", []byte(content))
		where, err := k.run(h.command("mv", "--on-conflict=overwrite", "file", "vault:/"), 1+step/int(moments), moment(step)%moments)
		if where == "" {
			if cloudtest.Must(t, err); step < 3*int(moments) {
				t.Errorf("only %d kills were tried", step)
			}
			return
		}
		h.awaitNoRclone(t)
		now := h.must(t, "cat", "vault:/file")
		if source, _ := os.ReadFile(filepath.Join(h.dir, "file")); now != content && (now != old || string(source) != content) {
			t.Fatalf("%s: a version is lost", where)
		}
		h.must(t, "resume")
		if old = h.must(t, "cat", "vault:/file"); old != content || len(checksums(t, served)) != 1 {
			t.Fatalf("%s: the resumed move left %v", where, slices.Collect(maps.Keys(checksums(t, served))))
		}
	}
}

func TestRcloneIsPrivateRestartsAndEndsWithFerry(t *testing.T) {
	t.Run("current", func(t *testing.T) { killRcloneAndThenFerry(t, rclonetest.Current(t), true) })
	t.Run("system", func(t *testing.T) { killRcloneAndThenFerry(t, rclonetest.System(t), false) })
}

func killRcloneAndThenFerry(t *testing.T, program string, mustUseSocket bool) {
	t.Parallel()
	h, asked := newHome(t), make(chan struct{}, 100)
	h.useRclone(t, program, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if r.Method != http.MethodGet {
			pass.ServeHTTP(w, r)
			return
		}
		asked <- struct{}{}
		<-r.Context().Done()
	})
	h.place(t, "served/file", []byte("content"))
	ferry := h.command("cp", "dav:/file", ".")
	cloudtest.Must(t, ferry.Start())
	defer ferry.Process.Kill() //nolint:errcheck // it is dead unless the test has failed
	ended := make(chan error, 1)
	go func() { ended <- ferry.Wait() }()
	downloading := func(dead int) (int, string) {
		for {
			select {
			case <-asked:
			case err := <-ended:
				t.Fatalf("ferry ended: %v", err)
			}
			for pid, args := range h.rclones() {
				if pid != dead {
					return pid, args[slices.Index(args, "--rc-addr")+1]
				}
			}
		}
	}
	first, _ := downloading(0)
	cloudtest.Must(t, syscall.Kill(first, syscall.SIGKILL))
	_, address := downloading(first)
	socket, isSocket := strings.CutPrefix(address, "unix://")
	if info, err := os.Stat(filepath.Dir(socket)); mustUseSocket && !isSocket || isSocket && (err != nil || info.Mode().Perm() != 0o700) {
		t.Errorf("rclone listens at %s, in %v, %v", address, info, err)
	}
	cloudtest.Must(t, ferry.Process.Kill())
	h.awaitNoRclone(t)
	if _, err := os.Stat(filepath.Dir(socket)); isSocket && err == nil {
		t.Errorf("%s is left", socket)
	}
}

func TestImportTakesEverySection(t *testing.T) {
	t.Parallel()
	h := newHome(t)
	h.env = append(h.env, "PATH="+rclonetest.Path(rclonetest.Current(t)))
	h.place(t, "files/note", nil)
	const s3 = "type = s3\nprovider = Other\nendpoint = http://127.0.0.1:9\n"
	h.place(t, "other.conf", fmt.Appendf(nil, "[my disk]\ntype = alias\nremote = %s/files\n[box]\ntype = sftp\nhost = 127.0.0.1\n[own]\n%sacl = public-read\n[pays]\n%[2]srequester_pays = true\n", h.dir, s3))
	rclonetest.Encrypt(t, filepath.Join(h.dir, "other.conf"))
	if locked := h.run(t, "remote", "import", "other.conf"); locked.status != 2 || !strings.Contains(locked.stderr, "RCLONE_CONFIG_PASS") {
		t.Errorf("without the password: %+v", locked)
	}
	plainEnv := slices.Clip(h.env)
	h.env = append(h.env, "RCLONE_CONFIG_PASS="+rclonetest.Password)
	got := h.run(t, "remote", "import", "other.conf")
	if want := "imported my-disk (rclone)\nimported box (rclone)\nimported own (s3)\nimported pays (rclone)\n"; got.status != 0 || got.stdout != want || !strings.Contains(got.stderr, "requester_pays") {
		t.Errorf("got %+v, want %q", got, want)
	}
	h.env = append(plainEnv, "MINE="+rclonetest.Password) //nolint:gocritic // it replaces rclone's variable
	if locked := h.run(t, "ls", "my-disk:"); locked.status == 0 || !strings.Contains(locked.stderr, "no config secret") {
		t.Errorf("without the password: %+v", locked)
	}
	h.must(t, "remote", "add", "my-disk", "--update", "--password-env", "MINE")
	if listed := h.must(t, "ls", "my-disk:"); listed != "note\n" {
		t.Errorf("listed %q", listed)
	}
	h.must(t, "remote", "add", "inline", "--type", "rclone", "--remote", ":webdav,bearer_token=hunter2:")
	if listed := h.must(t, "remote", "list"); !strings.Contains(listed, "my disk:") || !strings.Contains(listed, ":webdav") || strings.Contains(listed, "hunter2") {
		t.Errorf("the remotes are\n%s", listed)
	}
}

func TestBrowserOnRclone(t *testing.T) {
	u := newUser(t, "d/notes.txt")
	u.useRclone(t, rclonetest.Current(t), nil)
	u.editor(`printf edited >"$1"`)
	u.must(t, "mkdir", "vault:/box")
	u.browse("d", "vault:/box")
	u.Drag(ptytest.Left, u.Find("notes.txt"), ptytest.Point{X: 50, Y: 15})
	u.remoteHas("vault:/box/notes.txt", "d/notes.txt")
	u.See("✓ Copied")
	u.Press("tab")
	u.on("notes.txt")
	u.Press("f3")
	u.See("d/notes.txt", "/ search")
	u.Press("q")
	u.SeeNo("/ search")
	u.Press("e")
	u.See("✓ Saved vault:/box/notes.txt")
	u.remoteHas("vault:/box/notes.txt", "edited")
}
