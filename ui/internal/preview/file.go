package preview

import (
	"context"
	"errors"
	"io"
	"strings"
	"sync"

	"ferry/client"
)

const (
	blockSize  = 64 << 10
	keptBlocks = 128
)

var errShrunk = errors.New("the file has become shorter; open it again")

// file is content that is read by range, with the latest blocks kept.
type file struct {
	size int64
	open func(ctx context.Context, offset, length int64) (io.ReadCloser, error)

	mu     sync.Mutex
	blocks map[int64][]byte
	order  []int64
}

func storedFile(store client.Store, path string, size int64) *file {
	return &file{size: size, open: func(ctx context.Context, offset, length int64) (io.ReadCloser, error) {
		return store.Open(ctx, path, offset, length)
	}}
}

func textFile(text string) *file {
	return &file{size: int64(len(text)), open: func(_ context.Context, offset, length int64) (io.ReadCloser, error) {
		return io.NopCloser(strings.NewReader(text[offset : offset+length])), nil
	}}
}

// fetch reads a range that lies inside the file, past the cache.
func (f *file) fetch(ctx context.Context, from, to int64) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	body, err := f.open(ctx, from, to-from)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	data := make([]byte, to-from)
	_, err = io.ReadFull(body, data)
	if err == io.EOF || err == io.ErrUnexpectedEOF { //nolint:errorlint // a wrapped one is a dropped connection
		err = errShrunk
	}
	return data, err
}

func (f *file) block(ctx context.Context, start int64) ([]byte, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if data, ok := f.blocks[start]; ok {
		return data, nil
	}
	data, err := f.fetch(ctx, start, min(start+blockSize, f.size))
	if err != nil {
		return nil, err
	}
	if f.blocks == nil {
		f.blocks = map[int64][]byte{}
	}
	f.blocks[start], f.order = data, append(f.order, start)
	if len(f.order) > keptBlocks {
		delete(f.blocks, f.order[0])
		f.order = f.order[1:]
	}
	return data, nil
}

// reader reads a file for one command. After an error it reads nothing, so
// that a whole page can be laid out with one check at the end.
type reader struct {
	*file
	ctx context.Context
	err error
}

// read returns what the file has of a range. The result must not be changed.
func (r *reader) read(from, to int64) []byte {
	var data []byte
	for from, to = max(from, 0), min(to, r.size); from < to && r.err == nil; {
		start := from - from%blockSize
		var block []byte
		if block, r.err = r.block(r.ctx, start); r.err != nil {
			return nil
		}
		part := block[from-start : min(to-start, blockSize)]
		if from += int64(len(part)); data == nil && from == to {
			return part
		}
		data = append(data, part...)
	}
	return data
}
