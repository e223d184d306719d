package volume

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"os"
	"strings"
	"sync"

	"ferry/internal/base/sysfile"
)

const (
	bufferSize     = 256 << 10
	writebackEvery = 4 << 20
)

var buffers = sync.Pool{New: func() any { return new([bufferSize]byte) }}

// Copy is [io.Copy] with a large buffer, that stops when ctx ends.
func Copy(ctx context.Context, w io.Writer, r io.Reader) (int64, error) {
	buffer := buffers.Get().(*[bufferSize]byte)
	defer buffers.Put(buffer)
	return io.CopyBuffer(struct{ io.Writer }{w}, stoppable{ctx, r}, buffer[:])
}

type stoppable struct {
	ctx context.Context
	r   io.Reader
}

func (s stoppable) Read(p []byte) (int, error) {
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	return s.r.Read(p)
}

// Content is the size and checksum of what was written.
type Content struct {
	Size   int64
	SHA256 string
}

// Verify compares the content with the checksum that a client gave, if any.
func (c Content) Verify(want string) error {
	if want != "" && !strings.EqualFold(want, c.SHA256) {
		return ErrChecksum
	}
	return nil
}

// Fill writes r into f from offset on. The caller flushes f.
func Fill(ctx context.Context, f *os.File, offset int64, r io.Reader) (Content, error) {
	sum := sha256.New()
	size, err := Copy(ctx, io.MultiWriter(sum, &sysfile.Appender{File: f, End: offset, Step: writebackEvery}), r)
	return Content{size, hex.EncodeToString(sum.Sum(nil))}, Classify(err)
}
