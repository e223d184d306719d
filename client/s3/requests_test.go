package s3

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/base/pin"
	"ferry/internal/test/cloudtest"
	"ferry/internal/test/storetest"
)

var small = client.Bytes([]byte("content"), storetest.ModTime)

func TestSmallFilesCostOneRequestEach(t *testing.T) {
	cloudtest.Each(t, cloudtest.S3Kinds, func(t *testing.T, target cloudtest.Target) {
		var requests atomic.Int64
		s, dir, ctx := connect(t, target, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
			requests.Add(1)
			pass.ServeHTTP(w, r)
		}), "/"+target.Bucket, t.Context()
		one := func(what string, err error) {
			t.Helper()
			if n := requests.Swap(0); n != 1 || err != nil {
				t.Errorf("%s takes %d requests, and gives %v", what, n, err)
			}
		}
		_, err := s.Put(ctx, dir+"/a/b/first", small) // may show that the server takes no condition
		must(t, err)
		requests.Store(0)
		_, err = s.Put(ctx, dir+"/a/c/second", small)
		one("Put", err)
		entry, body, err := s.Get(ctx, dir+"/a/c/second")
		must(t, err)
		one("Get", body.Close())
		body, err = s.Open(pin.To(ctx, entry.Version), dir+"/a/c/second", 1, 2)
		must(t, err)
		one("Open", body.Close())
		page, err := s.ListTree(ctx, dir, "")
		one("ListTree", err)
		left, err := s.RemoveMany(ctx, page.Found)
		if one("RemoveMany", err); len(page.Found) != 5 || len(left) != 3 {
			t.Errorf("of %v, %v is left; want the three folders", page.Found, left)
		}
		_, err = s.Put(ctx, dir+"/twice", small)
		must(t, err)
		_, err = s.Put(ctx, dir+"/twice", small)
		if guards := target.Kind != cloudtest.SwiftS3 && target.Kind != cloudtest.RcloneS3; errors.Is(err, client.ErrExists) != guards {
			t.Errorf("a second Put gives %v", err)
		}
		must(t, s.Remove(ctx, dir+"/twice"))
		_, err = s.Put(ctx, dir+"/twice", small) // in a bucket with versions, over a delete marker
		must(t, err)
	})
}

func TestARefusedConditionCostsNoSecondBody(t *testing.T) {
	cloudtest.Each(t, cloudtest.S3Kinds, func(t *testing.T, target cloudtest.Target) {
		data := storetest.Random(4 * mebibyte)
		src, sent := client.Bytes(data, storetest.ModTime), byteCounter{}
		src.Open = func(context.Context) (io.ReadCloser, error) {
			return io.NopCloser(io.TeeReader(bytes.NewReader(data), &sent)), nil
		}
		if _, err := connect(t, target, nil).Put(t.Context(), "/"+target.Bucket+"/f", src); err != nil || sent.Load() != src.Size {
			t.Errorf("%d bytes were sent for %d, with %v", sent.Load(), src.Size, err)
		}
	})
}

type byteCounter struct{ atomic.Int64 }

func (c *byteCounter) Write(p []byte) (int, error) {
	c.Add(int64(len(p)))
	return len(p), nil
}

func TestPinnedReadsOfLargeObjects(t *testing.T) {
	cloudtest.Each(t, cloudtest.S3Kinds, func(t *testing.T, target cloudtest.Target) {
		s, file, data := connect(t, target, nil), "/"+target.Bucket+"/f", storetest.Random(minPartSize+100)
		cloudtest.WriteLarge(t, s, file, data, minPartSize)
		storetest.WantPinnedReads(t, s, file, data)
	})
}

