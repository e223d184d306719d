package send

import (
	"context"
	"io"
)

// Doubt drops a SHA-256 that is only a client's word, so that a reading is
// checked against what the server has made. One that was worked out here stays.
func (s *Source) Doubt() {
	if s.content == nil {
		s.SHA256 = ""
	}
}

// Examine is Fetch for a reading that no copy is made from.
func (s *Source) Examine(ctx context.Context, w io.Writer) (string, error) {
	return s.Fetch(s.unlessRemote(ctx), w)
}
