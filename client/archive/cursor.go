package archive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"sync"
	"time"
)

const (
	mostParked = 4
	parkedFor  = time.Minute
	// Members up to this size are kept whole, so that they can be read again.
	mostKept = 2 << 20
)

// A decoder gives the content of members.
type decoder interface {
	// open returns a member's content from some offset up to the wanted one.
	open(m *member, wanted int64) (content io.Reader, offset int64, err error)
	// reaches reports whether open can still get to the member.
	reaches(m *member) bool
}

// cursor is a place in an archive's content. Compressed content can only be
// read forwards, so one that is done with is parked for the next reader.
type cursor struct {
	window  *window
	decoder decoder

	member  *member
	content io.Reader
	offset  int64
	crc     uint32
	summed  bool   // crc covers the member from its start
	kept    []byte // the whole member, verified
	broken  bool
}

// cursors are those that are parked.
type cursors struct {
	file       *file
	newDecoder func(*window) decoder

	mu     sync.Mutex
	parked []*cursor
	expiry *time.Timer
}

// take returns the suitable cursor that has come furthest, or a new one.
func (p *cursors) take(ctx context.Context, suits func(*cursor) bool) (best *cursor) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, c := range p.parked {
		if suits(c) && (best == nil || cmp.Or(c.number()-best.number(), cmp.Compare(c.offset, best.offset)) > 0) {
			best = c
		}
	}
	if p.parked = slices.DeleteFunc(p.parked, func(c *cursor) bool { return c == best }); best == nil {
		best = &cursor{window: &window{file: p.file}}
		best.decoder = p.newDecoder(best.window)
	}
	best.window.ctx = ctx
	return best
}

func (p *cursors) park(c *cursor) {
	if c.broken {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.parked = append(p.parked, c); len(p.parked) > mostParked {
		p.parked = slices.Delete(p.parked, 0, 1)
	}
	if p.expiry == nil {
		p.expiry = time.AfterFunc(parkedFor, func() {
			p.mu.Lock()
			defer p.mu.Unlock()
			p.parked = nil
		})
	}
	p.expiry.Reset(parkedFor)
}

// at returns a cursor at that offset of a member.
func (p *cursors) at(ctx context.Context, m *member, offset int64) (*cursor, error) {
	if m.problem != nil {
		return nil, m.problem
	}
	c := p.take(ctx, func(c *cursor) bool { return c.holds(m, offset) || c.decoder.reaches(m) })
	return c, c.guard(func() error { return c.seek(m, offset) })
}

func (c *cursor) number() int {
	if c.member == nil {
		return -1
	}
	return c.member.number
}

func (c *cursor) holds(m *member, offset int64) bool {
	return c.member == m && (c.kept != nil || c.content != nil && (c.offset == offset || c.offset < offset && !m.seekable))
}

func (c *cursor) seek(m *member, offset int64) (err error) {
	if !c.holds(m, offset) {
		wanted := offset
		if m.Size <= mostKept {
			wanted = 0
		}
		c.member, c.kept, c.crc = m, nil, 0
		if c.content, c.offset, err = c.decoder.open(m, wanted); err != nil {
			return err
		}
		if c.summed = c.offset == 0; m.Size <= mostKept {
			whole := make([]byte, m.Size)
			if err := c.decode(whole); err != nil {
				return err
			}
			c.kept = whole
		}
	}
	for skipped := []byte(nil); c.kept == nil && c.offset < offset && err == nil; {
		skipped = slices.Grow(skipped, leastBlock)[:0]
		err = cmp.Or(c.decode(skipped[:min(leastBlock, offset-c.offset)]), c.window.ctx.Err())
	}
	c.offset = offset
	return err
}

// decode fills p, and at the member's end tests what it has been.
func (c *cursor) decode(p []byte) error {
	m := c.member
	if _, err := io.ReadFull(c.content, p); err != nil {
		return err
	}
	if c.offset += int64(len(p)); m.hasCRC {
		c.crc = crc32.Update(c.crc, crc32.IEEETable, p)
	}
	if c.offset < m.Size {
		return nil
	}
	if n, _ := io.ReadFull(c.content, make([]byte, 1)); n > 0 {
		return refusal(fmt.Sprintf("it unpacks to more than the %d bytes that the archive states, so it is refused", m.Size))
	} else if m.hasCRC && c.summed && c.crc != m.crc {
		return errors.New("its checksum does not match")
	}
	return nil
}

// guard runs a step of decoding, after whose failure the cursor is of no use.
func (c *cursor) guard(step func() error) error {
	err := c.window.explain(step)
	c.broken = c.broken || err != nil
	return err
}

// refusal is a fault that explains itself.
type refusal string

func (r refusal) Error() string { return string(r) }

// damage is a fault in the archive's bytes.
type damage struct{ cause error }

func (d damage) cutShort() bool {
	return errors.Is(d.cause, io.EOF) || errors.Is(d.cause, io.ErrUnexpectedEOF)
}

func (d damage) Error() string {
	if d.cutShort() {
		return "the archive is damaged: the data ends too early"
	}
	return "the archive is damaged: " + d.cause.Error()
}

// explain runs a library, and tells the Store's failures from the archive's faults.
func (w *window) explain(step func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = damage{fmt.Errorf("%v", cause)}
		}
	}()
	w.failure = nil
	err = step()
	if _, refused := errors.AsType[refusal](err); refused || err == nil {
		return err
	} else if outside := cmp.Or(w.failure, w.ctx.Err()); outside != nil {
		return outside
	}
	return cmp.Or[error](w.file.checkUnchanged(w.ctx), damage{err})
}

// reader is an opened member. It holds back the last bytes of one that is wrong.
type reader struct {
	cursor *cursor
	pool   *cursors
	path   string
	left   int64
	err    error
}

func (r *reader) Read(p []byte) (int, error) {
	if r.err != nil || r.left == 0 {
		return 0, cmp.Or(r.err, io.EOF)
	}
	c := r.cursor
	if p = p[:min(int64(len(p)), r.left)]; c.kept != nil {
		c.offset += int64(copy(p, c.kept[c.offset:]))
	} else if r.err = failure("read", r.path, c.guard(func() error { return c.decode(p) })); r.err != nil {
		return 0, r.err
	}
	r.left -= int64(len(p))
	return len(p), nil
}

func (r *reader) Close() error {
	if r.cursor != nil {
		r.pool.park(r.cursor)
	}
	r.cursor, r.err = nil, io.ErrClosedPipe
	return nil
}
