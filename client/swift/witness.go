package swift

import (
	"context"
	"errors"

	"ferry/client"
	"ferry/client/internal/objstore"
)

// witness is a check by the MD5s of an object, or of the segments that a manifest names.
type witness struct {
	client.Check
	api      *api
	segments []segment
}

// FirstHand implements [client.Witness]. A manifest outlives its segments, so it asks for each.
func (w witness) FirstHand(ctx context.Context) (bool, error) {
	for _, part := range w.segments {
		name, err := objstore.ParseFile("check", part.Path)
		if err != nil {
			return false, nil
		}
		held, err := w.api.head(ctx, name)
		if errors.Is(err, client.ErrTemporary) {
			return false, err
		} else if err != nil || held.segmented() || held.etag() != part.MD5 {
			return false, nil
		}
	}
	return true, nil
}
