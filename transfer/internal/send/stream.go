package send

import (
	"cmp"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"sync"
)

// exactly fails if its reader ends early, which means that the file has shrunk.
type exactly struct {
	io.ReadCloser
	left int64
}

func (e *exactly) Read(p []byte) (int, error) {
	n, err := e.ReadCloser.Read(p)
	if e.left -= int64(n); errors.Is(err, io.EOF) && e.left > 0 {
		err = ErrSourceChanged
	}
	return n, err
}

// Counter is written bytes, and tells how many.
type Counter func(bytes int64)

func (c Counter) Write(p []byte) (int, error) {
	c(int64(len(p)))
	return len(p), nil
}

// Hundreds of small files may be in flight, so their buffers are small. Waking
// a second core pays only for a long stretch of hashing.
const smallBuffer, usualBuffer, hashingBuffer = 16 << 10, 128 << 10, 1 << 20

var buffers = map[int]*sync.Pool{smallBuffer: {}, usualBuffer: {}, hashingBuffer: {}}

// copyAll copies src, which has about size bytes.
func copyAll(dst io.Writer, src io.Reader, size int64) error {
	length := usualBuffer
	if _, twoCores := dst.(bothHashes); twoCores && size >= 4*hashingBuffer {
		length = hashingBuffer
	} else if size < usualBuffer {
		length = smallBuffer
	}
	buffer, _ := buffers[length].Get().(*[]byte)
	if buffer == nil {
		buffer = new(make([]byte, length))
	}
	defer buffers[length].Put(buffer)
	_, err := io.CopyBuffer(struct{ io.Writer }{dst}, struct{ io.Reader }{src}, *buffer)
	return err
}

func hexSum(h hash.Hash) string { return hex.EncodeToString(h.Sum(nil)) }

// bothHashes is written what two hashes are to get, and gives each a core.
type bothHashes [2]io.Writer

func (b bothHashes) Write(p []byte) (int, error) {
	if len(p) < usualBuffer/2 {
		return io.MultiWriter(b[:]...).Write(p)
	}
	other := make(chan error)
	go func() {
		_, err := b[1].Write(p)
		other <- err
	}()
	_, err := b[0].Write(p)
	return len(p), cmp.Or(err, <-other)
}
