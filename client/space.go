package client

import "context"

// SpaceTeller tells how much more can be stored.
type SpaceTeller interface {
	// FreeSpace returns the bytes that can still be written below dir, as the
	// disk or a quota allows. Where no limit is told, it is [ErrUnsupported].
	FreeSpace(ctx context.Context, dir string) (int64, error)
}
