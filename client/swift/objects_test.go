package swift

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/test/cloudtest"
	"ferry/internal/test/storetest"
)

func plainAndVersioned(t *testing.T, test func(t *testing.T, s *Store, dir string)) {
	for _, field := range []string{"plain", versionsHeader, "X-Versions-Location"} {
		t.Run(field, func(t *testing.T) {
			s, dir := container(t)
			if field != "plain" {
				startVersioning(t, s, dir, field)
			}
			test(t, s, dir)
		})
	}
}

func TestLinks(t *testing.T) {
	plainAndVersioned(t, func(t *testing.T, s *Store, dir string) {
		ctx, data := t.Context(), storetest.Random(5000)
		cloudtest.WriteLarge(t, s, dir+"/large", data, 4096)
		storetest.Write(t, s, dir+"/empty", nil)
		request(t, s, http.MethodPut, dir+"/link", linkHeader, dir[1:]+"/large")
		request(t, s, http.MethodPut, dir+"/dangling", linkHeader, dir[1:]+"/nothing")
		var got []string
		for entry, err := range client.Entries(ctx, s, dir) {
			must(t, err)
			stated, err := s.Stat(ctx, dir+"/"+entry.Name)
			if must(t, err); stated.Link != entry.Link || stated.Kind != entry.Kind || stated.Size != entry.Size {
				t.Errorf("listed as %+v, described as %+v", entry, stated)
			}
			got = append(got, fmt.Sprint(entry.Name, ":", entry.Kind, ":", entry.Link, ":", entry.Size))
		}
		if got, want := strings.Join(got, " "), "dangling:2:true:0 empty:0:false:0 large:0:false:5000 link:0:true:5000"; got != want {
			t.Errorf("listed %s, want %s", got, want)
		}
		storetest.WantTreeAsWalked(t, s, dir)
		if err := s.SetModTime(ctx, dir+"/link", time.Now()); !errors.Is(err, client.ErrUnsupported) {
			t.Errorf("setting a link's time gives %v", err)
		}
		_, err := s.Copy(ctx, dir+"/link", dir+"/copy", cloudtest.WantFile(t, s, dir+"/link", data))
		if must(t, err); cloudtest.WantFile(t, s, dir+"/copy", data).Link {
			t.Error("a link's copy is a link")
		}
		told := move(t, s, dir+"/link", dir+"/moved")
		if cloudtest.WantFile(t, s, dir+"/moved", data).Link == strings.Contains(told, "become copies") {
			t.Errorf("the rename tells %q", told)
		}
		must(t, errors.Join(s.Remove(ctx, dir+"/moved"), s.Remove(ctx, dir+"/dangling"), s.Remove(ctx, dir+"/copy")))
		request(t, s, http.MethodPut, dir+"/replaced", linkHeader, dir[1:]+"/large")
		storetest.Write(t, s, dir+"/replaced", []byte("x"))
		cloudtest.WantFile(t, s, dir+"/large", data)
	})
}

func TestAStaticLinkWhoseFileChangedLeadsNowhere(t *testing.T) {
	s, dir := container(t)
	storetest.Write(t, s, dir+"/f", []byte("old"))
	request(t, s, http.MethodPut, dir+"/link", linkHeader, dir[1:]+"/f", linkHeader+"-Etag", client.Bytes([]byte("old"), time.Time{}).MD5)
	must(t, s.Rename(t.Context(), dir+"/link", dir+"/moved"))
	wantContent(t, s, dir+"/moved", "old")
	storetest.Write(t, s, dir+"/f", []byte("new"))
	if entry, err := s.Stat(t.Context(), dir+"/moved"); err != nil || entry.Kind != client.Special || !entry.Link {
		t.Errorf("described as %+v (%v)", entry, err)
	}
	must(t, s.Remove(t.Context(), dir+"/moved"))
	wantKeys(t, s, dir, "f")
}

