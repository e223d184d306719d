package swift

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/test/cloudtest"
	"ferry/internal/test/storetest"
)

func anonymously(t *testing.T, s *Store, path string) (status int, content []byte) {
	login, err := s.api.session.Value(t.Context())
	must(t, err)
	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, login.address(objstore.Split(path)), nil)
	must(t, err)
	resp, err := http.DefaultClient.Do(req)
	must(t, err)
	defer resp.Body.Close()
	content, err = io.ReadAll(resp.Body)
	must(t, err)
	return resp.StatusCode, content
}

func TestLargeFilesOfAUserWithOneContainer(t *testing.T) {
	s, dir := guest(t)
	owner, ctx, data := open(t, v1(t)), t.Context(), storetest.Random(5000)
	_, err := s.Ping(ctx)
	must(t, err)
	cloudtest.WriteLarge(t, s, dir+"/f", []byte("replaced"), 4096)
	cloudtest.WriteLarge(t, s, dir+"/f", data, 4096)
	must(t, s.Rename(ctx, dir+"/f", dir+"/g"))
	_, err = s.Copy(ctx, dir+"/g", dir+"/h", cloudtest.WantFile(t, s, dir+"/g", data))
	must(t, err)
	id, _ := cloudtest.SendPieces(t, s, dir+"/unfinished", data, 4096)
	if got := strings.Join(listed(t, s, dir), " "); got != "g:0 h:0" {
		t.Errorf("the container shows %s", got)
	}
	page, err := s.Uploads(ctx, "")
	if must(t, err); len(page.Uploads) != 1 || page.Uploads[0].UploadID != id {
		t.Errorf("the uploads are %v", page.Uploads)
	}
	cloudtest.Shell(t, data, "swift download "+dir[1:]+" g h; cmp f g; cmp f h")
	must(t, errors.Join(s.Remove(ctx, dir+"/g"), s.Remove(ctx, dir+"/h")))
	if err := owner.Remove(ctx, dir); !errors.Is(err, client.ErrNotEmpty) || !strings.Contains(err.Error(), "ferry uploads") {
		t.Errorf("removing the container gives %v", err)
	}
	must(t, s.Abort(ctx, id))
	wantKeys(t, s, dir, "")
}

func TestSegmentsHaveTheReadersOfTheirFile(t *testing.T) {
	s, public := container(t)
	_, private := container(t)
	data := storetest.Random(5000)
	cloudtest.WriteLarge(t, s, public+"/earlier", data, 4096)
	move(t, s, public+"/earlier", private+"/secret") // its segments stay behind
	request(t, s, http.MethodPost, public, "X-Container-Read", ".r:*")
	cloudtest.WriteLarge(t, s, public+"/sent", data, 4096)
	cloudtest.WriteLarge(t, s, private+"/moved", data, 4096)
	if told := move(t, s, private+"/moved", public+"/moved"); !strings.Contains(told, inlineFolder) {
		t.Errorf("the move tells %q", told)
	}
	for _, name := range []string{"/sent", "/moved"} {
		if status, content := anonymously(t, s, public+name); !bytes.Equal(content, data) {
			t.Errorf("a reader of %s gets HTTP %d", name, status)
		}
	}
	move(t, s, public+"/sent", private+"/withdrawn")
	for _, name := range []string{"/secret", "/withdrawn"} {
		parts, err := s.api.manifest(t.Context(), objstore.Split(private+name))
		must(t, err)
		if slices.ContainsFunc(parts, func(part segment) bool { status, _ := anonymously(t, s, part.Path); return status == http.StatusOK }) {
			t.Errorf("anybody can read the segments of %s", name)
		}
		cloudtest.WantFile(t, s, private+name, data)
	}
	must(t, s.Remove(t.Context(), public+"/moved"))
	wantKeys(t, s, public, "")
}

func TestASegmentContainerSetUpByHandIsUsedAndKept(t *testing.T) {
	s, dir := container(t)
	for _, name := range []string{dir, dir + segmentsSuffix} {
		request(t, s, http.MethodPut, name, "X-Container-Read", ".r:*")
	}
	cloudtest.WriteLarge(t, s, dir+"/f", storetest.Random(5000), 4096)
	wantSegments(t, s, dir, 2)
	must(t, errors.Join(s.Remove(t.Context(), dir+"/f"), s.Remove(t.Context(), dir)))
	_, err := s.Stat(t.Context(), dir+segmentsSuffix)
	must(t, err)
}
