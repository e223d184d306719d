package wire

import (
	"context"
	"errors"
	"fmt"
)

// Code is a server's reason for a refusal.
type Code uint32

// The codes of version 3, and those of later ones that some servers send all the same.
const (
	EOF           Code = 1
	NoSuchFile    Code = 2
	Denied        Code = 3
	Failure       Code = 4
	BadMessage    Code = 5
	Unsupported   Code = 8
	NoSuchPath    Code = 10
	Exists        Code = 11
	ReadOnly      Code = 12
	NoSpace       Code = 14
	OverQuota     Code = 15
	NotEmpty      Code = 18
	NotADirectory Code = 19
	InvalidName   Code = 20
)

// Status is a refusal.
type Status struct {
	Code    Code
	Message string
}

func (s *Status) Error() string { return fmt.Sprintf("the server says %q", s.Message) }

// CodeOf returns zero unless err is a refusal.
func CodeOf(err error) Code {
	if status, ok := errors.AsType[*Status](err); ok {
		return status.Code
	}
	return 0
}

// Call is a request that has been sent. Its methods wait for the reply.
type Call struct {
	conn   *Conn
	weight int64
	done   chan struct{}
	kind   byte
	body   fields
	err    error
}

// Answered reports whether the reply has come.
func (c *Call) Answered() bool {
	select {
	case <-c.done:
		return true
	default:
		return false
	}
}

func reply[T any](ctx context.Context, c *Call, kind byte, parse func(*fields) T) (result T, err error) {
	select {
	case <-c.done:
	case <-ctx.Done():
		return result, ctx.Err()
	}
	if c.err != nil {
		return result, c.err
	}
	body := c.body
	if c.kind == typeStatus {
		if code := Code(body.uint32()); code != 0 {
			return result, &Status{code, body.string()}
		}
	}
	if parsed := parse(&body); c.kind == kind && !body.short {
		return parsed, nil
	}
	return result, errGarbled
}

// Wait is for a request that yields nothing.
func (c *Call) Wait(ctx context.Context) error {
	_, err := reply(ctx, c, typeStatus, func(*fields) struct{} { return struct{}{} })
	return err
}

// Handle closes the handle itself if ctx ends first.
func (c *Call) Handle(ctx context.Context) (string, error) {
	handle, err := reply(ctx, c, typeHandle, (*fields).string)
	if err != nil && errors.Is(err, ctx.Err()) {
		c.Abandon()
	}
	return handle, err
}

// Abandon closes the handle that the call yields, whenever it does.
func (c *Call) Abandon() {
	go func() {
		if handle, err := c.Handle(context.Background()); err == nil {
			c.conn.CloseHandle(handle)
		}
	}()
}

// Data returns what was read.
func (c *Call) Data(ctx context.Context) ([]byte, error) {
	return reply(ctx, c, typeData, (*fields).bytes)
}

// Attrs returns a file's attributes.
func (c *Call) Attrs(ctx context.Context) (Attrs, error) {
	return reply(ctx, c, typeAttrs, (*fields).attrs)
}

// Name is an entry of a folder.
type Name struct {
	Name string
	Long string // a line as from ls -l
	Attrs
}

// Names returns part of a listing.
func (c *Call) Names(ctx context.Context) ([]Name, error) {
	return reply(ctx, c, typeName, func(f *fields) (names []Name) {
		for n := f.uint32(); n > 0 && !f.short; n-- {
			names = append(names, Name{f.string(), f.string(), f.attrs()})
		}
		return names
	})
}

// Path returns a path.
func (c *Call) Path(ctx context.Context) (string, error) {
	return reply(ctx, c, typeName, func(f *fields) string {
		f.uint32()
		return f.string()
	})
}

// LargestBlock reads the reply to [Limits]: the most bytes that a read or a write may have.
func (c *Call) LargestBlock(ctx context.Context) (uint64, error) {
	return reply(ctx, c, typeExtReply, func(f *fields) uint64 {
		f.uint64()
		return min(f.uint64(), f.uint64())
	})
}

// Room reads the reply to [StatVFS]: the bytes that can still be written.
func (c *Call) Room(ctx context.Context) (uint64, error) {
	return reply(ctx, c, typeExtReply, func(f *fields) uint64 {
		_, blockSize, _, _, blocks := f.uint64(), f.uint64(), f.uint64(), f.uint64(), f.uint64()
		if files, freeFiles := f.uint64(), f.uint64(); files > 0 && freeFiles == 0 {
			return 0
		}
		return blockSize * blocks
	})
}
