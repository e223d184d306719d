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

// counter is written bytes, and tells how many.
type counter func(bytes int64)

func (c counter) Write(p []byte) (int, error) {
	c(int64(len(p)))
	return len(p), nil
}

const copyBufferSize = 128 << 10

// Hundreds of small files may be in flight, so theirs are smaller.
var (
	largeBuffers = sync.Pool{New: func() any { return new(make([]byte, copyBufferSize)) }}
	smallBuffers = sync.Pool{New: func() any { return new(make([]byte, copyBufferSize/8)) }}
)

// copyAll copies src, which has about size bytes.
func copyAll(dst io.Writer, src io.Reader, size int64) error {
	pool := &largeBuffers
	if size < copyBufferSize {
		pool = &smallBuffers
	}
	buffer := pool.Get().(*[]byte)
	defer pool.Put(buffer)
	_, err := io.CopyBuffer(struct{ io.Writer }{dst}, struct{ io.Reader }{src}, *buffer)
	return err
}

func hexSum(h hash.Hash) string { return hex.EncodeToString(h.Sum(nil)) }

// bothHashes is written what two hashes are to get, and gives each a core.
type bothHashes [2]io.Writer

func (b bothHashes) Write(p []byte) (int, error) {
	if len(p) < copyBufferSize/2 {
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
