package sftp

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"math"
	"slices"
	"strings"
	"sync"

	"ferry/client"
	"ferry/client/sftp/internal/wire"
	"ferry/internal/base/pin"
)

const (
	// A reader asks this far ahead at first, and further each time that it has to wait.
	firstWindow = 512 << 10
	// The readers of large files share this much.
	allWindows = 24 << 20
	// Reading this much is worth another connection.
	bytesPerConn = 2 << 20
)

// Open implements [client.Store]. A long read goes over several connections.
func (s *Store) Open(ctx context.Context, p string, offset, length int64) (io.ReadCloser, error) {
	version := pin.Version(ctx)
	r, err := s.open(ctx, p, offset, length, version != "")
	if err != nil {
		return nil, failure("read", p, err)
	}
	if version != "" && !strings.HasPrefix(version, stamp(r.attrs)) {
		_ = r.Close()
		return nil, &client.Error{Op: "read", Path: p, Kind: client.ErrChanged}
	}
	return r, nil
}

func (s *Store) open(ctx context.Context, p string, offset, length int64, knownFile bool) (*reader, error) {
	c, release, err := s.pool.take(ctx)
	if err != nil {
		return nil, err
	}
	file := s.onServer(c, p)
	if !knownFile { // opening a FIFO would hang the connection
		if attrs, err := c.Stat(file).Attrs(ctx); err != nil || !attrs.IsFile() {
			release()
			return nil, cmp.Or(err, errors.New("not a plain file"))
		}
	}
	first := newLane(c, file, release)
	r := &reader{store: s, path: p, file: file, lanes: []*lane{first}, next: offset, end: math.MaxInt64, block: c.block, window: firstWindow}
	if r.attrs, err = first.settle(ctx); err != nil {
		first.close()
		return nil, err
	}
	r.ctx, r.cancel = context.WithCancel(ctx)
	if length != client.ToEnd && length < r.end-offset {
		r.end = offset + length
	}
	if r.large = r.left() > firstWindow; r.large {
		s.readers.Add(1)
	}
	return r, nil
}

// lane is a file that is open, or being opened, on one connection.
type lane struct {
	conn             *conn
	release          func()
	opening, looking *wire.Call // nil once it is settled
	handle           string
	usable           bool
}

func newLane(c *conn, file string, release func()) *lane {
	return &lane{conn: c, release: release, opening: c.Open(file, wire.ForReading, wire.Attrs{}), looking: c.Stat(file)}
}

func (l *lane) settle(ctx context.Context) (attrs wire.Attrs, err error) {
	l.handle, err = l.opening.Handle(ctx)
	if l.opening = nil; err == nil {
		attrs, err = l.looking.Attrs(ctx)
	}
	l.usable = err == nil
	return attrs, err
}

func (l *lane) close() {
	if l.opening != nil {
		l.opening.Abandon()
	} else if l.handle != "" {
		l.conn.CloseHandle(l.handle)
	}
	l.release()
}

// reader keeps many reads in flight, each on the connection that has least to do.
type reader struct {
	ctx        context.Context
	cancel     context.CancelFunc
	store      *Store
	path, file string
	attrs      wire.Attrs
	large      bool

	mu        sync.Mutex
	lanes     []*lane
	next, end int64 // of what is still to be asked for
	block     int
	window    int
	asked     []request
	data      []byte
	err       error
}

type request struct {
	*wire.Call
	offset int64
	size   int
}

// left is how much is still to be asked for, unless the file has grown.
func (r *reader) left() int64 { return min(r.end, r.attrs.Size) - r.next }

func (r *reader) Read(p []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.data) == 0 && r.err == nil {
		if r.err = r.receive(); r.err != io.EOF { //nolint:errorlint // readers end with this very value
			r.err = failure("read", r.path, r.err)
		}
	}
	if len(r.data) == 0 {
		return 0, r.err
	}
	n := copy(p, r.data)
	r.data = r.data[n:]
	return n, nil
}

func (r *reader) receive() error {
	if r.askAhead(); len(r.asked) == 0 {
		return io.EOF
	}
	head := r.asked[0]
	if !head.Answered() {
		r.window = max(min(2*r.window, allWindows/int(max(r.store.readers.Load(), 2))), firstWindow)
	}
	data, err := head.Data(r.ctx)
	switch {
	case wire.CodeOf(err) == wire.EOF:
		return io.EOF
	case err != nil:
		return err
	case len(data) == 0 || len(data) > head.size:
		return errors.New("the server sends other bytes than it is asked for")
	case len(data) < head.size:
		r.asked[0] = r.ask(head.offset+int64(len(data)), head.size-len(data))
		r.block = min(r.block, max(len(data), 4<<10))
	default:
		r.asked = r.asked[1:]
	}
	r.data = data
	return nil
}

func (r *reader) askAhead() {
	if r.large {
		r.addLanes()
	}
	// Past the size that it had, one read at a time finds the file's end.
	for r.next < r.end && len(r.asked)*r.block < r.window && (r.next <= r.attrs.Size || len(r.asked) == 0) {
		size := min(int64(r.block), r.end-r.next)
		if r.left() > 0 {
			size = min(size, r.left())
		}
		r.asked = append(r.asked, r.ask(r.next, int(size)))
		r.next += size
	}
}

func (r *reader) ask(offset int64, size int) request {
	best := r.lanes[0]
	for _, l := range r.lanes[1:] {
		if l.usable && (l.conn.Load() < best.conn.Load() || r.store.pool.spares(best.conn)) {
			best = l
		}
	}
	return request{best.conn.Read(best.handle, offset, size), offset, size}
}

func (r *reader) addLanes() {
	for _, l := range r.lanes {
		if l.opening != nil && l.opening.Answered() && l.looking.Answered() {
			attrs, _ := l.settle(r.ctx) // the other lanes do without it
			l.usable = l.usable && stamp(attrs) == stamp(r.attrs)
		}
	}
	pool := r.store.pool
	for r.left() > firstWindow {
		c := pool.takeOther(int(r.store.readers.Load()+min(r.left()/bytesPerConn, 64)), func(c *conn) bool {
			return slices.ContainsFunc(r.lanes, func(l *lane) bool { return l.conn == c })
		})
		if c == nil {
			return
		}
		r.lanes = append(r.lanes, newLane(c, r.file, func() { pool.release(c) }))
	}
}

func (r *reader) Close() error {
	r.cancel()
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, l := range r.lanes {
		l.close()
	}
	if r.large {
		r.store.readers.Add(-1)
	}
	r.lanes, r.large, r.asked, r.data, r.err = nil, false, nil, nil, fs.ErrClosed
	return nil
}
