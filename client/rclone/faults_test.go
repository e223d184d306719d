package rclone

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"

	"ferry/client"
	"ferry/internal/test/cloudtest"
	"ferry/internal/test/rclonetest"
	"ferry/internal/test/storetest"
)

type handler = func(w http.ResponseWriter, r *http.Request, pass http.Handler)

// link is a WebDAV server behind a proxy that can misbehave.
type link struct {
	dir, url string
	fault    atomic.Pointer[handler]
}

func newLink(t *testing.T) *link {
	l := &link{dir: t.TempDir()}
	l.url = cloudtest.Proxy(t, rclonetest.ServeWebDAV(t, l.dir), func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if fault := l.fault.Load(); fault != nil {
			(*fault)(w, r, pass)
		} else {
			pass.ServeHTTP(w, r)
		}
	})
	return l
}

// on gives the fault to the requests with that method, or with "" to all.
func (l *link) on(method string, fault handler) {
	chosen := func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if method == "" || r.Method == method {
			fault(w, r, pass)
		} else {
			pass.ServeHTTP(w, r)
		}
	}
	l.fault.Store(&chosen)
}

func status(code int) handler {
	return func(w http.ResponseWriter, r *http.Request, _ http.Handler) {
		_, _ = io.Copy(io.Discard, r.Body)
		w.WriteHeader(code)
	}
}

func flipLastBit(w http.ResponseWriter, r *http.Request, pass http.Handler) {
	body, _ := io.ReadAll(r.Body)
	body[len(body)-1] ^= 1
	r.Body = io.NopCloser(bytes.NewReader(body))
	pass.ServeHTTP(w, r)
}

func replace(ctx context.Context, store *Store, file, content string) error {
	src := client.Bytes([]byte(content), storetest.ModTime)
	src.Replace = true
	_, err := store.Put(ctx, file, src)
	return err
}

// stepwise names the same server so that ferry cannot tell its type, and sets a file aside to replace it.
const stepwise = "dav,vendor=owncloud:"

func TestFailedUploadLeavesTheOldFile(t *testing.T) {
	refuseNewName := func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if strings.HasSuffix(r.URL.Path, ".part") {
			pass = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusForbidden) })
		}
		pass.ServeHTTP(w, r)
	}
	use(t, rclonetest.Current(t))
	for _, c := range []struct {
		name, remote, method string
		fault                handler
		want                 error
	}{
		{"damaged", "plain:", http.MethodPut, flipLastBit, client.ErrChecksum},
		{"damaged and encrypted", "vault:", http.MethodPut, flipLastBit, client.ErrTemporary},
		{"full", "dav:", http.MethodPut, status(http.StatusInsufficientStorage), client.ErrNoSpace},
		{"not renamed", "dav:", "MOVE", refuseNewName, client.ErrDenied},
		{"not renamed once the old one is aside", stepwise, "MOVE", refuseNewName, client.ErrDenied},
	} {
		t.Run(c.name, func(t *testing.T) {
			l := newLink(t)
			store := openRemote(t, c.remote, rclonetest.Sections(l.url))
			storetest.Write(t, store, "/file", []byte("precious"))
			before := onDisk(t, l.dir)
			l.on(c.method, c.fault)
			wantKind(t, replace(t.Context(), store, "/file", "replaced"), c.want)
			wantContent(t, store, "/file", "precious")
			wantOnDisk(t, l.dir, before...)
		})
	}
}

