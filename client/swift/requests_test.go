package swift

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/test/cloudtest"
	"ferry/internal/test/storetest"
)

// removalCost removes a file with a new Store, and counts the requests.
func removalCost(t *testing.T, path string) int64 {
	var requests atomic.Int64
	config := behind(t, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if strings.HasSuffix(r.URL.Path, "/TEMP_test") { // other tests' containers are not of this account
			r.URL.RawQuery += "&prefix=" + objstore.Split(path).Container
		} else {
			requests.Add(1)
		}
		pass.ServeHTTP(w, r)
	})
	must(t, open(t, config).Remove(t.Context(), path))
	return requests.Load()
}

func TestRemovingALargeFileReadsNoUnrelatedManifest(t *testing.T) {
	s, dir := container(t)
	cost := func() int64 {
		cloudtest.WriteLarge(t, s, dir+"/f", storetest.Random(5000), 4096)
		return removalCost(t, dir+"/f")
	}
	cloudtest.WriteLarge(t, s, dir+"/first", storetest.Random(100), 4096)
	few := cost()
	for i := range 5 {
		cloudtest.WriteLarge(t, s, fmt.Sprint(dir, "/other", i), storetest.Random(100), 4096)
	}
	must(t, s.Rename(t.Context(), dir+"/first", dir+"/renamed"))
	if many := cost(); many != few || many > 25 {
		t.Errorf("it takes %d requests beside one other large file, and %d beside six", few, many)
	}
	wantSegments(t, s, dir, 6)
}

// No listing tells where a dynamic manifest leads.
func TestEachDynamicManifestCostsOneRequest(t *testing.T) {
	const others = 4
	s, dir := container(t)
	must(t, s.Mkdir(t.Context(), dir+segmentsSuffix))
	put := func(name string) string {
		prefix := dir + segmentsSuffix + "/" + name + "/1700000000.000000/4/4/"
		putBare(t, s, prefix+"00000000", name, "")
		putBare(t, s, dir+"/"+name, "", prefix)
		return dir + "/" + name
	}
	put("stay")
	few := removalCost(t, put("gone"))
	for i := range others {
		put(fmt.Sprint("new", i))
	}
	if many := removalCost(t, put("gone")); many != few+others {
		t.Errorf("it takes %d requests, and %d beside %d more", few, many, others)
	}
	wantSegments(t, s, dir, 1+others)
}

func TestADynamicManifestKeepsTheSegmentsOfAStaticOneInIt(t *testing.T) {
	s, dir := container(t)
	ctx := t.Context()
	must(t, s.Mkdir(ctx, dir+segmentsSuffix))
	own, other := dir+segmentsSuffix+"/f/1700000000.000000/4/4/", dir+segmentsSuffix+"/g/1700000000.000000/4/4/"
	putBare(t, s, own+"00000000", "part", "")
	putBare(t, s, dir+"/f", "", own)
	must(t, s.api.putManifest(ctx, objstore.Split(other+"00000000"), http.Header{}, []segment{{Path: own + "00000000"}}))
	putBare(t, s, dir+"/g", "", other)
	removalCost(t, dir+"/f")
	wantContent(t, s, own+"00000000", "part")
}

// The borrower is listed just as the twin is, or else like no run at all.
func TestAManifestThatLooksUnrelatedKeepsItsSegments(t *testing.T) {
	s, dir := container(t)
	ctx, data := t.Context(), storetest.Random(5000)
	cloudtest.WriteLarge(t, s, dir+"/twin", data[:4096], 4096)
	for _, borrowed := range []int{0, 1} {
		cloudtest.WriteLarge(t, s, dir+"/f", data, 4096)
		parts, err := s.api.manifest(ctx, objstore.Split(dir+"/f"))
		must(t, err)
		borrower := fmt.Sprint(dir, "/borrower", borrowed)
		must(t, s.api.putManifest(ctx, objstore.Split(borrower), http.Header{}, parts[borrowed:borrowed+1]))
		must(t, open(t, v1(t)).Remove(ctx, dir+"/f"))
		wantContent(t, s, borrower, string(slices.Collect(slices.Chunk(data, 4096))[borrowed]))
	}
	wantSegments(t, s, dir, 3)
}

func TestOnlyPlainFilesAreRemovedInBulk(t *testing.T) {
	s, dir := container(t)
	ctx, data := t.Context(), storetest.Random(5000)
	cloudtest.WriteLarge(t, s, dir+"/static", data, 4096)
	putBare(t, s, dir+"/parts/0001", "part", "")
	putBare(t, s, dir+"/dynamic", "", dir+"/parts/")
	putBare(t, s, dir+"/plain", "content", "")
	request(t, s, http.MethodPut, dir+"/link", linkHeader, dir[1:]+"/plain")
	storetest.WantTreeAsWalked(t, s, dir)
	left, err := s.RemoveMany(ctx, storetest.Tree(t, s, dir))
	if must(t, err); len(left) != 5 {
		t.Errorf("%v is left", left)
	}
	wantKeys(t, s, dir, "dynamic link parts/0001 static")
	storetest.WantPinnedReads(t, s, dir+"/dynamic", []byte("part"))
	storetest.WantPinnedReads(t, s, dir+"/static", data)
}

func TestATreeHidesInlineSegments(t *testing.T) {
	s, dir := guest(t)
	cloudtest.WriteLarge(t, s, dir+"/f", storetest.Random(5000), 4096)
	if found := storetest.Tree(t, s, dir); len(found) != 1 || found[0].Name != "f" || found[0].MD5 != "" {
		t.Errorf("listed %+v", found)
	}
}

func TestWorkersShareTheirFirstQuestions(t *testing.T) {
	const workers = 20
	_, dir := container(t)
	var mu sync.Mutex
	asked := map[string]int{}
	s := open(t, behind(t, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		mu.Lock()
		asked[r.URL.Path]++
		mu.Unlock()
		pass.ServeHTTP(w, r)
	}))
	var group sync.WaitGroup
	for range workers {
		group.Go(func() {
			_, limitsErr := s.Limits(t.Context())
			if _, err := s.settings(t.Context(), objstore.Split(dir), settingsLifetime); errors.Join(limitsErr, err) != nil {
				t.Error(limitsErr, err)
			}
		})
	}
	group.Wait()
	for path, times := range asked {
		if times > 2 { // one worker may arrive just as the answer does
			t.Errorf("%s was asked %d times", path, times)
		}
	}
}

func TestARateLimitIsBusy(t *testing.T) {
	s := open(t, behind(t, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if r.Method == http.MethodHead {
			w.WriteHeader(statusRateLimited)
			return
		}
		pass.ServeHTTP(w, r)
	}))
	if _, err := s.Stat(t.Context(), "/media/f"); !errors.Is(err, client.ErrTemporary) || !errors.Is(err, client.ErrBusy) {
		t.Errorf("got %v, which is not both temporary and busy", err)
	}
}
