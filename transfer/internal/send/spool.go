package send

import (
	"bytes"
	"context"
	"crypto/md5"
	"crypto/sha256"
	"fmt"
	"hash"
	"io"
	"math"
	"os"
	"sync"

	"golang.org/x/sync/semaphore"

	"ferry/client"
)

// spool holds a part of a stream until the target has it: in memory, or if it
// is too large for that, in a temporary file.
type spool struct {
	data     []byte
	file     *os.File
	size     int64
	sha, md5 hash.Hash
	release  func()
}

// newSpool waits until there is memory for that many bytes.
func newSpool(ctx context.Context, memory *semaphore.Weighted, size int64) (*spool, error) {
	if size > largestBuffer {
		size = 0
	}
	if err := memory.Acquire(ctx, size); err != nil {
		return nil, err
	}
	p := &spool{data: make([]byte, 0, size), sha: sha256.New(), md5: md5.New()}
	p.release = sync.OnceFunc(func() {
		if p.data = nil; p.file != nil {
			_ = p.file.Close()
			_ = os.Remove(p.file.Name())
		}
		memory.Release(size)
	})
	return p, nil
}

// fill reads up to size bytes more, and reports whether the content ended before that.
func (p *spool) fill(content io.Reader, size int64) (ended bool, err error) {
	n, err := io.Copy(io.MultiWriter(p, p.sha, p.md5), io.LimitReader(content, size))
	return n < size, err
}

func (p *spool) fillRest(content io.Reader) (bool, error) { return p.fill(content, math.MaxInt64) }

func (p *spool) Write(more []byte) (n int, err error) {
	if p.size += int64(len(more)); p.file == nil && len(p.data)+len(more) <= cap(p.data) {
		p.data = append(p.data, more...)
		return len(more), nil
	}
	if p.file == nil {
		if p.file, err = os.CreateTemp("", "ferry-piece-"); err == nil {
			_ = os.Remove(p.file.Name()) // where an open file can go, a kill leaves nothing
			_, err = p.file.Write(p.data)
		}
	}
	if err == nil {
		n, err = p.file.Write(more)
	}
	if err != nil {
		err = fmt.Errorf("a part of the stream could not be kept in the temporary folder; set TMPDIR to one with room: %w", err)
	}
	return n, err
}

func (p *spool) source() client.Source {
	var content io.ReaderAt = bytes.NewReader(p.data)
	if p.file != nil {
		content = p.file
	}
	size := p.size
	return client.Source{Size: size, SHA256: hexSum(p.sha), MD5: hexSum(p.md5), Open: func(context.Context) (io.ReadCloser, error) {
		return io.NopCloser(io.NewSectionReader(content, 0, size)), nil
	}}
}
