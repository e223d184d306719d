package client

import (
	"bytes"
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"io/fs"
	"time"
)

// Source is content to be written. Its checksums are known before it is sent,
// so a server can refuse damaged bytes before they replace anything.
type Source struct {
	Size    int64
	ModTime time.Time
	Mode    fs.FileMode // for a Store that has permissions; zero keeps those of a replaced file
	SHA256  string      // lower-case hex; left out for the pieces of an [MD5Store]
	MD5     string      // lower-case hex; needed only by an [MD5Store]

	// ContentType, if set, takes the place of an object store's guess by the name.
	ContentType string

	// Replace allows an existing file to be overwritten. Without it, a Store
	// that can tell at no extra cost refuses with [ErrExists].
	Replace bool

	// Open reads the content from its start, as often as needed.
	Open func(ctx context.Context) (io.ReadCloser, error)
}

// Bytes returns a Source that reads data.
func Bytes(data []byte, modTime time.Time) Source {
	sha, md := sha256.Sum256(data), md5.Sum(data)
	return Source{
		Size:    int64(len(data)),
		ModTime: modTime,
		SHA256:  hex.EncodeToString(sha[:]),
		MD5:     hex.EncodeToString(md[:]),
		Open: func(context.Context) (io.ReadCloser, error) {
			return io.NopCloser(bytes.NewReader(data)), nil
		},
	}
}
