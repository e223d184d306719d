package swift

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/base/notice"
	"ferry/internal/test/cloudtest"
	"ferry/internal/test/storetest"
)

var must = cloudtest.Must

func open(t *testing.T, config Config) *Store {
	t.Helper()
	s, err := New(config)
	must(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func v1(t *testing.T) Config {
	return Config{URL: cloudtest.Env(t, "TEST_V1_URL"), Auth: V1{cloudtest.Env(t, "TEST_V1_USER")}, Secret: cloudtest.Secret(cloudtest.Env(t, "TEST_V1_KEY"))}
}

// container returns a Store and the path of a new container in it.
func container(t *testing.T) (*Store, string) {
	s := open(t, v1(t))
	return s, containerIn(t, s)
}

func containerIn(t *testing.T, s *Store) string {
	dir := reserveIn(t, s)
	must(t, s.Mkdir(t.Context(), dir))
	return dir
}

// reserveIn is [cloudtest.Reserve] for any account.
func reserveIn(t *testing.T, s *Store) string {
	dir := "/" + cloudtest.Name()
	t.Cleanup(func() {
		for _, suffix := range []string{"", segmentsSuffix, "-old"} {
			wipe(s.api, objstore.Split(dir+suffix))
		}
	})
	return dir
}

// wipe deletes what it can, since whatever stays slows every later test's survey.
func wipe(a *api, container objstore.Name) {
	ctx := context.Background()
	plain := http.Header{"X-Remove-Versions-Location": {"x"}}
	_, _ = a.call(ctx, objstore.Request{Method: http.MethodPost, Name: container, Header: plain})
	_ = a.eachVersionPage(ctx, container, func(rows []row) error {
		return objstore.Each(ctx, rows, func(ctx context.Context, _ int, r row) error {
			_, _ = a.call(ctx, objstore.Request{Method: http.MethodDelete, Name: container.With(r.Name), Query: url.Values{"version-id": {r.Version}}})
			return nil
		})
	})
	_ = a.Delete(ctx, container)
}

// request makes a call as another program would, with pairs of header and value.
func request(t *testing.T, s *Store, method, path string, pairs ...string) {
	t.Helper()
	header := http.Header{}
	for pair := range slices.Chunk(pairs, 2) {
		header.Set(pair[0], pair[1])
	}
	_, err := s.api.call(t.Context(), objstore.Request{Method: method, Name: objstore.Split(path), Header: header})
	must(t, err)
}

var versioning = []string{versionsHeader, "X-Versions-Location", "X-History-Location"}

// versioned is [container] with one kind of versioning.
func versioned(t *testing.T, field string) (*Store, string) {
	s, dir := container(t)
	startVersioning(t, s, dir, field)
	return s, dir
}

func startVersioning(t *testing.T, s *Store, dir, field string) {
	value := "true"
	if field != versionsHeader {
		value = dir[1:] + "-old"
		must(t, s.Mkdir(t.Context(), "/"+value))
	}
	request(t, s, http.MethodPost, dir, field, value)
}

// guest is [container] for a user who has rights to nothing else.
func guest(t *testing.T) (*Store, string) {
	target := cloudtest.New(t, cloudtest.Swift).AsGuest(t)
	owner := open(t, v1(t))
	t.Cleanup(func() { wipe(owner.api, objstore.Name{Container: target.Bucket}) })
	return open(t, Config{URL: target.URL, Auth: V1{target.User}, Secret: cloudtest.Secret(target.Secret)}), "/" + target.Bucket
}

// listen returns a context, and a function that gives what its calls have told.
func listen(t *testing.T) (context.Context, func() string) {
	var mu sync.Mutex
	var told []string
	ctx := notice.To(t.Context(), func(text string) {
		mu.Lock()
		defer mu.Unlock()
		told = append(told, text)
	})
	return ctx, func() string { return strings.Join(told, "\n") }
}

// move renames a file, or else copies and removes it, and returns what was told.
func move(t *testing.T, s *Store, from, to string) string {
	t.Helper()
	ctx, told := listen(t)
	err := s.Rename(ctx, from, to)
	if errors.Is(err, client.ErrUnsupported) {
		if _, err = s.CopyForMove(ctx, from, to, client.Entry{}); err == nil {
			err = s.Remove(ctx, from)
		}
	}
	must(t, err)
	return told()
}

func wantSegments(t *testing.T, s *Store, dir string, want int) {
	t.Helper()
	if rows, err := s.api.all(t.Context(), objstore.Split(dir+segmentsSuffix)); len(rows) != want || err != nil {
		t.Fatalf("the segment container holds %v (%v), want %d objects", rows, err, want)
	}
}

func uploadsIn(t *testing.T, s *Store, dir string) []client.Upload {
	s.uploadsAsked.Store(time.Now().UnixNano())
	uploads, err := s.unjoined(t.Context(), objstore.Split(dir+segmentsSuffix), dir[1:])
	must(t, err)
	return uploads
}

func listed(t *testing.T, s *Store, dir string) (all []string) {
	for page, err := range client.Pages(t.Context(), s, dir) {
		must(t, err)
		for _, entry := range page {
			all = append(all, fmt.Sprint(entry.Name, ":", entry.Kind))
		}
	}
	return all
}

func TestSuite(t *testing.T) {
	s := open(t, keystone(t, "alice"))
	storetest.Run(t, s, reserveIn(t, s))
}

func TestSuiteWithVersions(t *testing.T) {
	for _, field := range versioning {
		t.Run(field, func(t *testing.T) {
			s := open(t, keystone(t, "alice"))
			dir := containerIn(t, s)
			startVersioning(t, s, dir, field)
			storetest.Run(t, s, dir, map[string][]storetest.Lack{"X-Versions-Location": {storetest.BulkDeletes}}[field]...)
		})
	}
}

func TestSuiteWithRightsToOneContainer(t *testing.T) {
	s, dir := guest(t)
	storetest.Run(t, withoutLinkKey{s}, dir)
}

// withoutLinkKey spares the suite what only the account's owner can do.
type withoutLinkKey struct{ *Store }

func (withoutLinkKey) Share(context.Context, string, time.Duration) (string, error) {
	return "", client.ErrUnsupported
}

func TestLargeObjectsOfEachTool(t *testing.T) {
	for tool, script := range map[string]string{
		"ferry":   "",
		"static":  "swift upload --use-slo -S 4096 %s f",
		"dynamic": "swift upload -S 4096 %s f",
		"rclone":  "rclone copy --swift-chunk-size 4k f sw:%s",
	} {
		t.Run(tool, func(t *testing.T) {
			s, dir := container(t)
			ctx, data := t.Context(), storetest.Random(10_000)
			if script == "" {
				cloudtest.WriteLarge(t, s, dir+"/f", data, 4096)
			} else {
				cloudtest.Shell(t, data, fmt.Sprintf(script, dir[1:]))
			}
			must(t, s.SetContentType(ctx, dir+"/f", "video/mp4"))
			move(t, s, dir+"/f", dir+"/é +%")
			_, err := s.Copy(ctx, dir+"/é +%", dir+"/copy", cloudtest.WantFile(t, s, dir+"/é +%", data))
			must(t, err)
			wantSegments(t, s, dir, 6)
			if uploads := uploadsIn(t, open(t, v1(t)), dir); len(uploads) > 0 || slices.Contains(listed(t, s, "/"), dir[1:]+"_segments:1") {
				t.Errorf("segments in use are shown; uploads: %v", uploads)
			}
			storetest.Write(t, s, dir+"/é +%", []byte("small"))
			wantSegments(t, s, dir, 3)
			cloudtest.WantFile(t, s, dir+"/copy", data)
			cloudtest.Shell(t, data, "swift download "+dir[1:]+" copy; rclone copyto sw:"+dir[1:]+"/copy r; for g in copy r; do cmp f $g; [ $(stat -c %Y f) = $(stat -c %Y $g) ]; done")
			for _, name := range []string{"/copy", "/é +%", ""} {
				must(t, s.Remove(ctx, dir+name))
			}
			if _, err := s.Stat(ctx, dir+segmentsSuffix); !errors.Is(err, client.ErrNotFound) {
				t.Errorf("the segment container is left: %v", err)
			}
		})
	}
}

func TestSharedSegmentsStayUntilTheirLastFileGoes(t *testing.T) {
	for _, flag := range []string{"--use-slo", ""} {
		s, dir := container(t)
		_, other := container(t)
		ctx, data := t.Context(), storetest.Random(10_000)
		cloudtest.Shell(t, data, "swift upload "+flag+" -S 4096 "+dir[1:]+" f")
		_, err := s.api.call(ctx, objstore.Request{Method: http.MethodPut, Name: objstore.Split(other + "/twin"), Query: asStored(), Header: http.Header{"X-Copy-From": {dir + "/f"}}})
		must(t, err)
		must(t, s.Remove(ctx, dir+"/f"))
		rows, err := s.api.all(ctx, objstore.Split(dir+segmentsSuffix))
		must(t, err)
		segment := objstore.Split(dir + segmentsSuffix + "/" + rows[0].Name)
		r, _, _ := parseSegment(segment)
		must(t, s.Abort(ctx, r.id()))
		if err := s.Remove(ctx, segment.Path()); !errors.Is(err, client.ErrDenied) {
			t.Errorf("removing a segment in use: %v", err)
		}
		cloudtest.WantFile(t, s, other+"/twin", data)
		must(t, s.Remove(ctx, other+"/twin"))
		wantSegments(t, s, dir, 0)
	}
}

func TestOrphansAreListedCompletedAndAborted(t *testing.T) {
	s, dir := container(t)
	data := storetest.Random(10_000)
	cloudtest.Shell(t, data, fmt.Sprintf("cp -p f g; swift upload -S 4096 %[1]s f g; swift delete --leave-segments %[1]s f g", dir[1:]))
	uploads := uploadsIn(t, s, dir)
	if len(uploads) != 2 || uploads[0].ID == uploads[1].ID || uploads[0].State != "ORPHANED" || uploads[0].Bytes != 10_000 {
		t.Fatalf("listed %+v", uploads)
	}
	must(t, s.Complete(t.Context(), uploads[0].UploadID))
	must(t, s.Abort(t.Context(), uploads[1].UploadID))
	cloudtest.WantFile(t, s, dir+"/f", data)
	wantSegments(t, s, dir, 3)
}

// The link dies at each write in turn, after the server has done it.
func TestStepsCanBeRepeatedAfterACrash(t *testing.T) {
	var left atomic.Int64
	config := behind(t, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if r.Method == http.MethodGet || r.Method == http.MethodHead || left.Add(-1) > 0 {
			pass.ServeHTTP(w, r)
			return
		}
		if left.Load() == 0 {
			pass.ServeHTTP(httptest.NewRecorder(), r)
		}
		w.WriteHeader(http.StatusBadGateway)
	})
	s, dir := container(t)
	ctx, data := t.Context(), storetest.Random(5000)
	for n, crashed := int64(1), true; crashed; n++ {
		crashed = false
		interrupt := func(step func(*Store) error) {
			left.Store(n)
			if err := step(open(t, config)); err != nil {
				crashed = true
				must(t, objstore.Ignore(step(s), client.ErrNotFound))
			}
		}
		cloudtest.WriteLarge(t, s, dir+"/f", []byte("old"), 4096)
		id, file := cloudtest.SendPieces(t, s, dir+"/f", data, 4096)
		interrupt(func(s *Store) error { _, err := s.Finish(ctx, id, file); return err })
		interrupt(func(s *Store) error { return s.Rename(ctx, dir+"/f", dir+"/g") })
		entry := cloudtest.WantFile(t, s, dir+"/g", data)
		interrupt(func(s *Store) error { _, err := s.Copy(ctx, dir+"/g", dir+"/h", entry); return err })
		must(t, s.Remove(ctx, dir+"/h"))
		wantSegments(t, s, dir, 2)
		interrupt(func(s *Store) error { return s.Remove(ctx, dir+"/g") })
		wantSegments(t, s, dir, 0)
	}
}

func TestOddKeysOnAServerWithShortPages(t *testing.T) {
	config := behind(t, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		r.URL.RawQuery += "&limit=1"
		pass.ServeHTTP(w, r)
	})
	s, dir := container(t)
	for _, key := range []string{"../x", "/x", "both", "both/x", "old.txt", "old/x"} {
		must(t, s.api.putVerified(t.Context(), objstore.Split(dir+"/"+key), http.Header{}, client.Bytes([]byte("x"), storetest.ModTime)))
	}
	must(t, s.api.Create(t.Context(), objstore.Split(dir+"/old")))
	if got, want := strings.Join(listed(t, open(t, config), dir), " "), "../:3 /:3 both:0 both:1 old:1 old.txt:0"; got != want {
		t.Errorf("listed %s, want %s", got, want)
	}
	storetest.WantTreeAsWalked(t, open(t, config), dir)
	if _, err := s.Put(t.Context(), "/file", client.Bytes(nil, storetest.ModTime)); !errors.Is(err, client.ErrInvalidName) {
		t.Errorf("a file at the top: %v", err)
	}
}