func TestWhatCouldNotBeTidiedIsTidiedLater(t *testing.T) {
	use(t, rclonetest.Current(t))
	for _, bySuccessor := range []bool{false, true} {
		l := newLink(t)
		config := Config{Remote: stepwise, File: rclonetest.Config(t, rclonetest.Sections(l.url)), StateDir: t.TempDir()}
		store := open(t, config)
		storetest.Write(t, store, "/file", []byte("precious"))
		l.on("MOVE", func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
			l.on("", status(http.StatusServiceUnavailable))
			pass.ServeHTTP(w, r)
		})
		wantKind(t, replace(t.Context(), store, "/file", "replaced"), client.ErrTemporary)
		l.fault.Store(nil)
		if bySuccessor {
			must(t, open(t, config).Mkdir(t.Context(), "/"))
		}
		if left := onDisk(t, l.dir); len(left) != 2 || left[1] == "file" {
			t.Fatalf("the disk holds %q, want the living Store's old and partial file", left)
		}
		if bySuccessor {
			must(t, store.Close())
			store = open(t, config)
		}
		must(t, store.Mkdir(t.Context(), "/"))
		must(t, store.Close())
		if content, err := os.ReadFile(filepath.Join(l.dir, "file")); string(content) != "precious" {
			t.Errorf("the file holds %q, %v", content, err)
		}
		wantOnDisk(t, l.dir, "file")
		wantOnDisk(t, config.StateDir)
	}
}

func TestCancelledUploadLeavesNothing(t *testing.T) {
	use(t, rclonetest.Current(t))
	l := newLink(t)
	store := openRemote(t, "plain:", rclonetest.Sections(l.url))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	l.on(http.MethodGet, func(_ http.ResponseWriter, r *http.Request, _ http.Handler) {
		cancel()
		<-r.Context().Done()
	})
	wantKind(t, replace(ctx, store, "/file", "content"), context.Canceled)
	wantOnDisk(t, l.dir)
}

func TestKindsOfFailure(t *testing.T) {
	t.Setenv("RCLONE_LOW_LEVEL_RETRIES", "1")
	eachVersion(t, func(t *testing.T) {
		l := newLink(t)
		store := openRemote(t, "dav:", rclonetest.Sections(l.url))
		storetest.Write(t, store, "/dir/file", storetest.Random(100_000))
		for code, want := range map[int]error{
			http.StatusUnauthorized: client.ErrLogin, http.StatusForbidden: client.ErrDenied,
			http.StatusTooManyRequests: client.ErrBusy, http.StatusBadGateway: client.ErrTemporary,
		} {
			l.on("", status(code))
			_, err := store.List(t.Context(), "/dir", "")
			wantKind(t, err, want)
			_, err = store.Stat(t.Context(), "/dir/file")
			wantKind(t, err, want)
		}
		// rclone answers 404 for a file that it has found and cannot open.
		l.on(http.MethodGet, status(http.StatusBadGateway))
		_, err := store.Open(t.Context(), "/dir/file", 0, client.ToEnd)
		wantKind(t, err, client.ErrTemporary)

		l.on(http.MethodGet, func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
			w.Header().Set("Content-Length", "100000")
			_, _ = w.Write(make([]byte, 50_000))
		})
		body, err := store.Open(t.Context(), "/dir/file", 0, client.ToEnd)
		must(t, err)
		defer body.Close()
		_, err = io.ReadAll(body)
		wantKind(t, err, client.ErrTemporary)

		gone := httptest.NewServer(nil)
		gone.Close()
		_, err = openRemote(t, "dav:", rclonetest.Sections(gone.URL)).List(t.Context(), "/", "")
		wantKind(t, err, client.ErrTemporary)
	})
}

func TestTwoFilesOfOneNameAreLeftAlone(t *testing.T) {
	use(t, rclonetest.Current(t))
	l := newLink(t)
	store := openRemote(t, "dav:", rclonetest.Sections(l.url))
	for _, name := range []string{"/twin-1", "/twin-2", "/single"} {
		storetest.Write(t, store, name, []byte(name))
	}
	l.on("PROPFIND", func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		r.Header.Del("Accept-Encoding")
		reply := httptest.NewRecorder()
		pass.ServeHTTP(reply, r)
		w.WriteHeader(reply.Code)
		_, _ = io.WriteString(w, strings.ReplaceAll(reply.Body.String(), "twin-2", "twin-1"))
	})
	page, err := store.List(t.Context(), "/", "")
	if err != nil || len(page.Entries) != 2 {
		t.Fatalf("listed %+v, %v", page, err)
	}
	for _, entry := range page.Entries {
		if (entry.Kind == client.BadName) != (entry.Name == "twin-1") {
			t.Errorf("listed %+v", entry)
		}
	}
}

