package send

import (
	"bytes"
	"context"
	"crypto/md5"
	"crypto/sha256"
	"hash"
	"io"
	"sync/atomic"

	"ferry/client"
	"ferry/transfer/internal/limit"
)

// An upload reads its source once, in order, to learn the checksums, and sends
// each chunk with its checksum so that the server can refuse damaged bytes.
// A chunk from a remote is kept in memory meanwhile, within BufferBudget.
// Any other is read a second time as it is sent.
const (
	BufferBudget  = 64 << 20
	largestBuffer = BufferBudget / 2
)

// chunk is a file, or a piece of one, that is ready to send.
type chunk struct {
	offset int64
	source client.Source
	data   []byte // nil if it must be read again
	free   func()
}

// chunker cuts a source into chunks of one size.
type chunker struct {
	sender   *Sender
	file     File
	verifier *verifier
	content  io.ReadCloser
	size     int64
	offset   int64
	buffered bool
}

func (s *Sender) newChunker(ctx context.Context, f File, size int64) (c *chunker, err error) {
	c = &chunker{sender: s, file: f, size: size}
	if c.verifier, err = f.Source.newVerifier(ctx); err != nil {
		return nil, err
	}
	if c.buffered = c.verifier.vouched() && size <= largestBuffer; c.buffered {
		ctx = limit.Exempt(ctx)
	}
	c.content, err = f.Source.open(f.Source.unlessRemote(ctx), 0)
	return c, err
}

// next reads a chunk. whole says that it is all of the file, whose SHA-256 the verifier will have.
func (c *chunker) next(ctx context.Context, whole bool) (chunk, error) {
	size := min(c.size, c.file.Source.Size-c.offset)
	next := chunk{offset: c.offset, source: client.Source{Size: size}, free: func() {}}
	sinks := []io.Writer{c.verifier}
	var sum hash.Hash
	field := &next.source.SHA256
	if c.sender.Calls.Facts(c.file.To).VerifiesByMD5 {
		sum, field = md5.New(), &next.source.MD5
	} else if !whole {
		sum = sha256.New()
	}
	if sum != nil {
		sinks = append(sinks, sum)
	}
	var buffer *bytes.Buffer
	if c.buffered {
		if err := c.sender.Buffers.Acquire(ctx, size); err != nil {
			return next, err
		}
		next.free = func() { c.sender.Buffers.Release(size) }
		buffer = bytes.NewBuffer(make([]byte, 0, size))
		sinks = append(sinks, buffer)
	}
	if err := copyAll(io.MultiWriter(sinks...), io.LimitReader(c.content, size)); err != nil {
		next.free()
		return next, err
	}
	if c.offset += size; buffer != nil {
		next.data = buffer.Bytes()
	}
	if sum != nil {
		*field = hexSum(sum)
	}
	return next, nil
}

// sendChunk calls write until the server has the chunk intact.
func (s *Sender) sendChunk(ctx context.Context, f File, c chunk, write func(client.Source) error) error {
	var counted atomic.Int64
	count := counter(func(n int64) { counted.Add(n); f.Meter.Add(n) })
	c.source.Open = func(ctx context.Context) (body io.ReadCloser, err error) {
		f.Meter.Add(-counted.Swap(0))
		if body = io.NopCloser(bytes.NewReader(c.data)); c.data == nil {
			if body, err = s.Calls.Once(f.Source.At).Open(limit.Exempt(ctx), f.Source.At.Path, c.offset, c.source.Size); err != nil {
				return nil, err
			}
		}
		return struct {
			io.Reader
			io.Closer
		}{io.TeeReader(&exactly{body, c.source.Size}, count), body}, nil
	}
	involved := []client.Location{f.To}
	if c.data == nil {
		involved = append(involved, f.Source.At)
	}
	return s.Calls.Try(ctx, func() error {
		err := f.Source.blame(ctx, write(c.source))
		if err != nil {
			f.Meter.Add(-counted.Swap(0))
		}
		return err
	}, involved...)
}
