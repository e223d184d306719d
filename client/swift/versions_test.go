package swift

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/test/cloudtest"
	"ferry/internal/test/storetest"
)

// The manifest gets there as it did by the first release's rename.
func TestASegmentThatAnyVersionUsesIsInUse(t *testing.T) {
	for _, field := range versioning {
		t.Run(field, func(t *testing.T) {
			s := open(t, keystone(t, "alice"))
			dir, keeper := containerIn(t, s), containerIn(t, s)
			startVersioning(t, s, keeper, field)
			ctx, data := t.Context(), storetest.Random(5000)
			id, file := cloudtest.SendPieces(t, s, dir+"/f", data, 4096)
			_, err := s.Finish(ctx, id, file)
			must(t, err)
			_, err = s.api.call(ctx, objstore.Request{Method: http.MethodPut, Name: objstore.Split(keeper + "/f"), Query: asManifest(), Header: http.Header{"X-Copy-From": {dir + "/f"}}})
			must(t, err)
			wantInUse := func() {
				t.Helper()
				if uploads := uploadsIn(t, open(t, keystone(t, "alice")), dir); len(uploads) > 0 {
					t.Errorf("segments in use are listed: %v", uploads)
				}
				must(t, open(t, keystone(t, "alice")).Abort(ctx, id))
				wantSegments(t, s, dir, 2)
			}
			must(t, open(t, keystone(t, "alice")).Remove(ctx, dir+"/f"))
			wantInUse()
			cloudtest.WantFile(t, s, keeper+"/f", data)
			storetest.Write(t, s, keeper+"/f", []byte("newer"))
			if field == versionsHeader {
				request(t, s, http.MethodPost, keeper, field, "false")
			}
			wantInUse()
			r, _ := parseRun("", id)
			if err := s.Remove(ctx, r.segment(1).Path()); !errors.Is(err, client.ErrDenied) {
				t.Errorf("removing a version's segment gives %v", err)
			}
		})
	}
}

func TestNoVersionIsMissedBetweenPages(t *testing.T) {
	s, dir := container(t)
	for _, name := range []string{"/a", "/c"} {
		putBare(t, s, dir+name, "older than the versioning", "")
	}
	startVersioning(t, s, dir, versionsHeader)
	for _, name := range []string{"/b", "/b", "/d"} {
		putBare(t, s, dir+name, "a version", "")
	}
	shortPages := open(t, behind(t, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		r.URL.RawQuery += "&limit=1"
		pass.ServeHTTP(w, r)
	}))
	var got string
	must(t, shortPages.api.eachVersionPage(t.Context(), objstore.Split(dir), func(rows []row) error {
		got += rows[0].Name
		return nil
	}))
	if got != "abbcd" {
		t.Errorf("the pages hold %s", got)
	}
}

func TestAMoveInAVersionedContainerIsARename(t *testing.T) {
	for _, field := range versioning {
		s, dir := versioned(t, field)
		data := storetest.Random(5000)
		storetest.Write(t, s, dir+"/byte", []byte("x"))
		cloudtest.WriteLarge(t, s, dir+"/large", data, 4096)
		for _, name := range []string{"/byte", "/large"} {
			must(t, s.Rename(t.Context(), dir+name, dir+name+"-moved"))
		}
		if got := strings.Join(listed(t, s, dir), " "); got != "byte-moved:0 large-moved:0" {
			t.Errorf("with %s the container holds %s", field, got)
		}
		wantContent(t, s, dir+"/byte-moved", "x")
		if cloudtest.WantFile(t, s, dir+"/large-moved", data).Link {
			t.Errorf("with %s a file is taken for a link", field)
		}
		wantSegments(t, s, dir, 2)
	}
}

func TestANameThatComesBackIsToldOfAndLeftAlone(t *testing.T) {
	s, dir := versioned(t, "X-Versions-Location")
	for _, content := range []string{"first", "second", "third", "fourth"} {
		storetest.Write(t, s, dir+"/f", []byte(content))
	}
	if told := move(t, s, dir+"/f", dir+"/g"); !strings.Contains(told, dir+"/f has come back with older content") {
		t.Errorf("the rename tells %q", told)
	}
	wantContent(t, s, dir+"/g", "fourth")
	losesReplies := open(t, behind(t, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if r.Method == http.MethodDelete {
			w.WriteHeader(http.StatusBadGateway)
			w = httptest.NewRecorder()
		}
		pass.ServeHTTP(w, r)
	}))
	for _, step := range []struct {
		store *Store
		left  string
	}{{s, "second"}, {losesReplies, "first"}} {
		ctx, told := listen(t)
		if must(t, step.store.Remove(ctx, dir+"/f")); !strings.Contains(told(), "has come back") {
			t.Errorf("the removal tells %q", told())
		}
		wantContent(t, s, dir+"/f", step.left)
	}
	ctx, told := listen(t)
	if must(t, s.Remove(ctx, dir+"/f")); told() != "" {
		t.Errorf("removing the last version tells %q", told())
	}
}

func TestAContainerWithOldVersionsSaysWhyItStays(t *testing.T) {
	s, dir := versioned(t, versionsHeader)
	storetest.Write(t, s, dir+"/f", []byte("x"))
	must(t, s.Remove(t.Context(), dir+"/f"))
	if err := s.Remove(t.Context(), dir); !errors.Is(err, client.ErrNotEmpty) || !strings.Contains(err.Error(), "old versions") {
		t.Errorf("removing the container gives %v", err)
	}
}
