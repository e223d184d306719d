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

// An upload reads its source to learn the checksums, and sends each chunk with
// its checksum so that the server can refuse damaged bytes. Chunks from a remote
// are fetched side by side and kept in memory meanwhile, within BufferBudget.
// Any other is read a second time as it is sent.
const (
	BufferBudget  = 64 << 20
	largestBuffer = BufferBudget / 2
)

// chunk is a file, or a piece of one.
type chunk struct {
	offset int64
	source client.Source
	data   []byte // nil if it must be read again

	after, verified chan struct{} // close when the verifier has had the chunk before, and this one
}

// chunker cuts a source into chunks of one size.
type chunker struct {
	sender   *Sender
	file     File
	verifier *verifier
	size     int64
	offset   int64
	buffered bool
	last     chan struct{}
}

func (s *Sender) newChunker(ctx context.Context, f File, size int64) (*chunker, error) {
	v, err := f.Source.newVerifier(ctx)
	c := &chunker{sender: s, file: f, verifier: v, size: size, buffered: v.vouched() && size <= largestBuffer, last: make(chan struct{})}
	close(c.last)
	return c, err
}

// next waits until the link has room for the next chunk, which is yet to be read.
func (c *chunker) next(ctx context.Context) (next *chunk, done func(), err error) {
	size, budget := min(c.size, c.file.Source.Size-c.offset), int64(0)
	leave, err := c.sender.Link.Streams.Enter(ctx, size) // first, so that no buffer is held while waiting
	if err != nil {
		return nil, nil, err
	}
	if c.buffered {
		budget = size
	}
	if err := c.sender.Buffers.Acquire(ctx, budget); err != nil {
		leave()
		return nil, nil, err
	}
	next = &chunk{offset: c.offset, source: client.Source{Size: size}, after: c.last, verified: make(chan struct{})}
	c.offset, c.last = c.offset+size, next.verified
	return next, func() { c.sender.Buffers.Release(budget); leave() }, nil
}

// read gives the chunk its checksum, and in its turn shows it to the verifier.
func (c *chunker) read(ctx context.Context, next *chunk, whole bool) error {
	source, size := c.file.Source, next.source.Size
	var sum hash.Hash
	field, sink := &next.source.SHA256, io.Writer(c.verifier)
	if c.sender.Calls.Facts(c.file.To).VerifiesByMD5 {
		sum, field = md5.New(), &next.source.MD5
	} else if !whole { // else the verifier has it
		sum = sha256.New()
	}
	if sum != nil {
		sink = bothHashes{sum, sink}
	}
	if source.packed() {
		if err := limit.Await(ctx, next.after); err != nil {
			return err
		}
	}
	if c.buffered {
		buffer := bytes.NewBuffer(make([]byte, 0, size))
		if err := source.copyTo(limit.Exempt(ctx), buffer, next.offset, size); err != nil {
			return err
		}
		next.data = buffer.Bytes()
	}
	if err := limit.Await(ctx, next.after); err != nil {
		return err
	}
	if c.buffered {
		_, _ = sink.Write(next.data) // hashes do not fail
	} else if err := source.copyTo(source.unlessRemote(ctx), sink, next.offset, size); err != nil {
		return err
	}
	if close(next.verified); sum != nil {
		*field = hexSum(sum)
	}
	return nil
}

// sendChunk calls write until the server has the chunk intact.
func (s *Sender) sendChunk(ctx context.Context, f File, c *chunk, write func(client.Source) error) error {
	var counted atomic.Int64
	count := Counter(func(n int64) { counted.Add(n); f.Meter.Add(n) })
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
