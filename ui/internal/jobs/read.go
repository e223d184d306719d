package jobs

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"

	"ferry/client"
	"ferry/transfer"
)

// Read writes a file's content to w as a job would read it, and returns its
// SHA-256. It waits for a remote that is away until ctx ends, so the user must
// have a way to end that.
func (t *Tracker) Read(ctx context.Context, loc client.Location, w io.Writer) (string, error) {
	sum := sha256.New()
	if err := t.Queue.Fetch(ctx, loc, io.MultiWriter(sum, w)); err != nil {
		return "", errors.New(Reason(transfer.Failure{Location: loc, Err: err}))
	}
	return hex.EncodeToString(sum.Sum(nil)), nil
}

// Checksum returns a file's SHA-256, and reads it only if its Store does not know that.
func (t *Tracker) Checksum(ctx context.Context, loc client.Location) (string, error) {
	if entry, err := t.env.Stat(ctx, loc); err != nil || entry.SHA256 != "" {
		return entry.SHA256, err
	}
	return t.Read(ctx, loc, io.Discard)
}
