package httpx

import (
	"io"
	"net"
	"sync"
	"sync/atomic"
)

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
