package swift

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/test/cloudtest"
	"ferry/internal/test/storetest"
)

// behind returns a config whose requests go through handle.
func behind(t *testing.T, handle func(http.ResponseWriter, *http.Request, http.Handler)) Config {
	config := v1(t)
	config.URL = cloudtest.Proxy(t, config.URL, handle)
	return config
}

// putBare writes an object as curl would: with no time, and as a dynamic
// manifest if there is a prefix.
func putBare(t *testing.T, s *Store, path, content, prefix string) {
	t.Helper()
	body := client.Bytes([]byte(content), time.Time{})
	r := objstore.Request{Method: http.MethodPut, Name: objstore.Split(path), Header: http.Header{}, Body: &body}
	if prefix != "" {
		r.Header.Set(dynamicHeader, prefix[1:])
	}
	_, err := s.api.call(t.Context(), r)
	must(t, err)
}

func wantContent(t *testing.T, s *Store, path, want string) {
	t.Helper()
	if got := string(storetest.Read(t, s, path)); got != want {
		t.Errorf("%s holds %q, want %q", path, got, want)
	}
}

func wantKeys(t *testing.T, s *Store, dir, want string) {
	t.Helper()
	rows, err := s.api.all(t.Context(), objstore.Split(dir))
	must(t, err)
	var keys []string
	for _, r := range rows {
		keys = append(keys, r.Name)
	}
	if got := strings.Join(keys, " "); got != want {
		t.Errorf("%s holds %q, want %q", dir, got, want)
	}
}

// Each Store stands for a new process, and no listing ever shows the new name.
func TestARenamedFileKeepsItsSegmentsWhileListingsLag(t *testing.T) {
	for _, interrupted := range []bool{true, false} {
		var failDeletes atomic.Bool
		config := behind(t, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
			switch {
			case r.Method == http.MethodDelete && failDeletes.Load():
				w.WriteHeader(http.StatusBadGateway)
			case r.URL.Query().Has("format"):
				reply, rows := httptest.NewRecorder(), []json.RawMessage{}
				pass.ServeHTTP(reply, r)
				_ = json.Unmarshal(reply.Body.Bytes(), &rows) // a failure has no rows
				w.WriteHeader(reply.Code)
				_ = json.NewEncoder(w).Encode(slices.DeleteFunc(rows, func(r json.RawMessage) bool { return bytes.Contains(r, []byte(`"unlisted"`)) }))
			default:
				pass.ServeHTTP(w, r)
			}
		})
		s, dir := container(t)
		_, other := container(t)
		ctx, data := t.Context(), storetest.Random(5000)
		id, file := cloudtest.SendPieces(t, s, dir+"/f", data, 4096)
		_, err := s.Finish(ctx, id, file)
		must(t, err)
		failDeletes.Store(interrupted)
		if err := open(t, config).Rename(ctx, dir+"/f", other+"/unlisted"); (err != nil) != interrupted {
			t.Fatalf("the rename gives %v", err)
		}
		if failDeletes.Store(false); interrupted {
			must(t, open(t, config).Remove(ctx, dir+"/f")) // as a resumed move does
		}
		if uploads := uploadsIn(t, open(t, config), dir); len(uploads) > 0 {
			t.Errorf("segments in use are listed: %v", uploads)
		}
		must(t, open(t, config).Abort(ctx, id))
		cloudtest.WantFile(t, s, other+"/unlisted", data)
		must(t, open(t, config).Remove(ctx, other+"/unlisted"))
		wantSegments(t, s, dir, 0)
	}
}

func TestARepeatedRenameStillComparesTheCopy(t *testing.T) {
	s, dir := container(t)
	putBare(t, s, dir+"/f", "right", "")
	putBare(t, s, dir+"/other", "wrong", "")
	faulty := open(t, behind(t, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if r.Header.Get("X-Copy-From") != "" {
			r.Header.Set("X-Copy-From", dir+"/other")
		}
		pass.ServeHTTP(w, r)
	}))
	for range 2 {
		if err := faulty.Rename(t.Context(), dir+"/f", dir+"/g"); !errors.Is(err, client.ErrChecksum) {
			t.Fatalf("the rename gives %v", err)
		}
	}
	wantContent(t, s, dir+"/f", "right")
}

func TestAManifestMovesAloneOnlyIfThatIsSafe(t *testing.T) {
	s, dir := container(t)
	_, other := container(t)
	putBare(t, s, dir+"/self", "first ", dir+"/self") // it is its own first segment
	putBare(t, s, dir+"/self.2", "second", "")
	putBare(t, s, dir+"/open", "", dir+"_segments/open/") // the next file of that name would join it
	cloudtest.WriteLarge(t, s, dir+"/versioned", storetest.Random(5000), 4096)
	request(t, s, http.MethodPost, dir, versionsHeader, "true")
	for _, name := range []string{"/self", "/open", "/versioned"} {
		if err := s.Rename(t.Context(), dir+name, other+name); !errors.Is(err, client.ErrUnsupported) {
			t.Errorf("renaming %s gives %v", name, err)
		}
	}
	if _, err := s.Copy(t.Context(), dir+"/self", other+"/self", client.Entry{}); !errors.Is(err, client.ErrUnsupported) {
		t.Errorf("copying a manifest with content gives %v", err)
	}
	if _, err := s.Copy(t.Context(), dir+"/self", dir+"/self.bak", client.Entry{}); !errors.Is(err, client.ErrInvalidName) {
		t.Errorf("copying a file in among its segments gives %v", err)
	}
	wantContent(t, s, dir+"/self", "first second")
}

