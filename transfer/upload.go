package transfer

import (
	"bytes"
	"context"
	"crypto/md5"
	"crypto/sha256"
	"errors"
	"hash"
	"io"
	"sync/atomic"

	"ferry/client"
)

// An upload reads its source once, in order, to learn the checksums, and sends
// each chunk with its checksum so that the server can refuse damaged bytes.
// A chunk from a remote is kept in memory meanwhile, within this budget.
// Any other is read a second time as it is sent.
const (
	bufferBudget  = 64 << 20
	largestBuffer = bufferBudget / 2
)

// chunk is a file, or a piece of one, that is ready to send.
type chunk struct {
	offset int64
	source client.Source
	data   []byte // nil if it must be read again
	free   func()
}

// readChunk reads the next size bytes of content. whole says that this is all
// of the file, whose SHA-256 the witness will have.
func (f *file) readChunk(ctx context.Context, content *stream, size int64, w *witness, whole bool) (chunk, error) {
	c := chunk{offset: content.offset, source: client.Source{Size: size}, free: func() {}}
	sinks := []io.Writer{w}
	var sum hash.Hash
	_, byMD5 := f.store(f.To).(client.MD5Store)
	if byMD5 {
		sum = md5.New()
	} else if !whole {
		sum = sha256.New()
	}
	if sum != nil {
		sinks = append(sinks, sum)
	}
	var buffer *bytes.Buffer
	if w.vouched() && size <= largestBuffer {
		if err := f.queue.buffers.Acquire(ctx, size); err != nil {
			return c, err
		}
		c.free = func() { f.queue.buffers.Release(size) }
		buffer = bytes.NewBuffer(make([]byte, 0, size))
		sinks = append(sinks, buffer)
	}
	reading := io.LimitReader(content, size)
	if buffer == nil && !f.From.IsLocal() { // else it counts once, when it is sent
		reading = paced{reading, ctx, f.run}
	}
	if err := pour(io.MultiWriter(sinks...), reading); err != nil {
		c.free()
		return c, err
	}
	if buffer != nil {
		c.data = buffer.Bytes()
	}
	if byMD5 {
		c.source.MD5 = hexSum(sum)
	} else if !whole {
		c.source.SHA256 = hexSum(sum)
	}
	return c, nil
}

// sendChunk calls write until the server has the chunk intact.
func (f *file) sendChunk(ctx context.Context, c chunk, write func(client.Source) error) error {
	var counted atomic.Int64
	c.source.Open = func(ctx context.Context) (io.ReadCloser, error) {
		f.meter.adjust(-counted.Swap(0))
		body, err := f.reopen(ctx, c)
		if err != nil {
			return nil, err
		}
		return struct {
			io.Reader
			io.Closer
		}{metered{&exactly{body, c.source.Size}, ctx, f, &counted}, body}, nil
	}
	involved := []client.Location{f.To}
	if c.data == nil {
		involved = append(involved, f.From)
	}
	return f.try(ctx, func() error {
		err := f.blameSource(ctx, write(c.source))
		if err != nil {
			f.meter.adjust(-counted.Swap(0))
		}
		return err
	}, involved...)
}

func (f *file) reopen(ctx context.Context, c chunk) (io.ReadCloser, error) {
	if c.data != nil {
		return io.NopCloser(bytes.NewReader(c.data)), nil
	}
	return f.store(f.From).Open(ctx, f.From.Path, c.offset, c.source.Size)
}

// exactly fails if its reader ends early, which means that the file has shrunk.
type exactly struct {
	io.Reader
	left int64
}

func (e *exactly) Read(p []byte) (int, error) {
	n, err := e.Reader.Read(p)
	if e.left -= int64(n); errors.Is(err, io.EOF) && e.left > 0 {
		err = errSourceChanged
	}
	return n, err
}

// put uploads the file in one request.
func (f *file) put(ctx context.Context) (written client.Entry, err error) {
	if err := f.discardPartial(ctx); err != nil { // of an attempt with another threshold
		return written, err
	}
	leave, err := f.streams.enter(ctx)
	if err != nil {
		return written, err
	}
	defer leave()
	witness, err := f.newWitness(ctx)
	if err != nil {
		return written, err
	}
	content := f.stream(ctx, f.From, 0, f.source.Size)
	defer content.close()
	c, err := f.readChunk(ctx, content, f.source.Size, witness, true)
	if err != nil {
		return written, err
	}
	defer c.free()
	if f.record.SHA256, err = witness.verify(ctx); err != nil {
		return written, err
	}
	c.source.SHA256, c.source.ModTime, c.source.Replace = f.record.SHA256, f.source.ModTime, f.target != nil
	f.save()
	if f.target != nil {
		if err := f.checkTargetAsDecided(ctx); err != nil {
			return written, err
		}
	}
	err = f.sendChunk(ctx, c, func(src client.Source) (err error) {
		written, err = f.store(f.To).Put(ctx, f.To.Path, src)
		return err
	})
	return written, err
}
