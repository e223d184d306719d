//go:build unix

package e2e

import (
	"bufio"
	"bytes"
	"context"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"ferry/client"
	"ferry/client/origin"
	"ferry/internal/server/servertest"
	"ferry/internal/test/storetest"
)

// served is a running "ferry serve" of the folder "served" in a home.
type served struct {
	*testing.T
	url, dir, logFile string
	cmd               *exec.Cmd
}

// servingHome has the folder, and the user alice for it.
func servingHome(t *testing.T) *home {
	h := newHome(t)
	h.env = append(h.env, "FERRY_SERVE_USER=alice", "FERRY_SERVE_PASSWORD=open-sesame")
	if err := os.Mkdir(filepath.Join(h.dir, "served"), 0o777); err != nil {
		t.Fatal(err)
	}
	return h
}

func serveFolder(t *testing.T, h *home, flags ...string) *served {
	t.Helper()
	return startServing(t, h.command(append([]string{"serve", "--listen", "127.0.0.1:0", "served"}, flags...)...))
}

func startServing(t *testing.T, cmd *exec.Cmd) *served {
	t.Helper()
	s := &served{T: t, cmd: cmd, dir: filepath.Join(cmd.Dir, "served"), logFile: filepath.Join(t.TempDir(), "log")}
	log, err := os.Create(s.logFile)
	s.must(err)
	defer log.Close()
	cmd.Stderr = log
	stdout, err := cmd.StdoutPipe()
	s.must(errors.Join(err, cmd.Start()))
	t.Cleanup(s.kill)
	line, _ := bufio.NewReader(stdout).ReadString('\n')
	var listening bool
	if s.url, listening = strings.CutPrefix(strings.TrimSpace(line), "listening on "); !listening {
		t.Fatalf("ferry serve printed %q and %s", line, s.log())
	}
	return s
}

func (s *served) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *served) kill() {
	_ = s.cmd.Process.Kill()
	_ = s.cmd.Wait()
}

func (s *served) log() string {
	text, _ := os.ReadFile(s.logFile)
	return string(text)
}

func (s *served) store() *origin.Store {
	return origin.NewStore(servertest.NewClient(s, origin.Config{URL: s.url, Username: "alice", Password: origin.Secret("open-sesame")}))
}

func (s *served) until(what string, reached func() bool) {
	s.Helper()
	for deadline := time.Now().Add(time.Minute); !reached(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			s.Fatalf("%s never happened", what)
		}
	}
}

// unfinished returns the files that are being received.
func (s *served) unfinished() []string {
	files, _ := filepath.Glob(filepath.Join(s.dir, ".ferry-serve", "scratch", "*", "*"))
	return files
}

func (s *served) wantFile(name string, want []byte) {
	s.Helper()
	if got, err := os.ReadFile(filepath.Join(s.dir, name)); !bytes.Equal(got, want) {
		s.Errorf("%s has %d bytes (%v) that are not the %d sent", name, len(got), err, len(want))
	}
}

func TestServeWithOtherPeoplesClients(t *testing.T) {
	t.Parallel()
	runOtherPeoplesClients(t, func(t *testing.T, h *home) *served { return serveFolder(t, h) })
}

func runOtherPeoplesClients(t *testing.T, serve func(*testing.T, *home) *served) {
	for script, c := range map[string]struct{ probe, runner, debianPackage string }{
		"rpc.py":  {"/usr/bin/python3 -c 'import jsonrpclib'", "/usr/bin/python3", "python3-jsonrpclib-pelix"},
		"http.sh": {"curl --version", "sh", "curl"},
	} {
		t.Run(script, func(t *testing.T) {
			if exec.Command("sh", "-c", c.probe).Run() != nil {
				storetest.Lacking(t, c.debianPackage)
			}
			h := servingHome(t)
			s := serve(t, h)
			file, err := filepath.Abs(filepath.Join("testdata", "clients", script))
			s.must(err)
			cmd := exec.Command(c.runner, file, s.url)
			cmd.Dir, cmd.Env = t.TempDir(), h.env
			if out, err := cmd.CombinedOutput(); err != nil || string(out) != "ok\n" {
				t.Errorf("%v\n%s", err, out)
			}
		})
	}
}

// halfSent starts to overwrite a file, and stops halfway until resume is called.
func (s *served) halfSent(name string, data []byte) (resume func() error) {
	body, feed := io.Pipe()
	src, store, done := client.Bytes(data, storetest.ModTime), s.store(), make(chan error, 1)
	src.Replace, src.Open = true, func(context.Context) (io.ReadCloser, error) { return body, nil }
	go func() {
		_, err := store.Put(s.Context(), name, src)
		done <- err
	}()
	_, _ = feed.Write(data[:len(data)/2])
	s.until("the upload's start", func() bool { return len(s.unfinished()) > 0 })
	return func() error {
		_, _ = feed.Write(data[len(data)/2:])
		_ = feed.Close()
		return <-done
	}
}

