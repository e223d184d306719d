package archive

import (
	"cmp"
	"context"
	"errors"
	"io"
	"time"

	"ferry/client"
	"ferry/internal/base/pin"
	"ferry/internal/base/toll"
)

// Reading on makes the blocks grow, for as long as they come quickly.
const (
	leastBlock, mostBlock, mostLocalBlock = 32 << 10, 8 << 20, 256 << 10
	quickBlock                            = time.Second
)

// file is one version of an archive's file.
type file struct {
	store client.Store
	at    client.Location
	client.Entry
}

func (f *file) is(now client.Entry) bool {
	return now.Size == f.Size && now.ModTime.Equal(f.ModTime) && now.Version == f.Version
}

func (f *file) checkUnchanged(ctx context.Context) error {
	now, err := f.store.Stat(ctx, f.at.Path)
	if err == nil && !f.is(now) {
		return errors.New("the archive was changed while it was being read; try again")
	}
	return err
}

// window reads a file by blocks, so that no request is left open between two
// calls. Whoever uses it sets ctx.
type window struct {
	ctx  context.Context
	file *file
	// unguarded content has no checksum that would show a change of the file.
	unguarded bool

	block    []byte
	start    int64
	tookLong bool
	position int64 // of Read
	failure  error // of the Store, which a library may disguise
}

func (w *window) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) && err == nil {
		var got int
		got, err = w.readSome(p[n:], offset+int64(n))
		n += got
	}
	return n, err
}

func (w *window) Read(p []byte) (int, error) {
	n, err := w.readSome(p, w.position)
	w.position += int64(n)
	return n, err
}

func (w *window) Seek(offset int64, whence int) (int64, error) {
	w.position = offset + map[int]int64{io.SeekCurrent: w.position, io.SeekEnd: w.file.Size}[whence]
	return w.position, nil
}

func (w *window) readSome(p []byte, offset int64) (int, error) {
	if offset < 0 || offset >= w.file.Size {
		return 0, io.EOF
	}
	if offset < w.start || offset >= w.start+int64(len(w.block)) {
		if w.failure = w.fetch(offset); w.failure != nil {
			w.block = nil
			return 0, w.failure
		}
	}
	return copy(p, w.block[offset-w.start:]), nil
}

func (w *window) fetch(offset int64) error {
	size, most := int64(len(w.block)), int64(mostBlock)
	if w.file.at.Outermost().IsLocal() {
		most = mostLocalBlock
	}
	switch gap := offset - w.start - size; {
	case gap < 0 || gap > leastBlock:
		size = leastBlock
	case !w.tookLong:
		size *= 2
	}
	size = min(max(size, leastBlock), most, w.file.Size-offset)
	if int64(cap(w.block)) < size {
		w.block = make([]byte, size)
	}
	w.block, w.start = w.block[:size], offset
	began := time.Now()
	err := w.fill()
	if w.tookLong = time.Since(began) > quickBlock; err == nil && w.unguarded {
		err = w.file.checkUnchanged(w.ctx)
	}
	return err
}

func (w *window) fill() error {
	body, err := w.file.store.Open(pin.To(w.ctx, w.file.Version), w.file.at.Path, w.start, int64(len(w.block)))
	if err != nil {
		return err
	}
	defer body.Close()
	for rest := w.block; len(rest) > 0 && err == nil; {
		var n int
		n, err = io.ReadFull(body, rest[:min(len(rest), leastBlock)])
		if rest = rest[n:]; err == nil && !w.file.at.InArchive() {
			err = toll.Pay(w.ctx, n)
		}
	}
	if err == io.EOF || err == io.ErrUnexpectedEOF { //nolint:errorlint // ReadFull's own, not those of a broken connection
		return cmp.Or[error](w.file.checkUnchanged(w.ctx), client.ErrChanged)
	}
	return err
}

// borrowed is a file for a library that keeps one reader for all its callers.
type borrowed struct {
	turn   chan struct{}
	window *window
}

func newBorrowed() *borrowed { return &borrowed{turn: make(chan struct{}, 1)} }

func (b *borrowed) ReadAt(p []byte, offset int64) (int, error) { return b.window.ReadAt(p, offset) }

// through makes the library read through w during use.
func (b *borrowed) through(w *window, use func() error) error {
	select {
	case b.turn <- struct{}{}:
	case <-w.ctx.Done():
		w.failure = w.ctx.Err()
		return w.failure
	}
	defer func() { b.window = nil; <-b.turn }()
	b.window = w
	return use()
}
