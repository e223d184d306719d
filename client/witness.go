package client

import "context"

// Witness is a [Check] that can tell whether other content is the file's,
// without the file being read.
type Witness interface {
	Check
	// FirstHand reports whether the server itself made the checksum, by a
	// cryptographic hash, from bytes that it still holds.
	FirstHand(ctx context.Context) (bool, error)
}