func TestServeKilledInAnUploadKeepsTheOldFile(t *testing.T) {
	h := servingHome(t)
	s := serveFolder(t, h)
	storetest.Write(t, s.store(), "/file", []byte("acknowledged"))
	resume := s.halfSent("/file", storetest.Random(1<<20))
	s.wantFile("file", []byte("acknowledged"))
	s.kill()
	if err := resume(); !errors.Is(err, client.ErrTemporary) {
		t.Errorf("the upload ended with %v", err)
	}
	s = serveFolder(t, h)
	s.until("the removal of the half file", func() bool { return len(s.unfinished()) == 0 })
	s.wantFile("file", []byte("acknowledged"))
}

func TestServeStopsGracefully(t *testing.T) {
	s, data := serveFolder(t, servingHome(t)), storetest.Random(1<<20)
	resume := s.halfSent("/file", data)
	s.must(s.cmd.Process.Signal(syscall.SIGTERM))
	s.until("the start of the shutdown", func() bool { return strings.Contains(s.log(), `"stopping"`) })
	s.must(errors.Join(resume(), s.cmd.Wait()))
	s.wantFile("file", data)
	if log := s.log(); !strings.Contains(log, `"user":"alice","method":"POST","path":"/post/raw","status":200`) || strings.Contains(log, "sesame") {
		t.Errorf("the log is:\n%s", log)
	}
}

// The server is killed after each piece, and then at moments spread over the join.
func TestServeKilledInAMultipartUploadCarriesOn(t *testing.T) {
	t.Parallel()
	const pieceSize, pieces = 4 << 20, 4
	ctx, h := t.Context(), servingHome(t)
	s := serveFolder(t, h)
	restart := func() {
		s.kill()
		s = serveFolder(t, h)
	}
	for round := range 8 {
		name, data := fmt.Sprint("/file-", round), storetest.Random(pieces*pieceSize)
		file := client.Manifest{Size: int64(len(data)), SHA256: client.Bytes(data, time.Time{}).SHA256}
		if round%2 == 0 { // the others must be joined by copying
			file.PieceSize = pieceSize
		}
		id, err := s.store().Begin(ctx, name, file)
		s.must(err)
		for i := range pieces {
			src := client.Bytes(data[i*pieceSize:][:pieceSize], time.Time{})
			s.must(s.store().PutPiece(ctx, id, i+1, src))
			if file.Pieces = append(file.Pieces, client.Piece{Number: i + 1, Size: src.Size, Sum: src.SHA256}); round < 2 {
				restart()
			}
		}
		store, returned := s.store(), make(chan struct{})
		go func() {
			defer close(returned)
			_ = store.Complete(ctx, id) // the kill may cut it off
		}()
		s.until("the start of the join", func() bool {
			status, _ := store.Client().GetMultipartStatus(ctx, id.ID)
			return status.State > origin.UploadReady
		})
		time.Sleep(time.Duration(round) * 2 * time.Millisecond)
		restart()
		<-returned
		// Nobody asks the new server to go on.
		s.until("the end of the join", func() bool {
			left, _ := os.ReadDir(filepath.Join(s.dir, ".ferry-serve", "uploads"))
			return len(left) == 0
		})
		s.wantFile(name, data)
		_, err = s.store().Finish(ctx, id, file)
		s.must(err)
	}
}

// A limit on file size is the full disk that any user can arrange.
func TestServeReportsAFullDisk(t *testing.T) {
	cmd := servingHome(t).command()
	cmd.Path, cmd.Args = "/bin/sh", []string{"sh", "-c", "ulimit -f 2048 && exec ferry serve --listen 127.0.0.1:0 served"}
	s := startServing(t, cmd)
	store, large := s.store(), client.Bytes(storetest.Random(4<<20), storetest.ModTime)
	storetest.Write(t, store, "/file", []byte("precious"))
	id, err := store.Begin(t.Context(), "/file", client.Manifest{})
	s.must(err)
	large.Replace = true
	_, putErr := store.Put(t.Context(), "/file", large)
	for _, err := range []error{putErr, store.PutPiece(t.Context(), id, 1, large)} {
		if !errors.Is(err, client.ErrNoSpace) {
			t.Errorf("got %v", err)
		}
	}
	if s.wantFile("file", []byte("precious")); len(s.unfinished()) > 0 {
		t.Errorf("left behind: %q", s.unfinished())
	}
}

