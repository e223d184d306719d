package match

import (
	"testing"
	"time"

	"ferry/client"
)

func TestASizeAtTheBound(t *testing.T) {
	for text, want := range map[string]bool{"size>=1k": true, "size<=1k": true, "size>1k": false, "size<1k": false, "size>=2k": false} {
		if q, err := ParseQuery(text, time.Now()); err != nil || q.MatchesDetails(client.Entry{Size: 1024}) != want {
			t.Errorf("%s does not give %v for 1 KiB (%v)", text, want, err)
		}
	}
}
