// Package wire speaks version 3 of the SFTP protocol. Sending a request does
// not wait for its reply, so that a caller can put many into one round trip.
package wire

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"
)

const (
	largestReply = 4 << 20
	// A server that owes replies and sends none for this long has hung.
	longestSilence = 2 * time.Minute
)

// ErrLost marks the failure of every request on a connection that has ended.
var ErrLost = errors.New("the connection was lost")

// NoiseError is text that came in place of the server's greeting.
type NoiseError string

func (e NoiseError) Error() string { return fmt.Sprintf("the server printed %q", string(e)) }

// Conn is a session with a server. It is safe for concurrent use.
type Conn struct {
	stream     io.ReadWriteCloser
	extensions map[string]bool
	load       atomic.Int64
	wake       chan struct{}

	mu      sync.Mutex
	lastID  uint32
	unsent  [][]byte
	pending map[uint32]*Call
	silence *time.Timer
	err     error
}

// Greet starts a session. Closing the stream must interrupt its reads and writes.
func Greet(stream io.ReadWriteCloser) (*Conn, error) {
	const version = 3
	_, _ = stream.Write([]byte{0, 0, 0, 5, typeInit, 0, 0, 0, version}) // reading says more about a failure
	in := bufio.NewReaderSize(stream, 16<<10)
	if start, _ := in.Peek(1); len(start) > 0 && start[0] != 0 {
		text, _ := in.Peek(min(in.Buffered(), 80))
		text, _, _ = bytes.Cut(text, []byte{0})
		return nil, NoiseError(text)
	}
	kind, body, err := readPacket(in)
	if err != nil {
		return nil, err
	}
	if theirs := body.uint32(); kind != typeVersion || theirs != version {
		return nil, fmt.Errorf("%w: the server does not speak version 3 of SFTP", errors.ErrUnsupported)
	}
	c := &Conn{stream: stream, extensions: map[string]bool{}, wake: make(chan struct{}, 1), pending: map[uint32]*Call{}}
	for len(body.rest) > 0 {
		c.extensions[body.string()] = true
		body.string()
	}
	c.silence = time.AfterFunc(longestSilence, func() { c.fail(errors.New("the server has stopped answering")) })
	c.silence.Stop()
	go c.writeRequests()
	go func() { c.fail(c.readReplies(in)) }()
	return c, nil
}

// Has reports whether the server offers an extension.
func (c *Conn) Has(extension string) bool { return c.extensions[extension] }

// Load is the number of bytes that unanswered requests carry or ask for.
func (c *Conn) Load() int64 { return c.load.Load() }

// Lost reports whether the connection has ended.
func (c *Conn) Lost() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.err != nil
}

// Close ends the session, and fails the requests that are under way.
func (c *Conn) Close() { c.fail(io.EOF) }

func (c *Conn) fail(cause error) {
	c.mu.Lock()
	if c.err == nil {
		if c.err = fmt.Errorf("%w: %w", ErrLost, cause); errors.Is(cause, io.EOF) || errors.Is(cause, io.ErrUnexpectedEOF) {
			c.err = ErrLost
		}
		for _, call := range c.pending {
			call.err = c.err
			close(call.done)
		}
		c.pending, c.unsent = nil, nil
		c.silence.Stop()
		close(c.wake)
	}
	c.mu.Unlock()
	_ = c.stream.Close()
}

func (c *Conn) send(request packet, expected int) *Call {
	call := &Call{conn: c, weight: int64(len(request) + expected), done: make(chan struct{})}
	c.mu.Lock()
	defer c.mu.Unlock()
	if call.err = c.err; c.err != nil {
		close(call.done)
		return call
	}
	if len(c.pending) == 0 {
		c.silence.Reset(longestSilence)
	}
	c.lastID++
	binary.BigEndian.PutUint32(request, uint32(len(request)-4))
	binary.BigEndian.PutUint32(request[5:], c.lastID)
	c.pending[c.lastID], c.unsent = call, append(c.unsent, request)
	c.load.Add(call.weight)
	select {
	case c.wake <- struct{}{}:
	default:
	}
	return call
}

func (c *Conn) writeRequests() {
	out := bufio.NewWriterSize(c.stream, 16<<10)
	for range c.wake {
		c.mu.Lock()
		batch := c.unsent
		c.unsent = nil
		c.mu.Unlock()
		for _, request := range batch {
			_, _ = out.Write(request) // Flush repeats the error
		}
		if out.Flush() != nil {
			c.Close()
		}
	}
}

func (c *Conn) readReplies(in io.Reader) error {
	for {
		kind, body, err := readPacket(in)
		if err != nil {
			return err
		}
		id := body.uint32()
		c.mu.Lock()
		call := c.pending[id]
		if delete(c.pending, id); len(c.pending) == 0 {
			c.silence.Stop()
		} else {
			c.silence.Reset(longestSilence)
		}
		c.mu.Unlock()
		if call == nil {
			return errGarbled
		}
		c.load.Add(-call.weight)
		call.kind, call.body = kind, body
		close(call.done)
	}
}

func readPacket(in io.Reader) (kind byte, body fields, err error) {
	var header [4]byte
	if _, err := io.ReadFull(in, header[:]); err != nil {
		return 0, body, err
	}
	size := binary.BigEndian.Uint32(header[:])
	if size < 5 || size > largestReply {
		return 0, body, errGarbled
	}
	data := make([]byte, size)
	_, err = io.ReadFull(in, data)
	return data[0], fields{rest: data[1:]}, err
}