func TestFewCallsReachTheRemoteAtOnce(t *testing.T) {
	use(t, rclonetest.Current(t))
	l := newLink(t)
	store := openRemote(t, "dav:", rclonetest.Sections(l.url))
	data := storetest.Random(100 * 1000)
	storetest.Write(t, store, "/file", data)
	var (
		mu           sync.Mutex
		inFlight     int
		most         int
		full, filled = context.WithCancel(t.Context())
	)
	defer filled()
	l.on("PROPFIND", func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		mu.Lock()
		inFlight++
		if most = max(most, inFlight); most >= maxCalls {
			filled()
		}
		mu.Unlock()
		<-full.Done()
		reply := httptest.NewRecorder()
		r.Header.Del("Accept-Encoding")
		pass.ServeHTTP(reply, r)
		mu.Lock()
		inFlight--
		mu.Unlock()
		w.WriteHeader(reply.Code)
		_, _ = reply.Body.WriteTo(w)
	})
	var group errgroup.Group
	for offset := 0; offset < len(data); offset += 1000 {
		group.Go(func() error {
			body, err := store.Open(t.Context(), "/file", int64(offset), 1000)
			if err != nil {
				return err
			}
			defer body.Close()
			if got, err := io.ReadAll(body); !bytes.Equal(got, data[offset:offset+1000]) {
				return errors.Join(err, fmt.Errorf("the range at %d differs", offset))
			}
			return nil
		})
	}
	must(t, group.Wait())
	mu.Lock()
	defer mu.Unlock()
	if most != maxCalls {
		t.Errorf("%d requests were in flight, want %d", most, maxCalls)
	}
}

func TestSetUpThatCannotWorkSaysWhy(t *testing.T) {
	eachVersion(t, func(t *testing.T) {
		for want, config := range map[string]Config{
			"didn't find section": {Remote: "nowhere:", File: rclonetest.Config(t, "")},
			"didn't find backend": {Remote: "odd:", File: rclonetest.Config(t, "[odd]\ntype = odd\n")},
			"password not set":    {Remote: "vault:", File: rclonetest.Config(t, "[vault]\ntype = crypt\nremote = "+t.TempDir()+"\n")},
			"cannot be read":      {Remote: "dav:", File: filepath.Join(t.TempDir(), "absent")},
		} {
			if _, err := open(t, config).List(t.Context(), "/", ""); !errors.Is(err, client.ErrLogin) || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
	})
}

func TestWithoutRcloneTheMessageSaysWhatToInstall(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	_, err := open(t, Config{Remote: "dav:"}).List(t.Context(), "/", "")
	if !errors.Is(err, client.ErrLogin) || !strings.Contains(err.Error(), "install the package rclone") {
		t.Errorf("got %v", err)
	}
}

func TestEncryptedConfig(t *testing.T) {
	file := rclonetest.Config(t, "[disk]\ntype = alias\nremote = "+t.TempDir()+"\n")
	rclonetest.Encrypt(t, file)
	eachVersion(t, func(t *testing.T) {
		_, err := open(t, Config{Remote: "disk:", File: file, Password: cloudtest.Secret(rclonetest.Password)}).List(t.Context(), "/", "")
		must(t, err)
		_, err = open(t, Config{Remote: "disk:", File: file, Password: cloudtest.Secret("wrong")}).List(t.Context(), "/", "")
		if !errors.Is(err, client.ErrLogin) || !strings.Contains(err.Error(), "encrypted") {
			t.Errorf("got %v", err)
		}
	})
}