func TestServeLeavesTheRestOfAStateDirAlone(t *testing.T) {
	h := servingHome(t)
	s := &served{T: t}
	theirs := []string{"state.db", "secret", "uploads/photos/a.jpg", "scratch/work/notes"}
	for _, name := range theirs {
		file := filepath.Join(h.dir, "shared", name)
		s.must(errors.Join(os.MkdirAll(filepath.Dir(file), 0o777), os.WriteFile(file, []byte(name), 0o666)))
	}
	s = serveFolder(t, h, "--state-dir", "shared")
	storetest.Write(t, s.store(), "/file", []byte("content"))
	s.must(errors.Join(s.cmd.Process.Signal(syscall.SIGTERM), s.cmd.Wait())) // which waits for the first sweep
	for _, name := range theirs {
		s.wantFile(filepath.Join("..", "shared", name), []byte(name))
	}
	if served, _ := os.ReadDir(s.dir); len(served) != 1 {
		t.Errorf("the served folder holds %v", served)
	}
}

func (s *served) configure(h *home, text string) {
	file := filepath.Join(h.dir, "config.toml")
	s.must(os.WriteFile(file, []byte(strings.ReplaceAll(text, "URL", s.url)), 0o600))
	h.env = append(h.env, "FERRY_CONFIG="+file)
}

func TestServeMakesUpAPassword(t *testing.T) {
	h := servingHome(t)
	h.env = homeEnv(h.dir)
	s := serveFolder(t, h)
	found := regexp.MustCompile(`user ferry has the password (\w{26}) `).FindStringSubmatch(s.log())
	if found == nil {
		t.Fatalf("no password in %q", s.log())
	}
	_, err := servertest.NewClient(t, origin.Config{URL: s.url, Username: "ferry", Password: origin.Secret(found[1])}).Noop(t.Context(), "")
	if s.must(err); strings.Count(s.log(), found[1]) != 1 || strings.Contains(s.log(), "warning") {
		t.Errorf("the log is:\n%s", s.log())
	}
}

func TestServeWarnsOfPlainHTTPBeyondLoopback(t *testing.T) {
	h := servingHome(t)
	h.env = homeEnv(h.dir) // so that the password is random
	s := startServing(t, h.command("serve", "--listen", ":0", "served"))
	if !strings.Contains(s.log(), "warning: plain HTTP beyond loopback") {
		t.Errorf("the log is:\n%s", s.log())
	}
}

func TestServeWithTLSAndSeveralUsers(t *testing.T) {
	h := servingHome(t)
	s := &served{T: t}
	lender := httptest.NewTLSServer(http.NotFoundHandler())
	lender.Close()
	key, err := x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)
	s.must(errors.Join(err,
		os.WriteFile(filepath.Join(h.dir, "key.pem"), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600),
		os.WriteFile(filepath.Join(h.dir, "cert.pem"), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw}), 0o600)))
	s.configure(h, `
		[serve]
		tls_cert = "cert.pem"
		tls_key = "key.pem"
		users.bob = { root = "homes/bob", password_command = "echo bobs" }
		users.guest = { read_only = true, password_command = "echo guests" }`)
	s = serveFolder(t, h)
	s.configure(h, `
		[remotes]
		bob = { type = "origin", url = "URL", ca_file = "cert.pem", username = "bob", password_command = "echo bobs", auth = "agent" }
		guest = { type = "origin", url = "URL", ca_file = "cert.pem", username = "guest", password_command = "echo guests" }`)
	h.must(t, "cp", "cert.pem", "bob:/")
	if got := h.must(t, "cat", "guest:/homes/bob/cert.pem"); !strings.Contains(got, "CERTIFICATE") || !strings.HasPrefix(s.url, "https://") {
		t.Errorf("read %q from %s", got, s.url)
	}
	if got := h.run(t, "mkdir", "guest:/new"); got.status != 1 || !strings.Contains(got.stderr, "permission denied") {
		t.Errorf("a read-only user's mkdir: %+v", got)
	}
}

func TestAKeyPairUploadsAndSaysWhatItCannotDo(t *testing.T) {
	h := servingHome(t)
	s := serveFolder(t, h)
	s.configure(h, `remotes.prod = { type = "origin", url = "URL", username = "alice", password_env = "FERRY_SERVE_PASSWORD" }`)
	var accessKey, secretKey string
	_, err := fmt.Sscanf(h.must(t, "keypair", "prod:"), "access_key=%s\nsecret_key=%s\n", &accessKey, &secretKey)
	s.must(err)
	h.env = append(h.env, "SECRET="+secretKey)
	s.configure(h, `remotes.drop = { type = "origin", url = "URL", auth = "signed", username = "`+accessKey+`", password_env = "SECRET" }`)

	data := storetest.Random(3 << 20)
	s.must(os.WriteFile(filepath.Join(h.dir, "movie"), data, 0o666))
	h.must(t, "mkdir", "drop:/in/deep")
	h.must(t, "cp", "--multipart-threshold", "1MiB", "movie", "drop:/in/deep/movie")
	s.wantFile("in/deep/movie", data)
	if got := h.run(t, "ls", "drop:/in"); got.status != 1 || !strings.Contains(got.stderr, "needs a token") {
		t.Errorf("ls with a key pair: %+v", got)
	}
}
