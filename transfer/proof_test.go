package transfer

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"testing"

	"ferry/client"
	"ferry/internal/policy"
	"ferry/internal/test/faults"
	"ferry/internal/test/memstore"
	"ferry/internal/test/storetest"
)

func wantFindings(t *testing.T, job Job, want ...string) {
	t.Helper()
	var got []string
	for _, finding := range job.Findings {
		got = append(got, fmt.Sprint(finding.Path, " ", finding.Outcome, " ", finding.Evidence))
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		t.Errorf("found %q, want %q", got, want)
	}
}

func TestVerifyNamesEachDifference(t *testing.T) {
	source := tree{"same": "1", "a/rotten": "good", "a/short": "long", "lost/b/file": "2", "kind": "3", "empty/": "", ".ferry-x.part": "4"}
	target := tree{"same": "1", "a/rotten": "evil", "a/short": "s", "kind/inside": "3", "more": "5"}
	for _, c := range []struct {
		from, to string
		read     bool
		by       Evidence
	}{{"d", "e", false, ByReading}, {"d", "r:/e", false, ByServer}, {"r:/d", "e", false, ByServer}, {"r:/d", "r:/e", false, ByServer}, {"d", "r:/e", true, ByReading}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			w := newWorld(t)
			w.write(c.from, source)
			w.write(c.to, target)
			req := w.request(Verify, "", c.from, c.to)
			req.Proof = Proof{Read: c.read, Matches: true}
			job := w.fails(req, ErrDiffers)
			wantFindings(t, job, "a/rotten differs "+string(c.by), "a/short differs size", "empty/ missing listing", "kind missing listing",
				"kind/inside extra listing", "lost/b/file missing listing", "more extra listing", "same same "+string(c.by))
			if (job.Sent > 0) != c.read {
				t.Errorf("%d bytes were downloaded", job.Sent)
			}
			w.want(c.from, source)
			w.want(c.to, target)
		})
	}
}

func TestVerifyOneWayAndFiltered(t *testing.T) {
	w := newWorld(t)
	w.write("", tree{"d/same": "1", "d/junk.tmp": "2", "e/same": "1", "e/more/file": "3"})
	req := w.request(Verify, "", "d", "e")
	req.Proof.OneWay, req.Exclude = true, []string{"*.tmp"}
	if job := w.succeeds(req); job.Examined != (Examined{ByReading: 1}) || job.Findings != nil {
		t.Errorf("it finds %+v and %v", job.Examined, job.Findings)
	}
	w.succeeds(w.request(Verify, "", "d/same", "e"))
	wantFindings(t, w.fails(w.request(Verify, "", "d/junk.tmp", "e"), ErrDiffers), "junk.tmp missing listing")
	for _, target := range []string{"d", "nowhere", "e/same"} {
		if job := w.wait(w.submit(w.request(Verify, "", "d", target))); job.State != Failed || job.Examined != (Examined{}) {
			t.Errorf("against %s it is %s, with %+v", target, job.State, job.Examined)
		}
	}
}

// hearsay is an object store in which a client has marked every file with the SHA-256 of "good".
type hearsay struct{ client.Store }

func (hearsay) VerifiesByMD5() {}

func (h hearsay) List(ctx context.Context, dir, cookie string) (client.Page, error) {
	page, err := h.Store.List(ctx, dir, cookie)
	for i := range page.Entries {
		page.Entries[i].SHA256 = sumOf("good")
	}
	return page, err
}

func (h hearsay) Stat(ctx context.Context, path string) (client.Entry, error) {
	entry, err := h.Store.Stat(ctx, path)
	entry.SHA256 = sumOf("good")
	return entry, err
}

func sumOf(content string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(content))) }

func TestAClientsChecksumProvesNothing(t *testing.T) {
	w := newWorld(t)
	w.write("d", tree{"file": "good"})
	w.stores["m"] = hearsay{memstore.New(memstore.Quirks{})}
	storetest.Write(t, w.stores["m"], "/e/file", []byte("evil"))
	wantFindings(t, w.fails(w.request(Verify, "", "d", "m:/e"), ErrDiffers), "file differs read")
	if found := w.succeeds(Request{Op: Sum, Sources: []client.Location{w.at("m:/e")}}).Findings; len(found) != 1 || found[0].Sum != sumOf("evil") {
		t.Errorf("the sums are %v", found)
	}
}

func TestVerifyOverABadLink(t *testing.T) {
	w := newWorld(t)
	w.write("d", tree{"sub/file": "content"})
	store := memstore.New(memstore.Quirks{NoChecksum: true})
	storetest.Write(t, store, "/e/sub/file", []byte("content"))
	w.stores["shaky"] = policy.Wrap(store, faults.When("", func(count int) bool { return count%4 == 1 }, faults.Fail(faults.ErrDropped)))
	if job := w.succeeds(w.request(Verify, "", "d", "shaky:/e")); job.Examined.ByReading != 1 {
		t.Errorf("it finds %+v", job.Examined)
	}
	w.stores["shut"] = policy.Wrap(store, faults.When("List", func(count int) bool { return count > 1 }, faults.Fail(client.ErrDenied)))
	wantFindings(t, w.fails(w.request(Verify, "", "d", "shut:/e"), client.ErrDenied))
}
