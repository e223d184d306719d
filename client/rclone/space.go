package rclone

import (
	"context"

	"ferry/client"
	"ferry/client/rclone/internal/rc"
)

// FreeSpace implements [client.SpaceTeller], for the remote as a whole.
func (s *Store) FreeSpace(ctx context.Context, dir string) (_ int64, err error) {
	defer describe(&err, "measure", dir)
	t, err := s.traits(ctx)
	if err != nil {
		return 0, err
	}
	var usage struct{ Free *int64 }
	if t.Features.About {
		err = s.call(ctx, "operations/about", rc.Params{"fs": rc.Root}, &usage)
	}
	if err != nil {
		return 0, err
	} else if usage.Free == nil {
		return 0, client.ErrUnsupported
	}
	return *usage.Free, nil
}