func TestRemovingADynamicObjectSparesItsNeighbours(t *testing.T) {
	s, dir := container(t)
	for _, name := range []string{"/db1", "/db10"} {
		putBare(t, s, dir+name, "", dir+name)
		putBare(t, s, dir+name+"/000000", "content", "")
	}
	putBare(t, s, dir+"/db1.txt", "notes", "")
	must(t, s.Remove(t.Context(), dir+"/db1"))
	wantKeys(t, s, dir, "db1.txt db10 db10/000000")

	s, dir = container(t)
	putBare(t, s, dir+"/film", "", dir+"/film")
	for _, name := range []string{"/film-00001", "/film.part2", "/film.mp4"} {
		putBare(t, s, dir+name, "content", "")
	}
	storetest.Write(t, s, dir+"/frames/0001", []byte("a file with a time"))
	putBare(t, s, dir+"/all", "", dir+"/frames/")
	must(t, errors.Join(s.Remove(t.Context(), dir+"/film"), s.Remove(t.Context(), dir+"/all")))
	wantKeys(t, s, dir, "film.mp4 frames/ frames/0001")

	s, dir = container(t)
	id, file := cloudtest.SendPieces(t, s, dir+"/f", []byte("on its way"), 4)
	putBare(t, s, dir+"/old", "", dir+"_segments/f/")
	must(t, s.Remove(t.Context(), dir+"/old"))
	_, err := s.Finish(t.Context(), id, file)
	must(t, err)
}

func TestSegmentsAmongFilesCannotBeMovedAway(t *testing.T) {
	s, dir := container(t)
	for i, name := range []string{"-00001", ".001", "/1", ".part1"} {
		file := fmt.Sprint(dir, "/image", i)
		putBare(t, s, file+name, "content", "")
		putBare(t, s, file, "", file+name[:1])
		if err := open(t, v1(t)).Rename(t.Context(), file+name, dir+"/away"); !errors.Is(err, client.ErrDenied) {
			t.Errorf("renaming the segment %s gives %v", name, err)
		}
	}
	putBare(t, s, dir+"/log.1", "no segment", "")
	must(t, s.Rename(t.Context(), dir+"/log.1", dir+"/log.2"))
}

func TestAbortWaitsForACancelledJoin(t *testing.T) {
	s, dir := container(t)
	cloudtest.AbortDuringJoin(t, dir+"/f", func(handle func(http.ResponseWriter, *http.Request, http.Handler)) cloudtest.Store {
		return open(t, behind(t, handle))
	}, func(r *http.Request) bool { return r.URL.Query().Get("multipart-manifest") == "put" })
	wantSegments(t, s, dir, 1)
}

func TestAFileOfTheS3APIIsMovedAndRemoved(t *testing.T) {
	config := v1(t)
	config.Auth = V1{cloudtest.Env(t, "TEST_S3_KEY_ID")}
	s, bucket, data := open(t, config), cloudtest.Reserve(t), storetest.Random(9<<20)
	ctx, dir := t.Context(), "/"+bucket
	must(t, s.Mkdir(ctx, dir))
	cloudtest.Shell(t, data, fmt.Sprintf(`py "s3.upload_file('f', '%s', 'f')"`, bucket))
	move(t, s, dir+"/f", dir+"/g")
	cloudtest.Shell(t, data, fmt.Sprintf(`py "s3.download_file('%s', 'g', 'g')"; cmp f g`, bucket))
	must(t, errors.Join(s.Remove(ctx, dir+"/g"), s.Remove(ctx, dir)))
	if _, err := s.Stat(ctx, dir+s3SegmentsSuffix); !errors.Is(err, client.ErrNotFound) {
		t.Errorf("the segment container is left: %v", err)
	}
}

// The link dies between a manifest and its segments, and the file is never named again.
func TestRemovingAFolderFinishesTheRemovalOfItsFiles(t *testing.T) {
	dying := open(t, behind(t, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if r.Method == http.MethodDelete && strings.Contains(r.URL.Path, ownRunPrefix) {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		pass.ServeHTTP(w, r)
	}))
	for _, folder := range []string{"/a", ""} {
		s, dir := container(t)
		cloudtest.WriteLarge(t, s, dir+"/first", storetest.Random(5000), 4096)
		must(t, s.Rename(t.Context(), dir+"/first", dir+"/a/b/f"))
		if dying.Remove(t.Context(), dir+"/a/b/f") == nil {
			t.Fatal("the removal was not interrupted")
		}
		must(t, objstore.Ignore(s.Remove(t.Context(), dir+folder), client.ErrNotFound))
		wantKeys(t, s, dir+segmentsSuffix, "")
	}
}
