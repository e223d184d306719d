package e2e

import (
	"bytes"
	"testing"

	"ferry/internal/test/cloudtest"
	"ferry/internal/test/storetest"
)

func TestStreamsReachEveryServer(t *testing.T) {
	eachTarget(t, func(t *testing.T, h *home, target cloudtest.Target) {
		content, archive := storetest.Random(9<<20), "r:/"+target.Bucket+"/day.zip"
		h.place(t, "day/clip", content)
		if packed := h.run(t, "pack", "day", archive); packed.status != 0 {
			t.Fatalf("pack: %+v", packed)
		}
		for _, source := range []string{archive, archive + "/day/clip"} { // the first is checked against the server's checksum
			got := h.run(t, "cp", source, "-")
			if got.status != 0 || source != archive && !bytes.Equal([]byte(got.stdout), content) {
				t.Errorf("%s: status %d, %d bytes, %s", source, got.status, len(got.stdout), got.stderr)
			}
		}
	})
}
