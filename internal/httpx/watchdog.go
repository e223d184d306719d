package httpx

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// Less than this within the stall time is a trickle, not a slow link.
	realProgress = 512
	// A server may need time to flush what it was sent before it replies.
	slowestFlush  = 10 << 20 // bytes a second
	checksPerSpan = 10
)

var errStalled = errors.New("stalled")

// A watchdog cancels a request that waits on the network without progress.
// Time that the request spends waiting on its caller does not count, so a rate
// limit or a slow disk is never taken for a stall.
type watchdog struct {
	ctx    context.Context
	cancel context.CancelCauseFunc
	req    *http.Request
	limit  time.Duration

	mu        sync.Mutex
	timer     *time.Timer
	conn      *countingConn
	mark      int64         // conn's count at the last real progress
	waited    time.Duration // on the network since then
	grace     time.Duration // extra patience while the server works
	replied   bool
	onCaller  bool
	sourceErr error
}

func startWatchdog(req *http.Request, limit time.Duration) *watchdog {
	w := &watchdog{req: req, limit: limit}
	w.ctx, w.cancel = context.WithCancelCause(req.Context())
	w.mu.Lock()
	defer w.mu.Unlock()
	w.timer = time.AfterFunc(limit/checksPerSpan, w.check)
	return w
}

func (w *watchdog) trace() *httptrace.ClientTrace {
	return &httptrace.ClientTrace{
		GotConn: func(info httptrace.GotConnInfo) {
			w.mu.Lock()
			defer w.mu.Unlock()
			if w.conn = unwrapConn(info.Conn); w.conn != nil {
				w.mark, w.waited = w.conn.moved(), 0
			}
		},
		WroteRequest: func(httptrace.WroteRequestInfo) {
			w.mu.Lock()
			defer w.mu.Unlock()
			if !w.replied {
				w.grace = w.work() + time.Duration(max(w.req.ContentLength, 0)/slowestFlush)*time.Second
			}
		},
	}
}

func unwrapConn(conn net.Conn) *countingConn {
	if secured, ok := conn.(*tls.Conn); ok {
		return unwrapConn(secured.NetConn())
	}
	counting, _ := conn.(*countingConn)
	return counting
}

func (w *watchdog) check() {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch {
	case w.ctx.Err() != nil:
		return
	case w.conn != nil && w.conn.moved()-w.mark >= realProgress:
		w.mark, w.waited = w.conn.moved(), 0
	case !w.onCaller:
		w.waited += w.limit / checksPerSpan
	}
	if w.waited >= w.limit+w.grace {
		w.cancel(errStalled)
		return
	}
	w.timer.Reset(w.limit / checksPerSpan)
}

func (w *watchdog) gotReply() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.replied, w.onCaller, w.waited, w.grace = true, true, 0, w.work()
}

func (w *watchdog) work() time.Duration {
	work, _ := w.ctx.Value(workKey{}).(time.Duration)
	return work
}

func (w *watchdog) stop() {
	w.cancel(nil)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.timer.Stop()
}

// explain replaces the error of a failed request by its true cause.
func (w *watchdog) explain(err error) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch {
	case w.req.Context().Err() != nil:
		return w.req.Context().Err()
	case w.sourceErr != nil:
		return w.sourceErr
	case errors.Is(context.Cause(w.ctx), errStalled):
		return stallError(w.req.URL.Host, w.limit)
	}
	return networkError(w.req.URL.Host, err)
}

type requestBody struct {
	io.ReadCloser
	dog *watchdog
}

func (b *requestBody) Read(p []byte) (int, error) {
	b.note(true, nil)
	n, err := b.ReadCloser.Read(p)
	b.note(false, err)
	return n, err
}

func (b *requestBody) note(onCaller bool, err error) {
	b.dog.mu.Lock()
	defer b.dog.mu.Unlock()
	if b.dog.replied {
		return
	}
	b.dog.onCaller = onCaller
	if err != nil && !errors.Is(err, io.EOF) {
		b.dog.sourceErr = err
	}
}

type responseBody struct {
	io.ReadCloser
	dog *watchdog
}

func (b *responseBody) Read(p []byte) (int, error) {
	b.note(false)
	n, err := b.ReadCloser.Read(p)
	b.note(true)
	if err != nil && !errors.Is(err, io.EOF) {
		err = b.dog.explain(err)
	}
	return n, err
}

func (b *responseBody) note(onCaller bool) {
	b.dog.mu.Lock()
	defer b.dog.mu.Unlock()
	b.dog.onCaller = onCaller
}

func (b *responseBody) Close() error {
	defer b.dog.stop()
	return b.ReadCloser.Close()
}

// countingConn counts the bytes that cross a connection.
type countingConn struct {
	net.Conn
	count atomic.Int64
}

func (c *countingConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.count.Add(int64(n))
	return n, err
}

func (c *countingConn) Write(p []byte) (int, error) {
	n, err := c.Conn.Write(p)
	c.count.Add(int64(n))
	return n, err
}

const sendBufferSize = 128 << 10

var sendBuffers = sync.Pool{New: func() any { return new([sendBufferSize]byte) }}

// ReadFrom sends a request body through a pooled buffer, larger than the one
// that net/http would allocate for each request.
func (c *countingConn) ReadFrom(r io.Reader) (int64, error) {
	buffer := sendBuffers.Get().(*[sendBufferSize]byte)
	defer sendBuffers.Put(buffer)
	return io.CopyBuffer(struct{ io.Writer }{c}, struct{ io.Reader }{r}, buffer[:])
}

// moved grows as bytes arrive or are acknowledged. The kernel's count is
// preferred: on a slow link, its send buffer drains long after a write returns.
func (c *countingConn) moved() int64 {
	if n, ok := kernelCount(c.Conn); ok {
		return n
	}
	return c.count.Load()
}