func TestATreeInShortPages(t *testing.T) {
	cloudtest.Each(t, []cloudtest.Kind{cloudtest.SwiftS3, cloudtest.MinIOVersioned, cloudtest.SeaweedFS}, func(t *testing.T, target cloudtest.Target) {
		s, dir := connect(t, target, nil), "/"+target.Bucket
		for _, name := range []string{"a.txt", "a/b/c/1", "a/b/c/2", "a/b.txt", "a/z", "gone/1"} {
			_, err := s.Put(t.Context(), dir+"/"+name, small)
			must(t, err)
		}
		must(t, errors.Join(s.Remove(t.Context(), dir+"/gone/1"), s.Mkdir(t.Context(), dir+"/a/empty")))
		storetest.WantTreeAsWalked(t, withPagesOf(s, 2), dir)
	})
}

func TestKeysThatMayNotBeDeletedAreLeft(t *testing.T) {
	target := cloudtest.New(t, cloudtest.MinIO)
	s, dir := connect(t, target, nil), "/"+target.Bucket
	for _, name := range []string{"/mine/f", "/theirs/f"} {
		storetest.Write(t, s, dir+name, []byte("x"))
	}
	files := []client.Found{{Dir: dir + "/mine", Entry: client.Entry{Name: "f"}}, {Dir: dir + "/theirs", Entry: client.Entry{Name: "f"}}}
	few := connect(t, target.WithPolicy(t, cloudtest.Allow(target.Bucket, "mine/*", "DeleteObject")), nil)
	if left, err := few.RemoveMany(t.Context(), files); err != nil || len(left) != 1 || left[0] != files[1] {
		t.Errorf("%v is left, with %v", left, err)
	}
	lacking := connect(t, target, func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		refuse(w, http.StatusMethodNotAllowed, "MethodNotAllowed", "no")
	})
	if _, err := lacking.RemoveMany(t.Context(), files); !errors.Is(err, client.ErrUnsupported) {
		t.Errorf("a server without the call gives %v", err)
	}
}

func standInServer(t testing.TB, serve http.HandlerFunc) *Store {
	server := httptest.NewServer(serve)
	t.Cleanup(server.Close)
	s, err := New(Config{URL: server.URL, Keys: func(context.Context) (Keys, error) { return Keys{ID: "id", Secret: "secret"}, nil }})
	must(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func TestSlowDownIsBusy(t *testing.T) {
	s := standInServer(t, func(w http.ResponseWriter, _ *http.Request) {
		refuse(w, http.StatusServiceUnavailable, "SlowDown", "Reduce your request rate")
	})
	_, putErr := s.Put(t.Context(), "/bucket/f", small)
	_, statErr := s.Stat(t.Context(), "/bucket/f")
	_, removeErr := s.RemoveMany(t.Context(), []client.Found{{Dir: "/bucket", Entry: client.Entry{Name: "f"}}})
	for _, err := range []error{putErr, statErr, removeErr} {
		if !errors.Is(err, client.ErrTemporary) || !errors.Is(err, client.ErrBusy) {
			t.Errorf("got %v, which is not both temporary and busy", err)
		}
	}
}

func BenchmarkSmallPutAndGet(b *testing.B) {
	content := strings.Repeat("x", 4096)
	src := client.Bytes([]byte(content), storetest.ModTime)
	s := standInServer(b, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Etag", src.MD5)
		if _, _ = io.Copy(io.Discard, r.Body); r.Method == http.MethodGet {
			w.Header().Set("Content-Length", fmt.Sprint(len(content)))
			_, _ = io.WriteString(w, content)
		}
	})
	b.ReportAllocs()
	for b.Loop() {
		_, err := s.Put(b.Context(), "/bucket/folder/file.txt", src)
		must(b, err)
		_, body, err := s.Get(b.Context(), "/bucket/folder/file.txt")
		must(b, err)
		_, err = io.Copy(io.Discard, body)
		must(b, errors.Join(err, body.Close()))
	}
}

type shortPages struct {
	*api
	limit int
}

func (p shortPages) Rows(ctx context.Context, prefix objstore.Name, l objstore.Listing) ([]objstore.Row, string, error) {
	l.Limit = p.limit
	return p.api.Rows(ctx, prefix, l)
}

func withPagesOf(s *Store, limit int) *Store {
	return &Store{shared: objstore.NewStore(shortPages{s.api, limit}, meta), api: s.api}
}
