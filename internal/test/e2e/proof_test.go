package e2e

import (
	"strings"
	"testing"

	"ferry/internal/test/cloudtest"
	"ferry/internal/test/storetest"
)

func TestVerifyTakesOnlyTheServersWord(t *testing.T) {
	cloudtest.Each(t, []cloudtest.Kind{cloudtest.MinIO, cloudtest.Swift}, func(t *testing.T, target cloudtest.Target) {
		h, tree := newHome(t), "r:/"+target.Bucket+"/tree"
		h.useTarget(t, target, target.URL)
		h.place(t, "tree/small", []byte("content"))
		h.place(t, "tree/nothing", nil)
		large := storetest.Random(6 << 20)
		h.place(t, "tree/a/large", large)
		h.must(t, "sync", "--piece-size=5MiB", "--multipart-threshold=5MiB", "tree", tree)
		if got := h.run(t, "verify", "tree", tree); got.status != 0 || !strings.Contains(got.stderr, "3 files the same (3 by the server's checksum)") {
			t.Errorf("verify: %+v", got)
		}
		if got, want := h.must(t, "sum", tree), h.must(t, "sum", "tree"); got != want {
			t.Errorf("the sums are\n%swant\n%s", got, want)
		}

		// Other content, which keeps the metadata with ferry's SHA-256; or a manifest that has lost a segment.
		large[0]++
		spoil, want := `py "
s3.put_object(Bucket='$B', Key='tree/a/large', Body=open('f', 'rb'), Metadata=s3.head_object(Bucket='$B', Key='tree/a/large')['Metadata'])"`, "differs a/large  (by reading)"
		if target.Kind.IsSwift() {
			spoil, want = `swift delete -q ${B}_segments "$(swift list ${B}_segments | grep 00000001)"`, "a/large"
		}
		target.Shell(t, large, spoil)
		if got := h.run(t, "verify", "tree", tree); got.status != 1 || !strings.Contains(got.stdout+got.stderr, want) {
			t.Errorf("verify: %+v", got)
		}
	})
}
