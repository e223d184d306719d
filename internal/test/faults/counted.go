package faults

import (
	"context"
	"io"
	"sync/atomic"

	"ferry/internal/policy"
)

// Counted is a Store that adds up the bytes that are asked of it.
type Counted struct {
	policy.Store
	Bytes *atomic.Int64
}

// Open counts the length that it is given.
func (c Counted) Open(ctx context.Context, path string, offset, length int64) (io.ReadCloser, error) {
	c.Bytes.Add(length)
	return c.Store.Open(ctx, path, offset, length)
}
