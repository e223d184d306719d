package client

import (
	"context"
	"time"
)

// LinkTimer is a [Linker] whose links have times of their own, which Stat does not show.
type LinkTimer interface {
	LinkTime(ctx context.Context, path string) (time.Time, error)
	SetLinkTime(ctx context.Context, path string, modTime time.Time) error
}