func TestARenameOrANewTimeKeepsTheRest(t *testing.T) {
	want := []string{
		"X-Object-Meta-Colour", "blé", expiryHeader, strconv.FormatInt(time.Now().Unix()+86400, 10), "Content-Type", "video/mp4",
		"Content-Disposition", "inline", "Content-Encoding", "br", "Cache-Control", "no-store", "X-Robots-Tag", "noindex",
	}
	plainAndVersioned(t, func(t *testing.T, s *Store, dir string) {
		ctx, data := t.Context(), storetest.Random(5000)
		_, other := container(t)
		storetest.Write(t, s, dir+"/plain", data)
		cloudtest.WriteLarge(t, s, dir+"/own", data, 4096)
		cloudtest.Shell(t, data, fmt.Sprintf("swift upload --use-slo -S 4096 --object-name static %s f; swift upload -S 4096 --object-name dynamic %[1]s f", dir[1:]))
		for _, name := range []string{"/plain", "/own", "/static", "/dynamic"} {
			before, err := s.api.head(ctx, objstore.Split(dir+name))
			must(t, err)
			request(t, s, http.MethodPost, dir+name, want...)
			if before.dynamic() {
				request(t, s, http.MethodPost, dir+name, append([]string{dynamicHeader, before.header.Get(dynamicHeader)}, want...)...)
			}
			must(t, errors.Join(s.SetModTime(ctx, dir+name, storetest.ModTime), s.SetContentType(ctx, dir+name, "video/mp4")))
			if told := move(t, s, dir+name, dir+name+"2"); strings.Contains(told, "become static") != before.dynamic() {
				t.Errorf("moving %s tells %q", name, told)
			}
			move(t, s, dir+name+"2", other+name)
			cloudtest.WantFile(t, s, other+name, data)
			after, err := s.api.head(ctx, objstore.Split(other+name))
			if must(t, err); after.segmented() != before.segmented() {
				t.Errorf("%s became %v", name, after.header)
			}
			for i := 0; i < len(want); i += 2 {
				if got := after.header.Get(want[i]); got != want[i+1] {
					t.Errorf("%s has %s: %q, want %q", name, want[i], got, want[i+1])
				}
			}
		}
	})
}

func TestWhatHasExpiredButIsListedCanBeDeleted(t *testing.T) {
	s, dir := container(t)
	ctx := t.Context()
	for _, key := range []string{"/f", "/d/f", "/d/g", "/marked/", "/top"} {
		request(t, s, http.MethodPut, dir+key, "X-Delete-After", "2")
	}
	for deadline := time.Now().Add(10 * time.Second); ; time.Sleep(100 * time.Millisecond) {
		if _, err := s.Stat(ctx, dir+"/top"); errors.Is(err, client.ErrNotFound) {
			break
		} else if time.Now().After(deadline) {
			t.Fatalf("the object does not expire: %v", err)
		}
	}
	wantKeys(t, s, dir, "d/f d/g f marked/ top")
	must(t, errors.Join(s.Remove(ctx, dir+"/f"), s.Remove(ctx, dir+"/d"), s.Remove(ctx, dir+"/marked")))
	wantKeys(t, s, dir, "top")
	must(t, s.Remove(ctx, dir))
}

func TestRemovingAManifestSparesTheFilesThatItJoins(t *testing.T) {
	s, dir := container(t)
	var parts []segment
	for _, name := range []string{"/intro.mp4", "/main.mp4"} {
		putBare(t, s, dir+name, "content", "")
		parts = append(parts, segment{Path: dir + name})
	}
	must(t, s.api.putManifest(t.Context(), objstore.Split(dir+"/film"), http.Header{}, parts))
	must(t, s.Remove(t.Context(), dir+"/film"))
	wantKeys(t, s, dir, "intro.mp4 main.mp4")
}

func TestOneRefusedSegmentOfACopyIsRepeatedAlone(t *testing.T) {
	var copies atomic.Int64
	s := open(t, behind(t, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if r.Header.Get("X-Copy-From") != "" && copies.Add(1) == 2 {
			w.WriteHeader(statusRateLimited)
			return
		}
		pass.ServeHTTP(w, r)
	}))
	_, dir := container(t)
	data := storetest.Random(5000)
	cloudtest.WriteLarge(t, s, dir+"/f", data, 1000)
	_, err := s.Copy(t.Context(), dir+"/f", dir+"/g", client.Entry{})
	if must(t, err); copies.Load() != 6 {
		t.Errorf("five segments took %d requests", copies.Load())
	}
	if entry := cloudtest.WantFile(t, s, dir+"/g", data); entry.Precision != time.Nanosecond {
		t.Errorf("the time's precision is %v", entry.Precision)
	}
}
