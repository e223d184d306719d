package sftp

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"
	"time"

	"ferry/client"
	"ferry/client/sftp/internal/ssh"
	"ferry/client/sftp/internal/wire"
)

const (
	mostConns    = 8
	callsPerConn = 24 // more at once ask for another connection
	// One stream sends while the other waits for its last replies. More would only add to what a kill loses.
	streamsPerConn = 2
	idleLifetime   = time.Minute // of all connections but one
	refusalMemory  = time.Minute

	safeBlock    = 32 << 10 // every server takes reads and writes of this size
	largestBlock = 128 << 10
)

// conn is a connection in the pool.
type conn struct {
	*wire.Conn
	home  string
	block int

	calls, streams int // guarded by the pool
}

// inOrder reports whether the server is known to finish each request before it starts the next.
func (c *conn) inOrder() bool { return c.Has(wire.Fsync) }

// pool spreads calls over connections. It grows with demand, and makes do with what the server allows.
type pool struct {
	dialer  *ssh.Dialer
	life    context.Context
	dialing sync.WaitGroup

	mu      sync.Mutex
	conns   []*conn
	changed chan struct{}
	first   *firstLogin // under way
	extras  int         // being dialled
	singly  bool        // the server drops logins that come together
	fullAt  time.Time   // when it refused one that came alone
	barred  bool        // it would refuse again, and may hold that against the user
	calls   int
	streams int // running or waiting
	idle    *time.Timer
}

type firstLogin struct{ err error }

// take returns a connection for a few requests.
func (p *pool) take(ctx context.Context) (c *conn, release func(), err error) {
	err = p.await(ctx, func() bool {
		c = slices.MinFunc(p.conns, func(a, b *conn) int { return a.busyness() - b.busyness() })
		p.hold(c)
		p.grow(1 + p.calls/callsPerConn)
		return true
	})
	return c, func() { p.release(c) }, err
}

func (c *conn) busyness() int { return c.calls + int(c.Load()/safeBlock) }

// takeForStream returns a connection for a long write, when one has room.
func (p *pool) takeForStream(ctx context.Context) (c *conn, release func(), err error) {
	p.update(func() { p.streams++ })
	err = p.await(ctx, func() bool {
		p.grow(p.streams + min(p.streams-1, 1))
		if c = slices.MinFunc(p.forContent(), func(a, b *conn) int { return a.streams - b.streams }); c.streams == streamsPerConn {
			return false
		}
		c.streams++
		p.hold(c)
		return true
	})
	if err != nil {
		p.update(func() { p.streams-- })
	}
	return c, func() {
		p.update(func() { p.streams--; c.streams-- })
		p.release(c)
	}, err
}

// takeOther returns a connection that is not in use, if there is one by now.
func (p *pool) takeOther(wanted int, inUse func(*conn) bool) *conn {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.grow(wanted)
	for _, c := range p.forContent() {
		if !inUse(c) && !c.Lost() {
			p.hold(c)
			return c
		}
	}
	return nil
}

// forContent leaves one connection of several free, so that a listing need not queue behind files.
func (p *pool) forContent() []*conn {
	if len(p.conns) > 4 {
		return p.conns[1:]
	}
	return p.conns
}

func (p *pool) hold(c *conn) { c.calls, p.calls = c.calls+1, p.calls+1 }

func (p *pool) release(c *conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if c.calls, p.calls = c.calls-1, p.calls-1; p.calls > 0 || len(p.conns) < 2 {
		return
	}
	if p.idle == nil {
		p.idle = time.AfterFunc(idleLifetime, func() { p.shrink(1) })
	}
	p.idle.Reset(idleLifetime)
}

// shrink closes connections that nobody uses, or with keep 0, all.
func (p *pool) shrink(keep int) {
	var spare []*conn
	p.update(func() {
		if len(p.conns) > keep && (keep == 0 || p.calls == 0) {
			p.conns, spare = p.conns[:keep:keep], p.conns[keep:]
		}
	})
	for _, c := range spare {
		c.Close()
	}
}

// close follows the end of the pool's life.
func (p *pool) close() {
	p.update(func() {
		if p.idle != nil {
			p.idle.Stop()
		}
	})
	p.dialing.Wait()
	p.shrink(0)
}

func (p *pool) update(change func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change()
	close(p.changed)
	p.changed = make(chan struct{})
}

// await logs in if need be, and calls pick under the lock until that is content.
func (p *pool) await(ctx context.Context, pick func() bool) error {
	var joined *firstLogin
	p.mu.Lock()
	defer p.mu.Unlock()
	for {
		p.conns = slices.DeleteFunc(p.conns, (*conn).Lost)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case p.life.Err() != nil:
			return errors.New("the remote is closed")
		case len(p.conns) > 0:
			if pick() {
				return nil
			}
		case joined != nil && joined.err != nil:
			return joined.err
		default:
			joined = p.logIn(ctx)
		}
		changed := p.changed
		p.mu.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
		}
		p.mu.Lock()
	}
}

// logIn makes one login for all callers. It outlives the first of them, who may give up before the user has typed.
func (p *pool) logIn(ctx context.Context) *firstLogin {
	if p.first != nil {
		return p.first
	}
	p.first = &firstLogin{}
	p.dialing.Go(func() {
		ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
		defer cancel()
		defer context.AfterFunc(p.life, cancel)()
		c, err := p.dial(ctx, ssh.First)
		p.update(func() {
			if p.first.err = err; err == nil {
				p.conns, p.fullAt = append(p.conns, c), time.Time{}
			}
			p.first = nil
		})
	})
	return p.first
}

func (p *pool) grow(wanted int) {
	if p.barred || time.Since(p.fullAt) < refusalMemory || p.life.Err() != nil {
		return
	}
	for len(p.conns)+p.extras < min(wanted, mostConns) && (!p.singly || p.extras == 0) {
		alone := p.singly
		p.extras++
		p.dialing.Go(func() {
			c, err := p.dial(p.life, ssh.Extra)
			p.update(func() {
				switch p.extras--; {
				case err == nil:
					p.conns = append(p.conns, c)
				case errors.Is(err, client.ErrLogin):
					p.barred = true
				case alone:
					p.fullAt = time.Now()
				default:
					p.singly = true
				}
			})
		})
	}
}

func (p *pool) dial(ctx context.Context, purpose ssh.Purpose) (*conn, error) {
	c := &conn{block: safeBlock}
	err := p.dialer.Dial(ctx, purpose, func(stream io.ReadWriteCloser) (err error) {
		if c.Conn, err = wire.Greet(stream); err != nil {
			return err
		}
		limits := c.Extended(wire.Limits)
		if c.home, err = c.RealPath(".").Path(ctx); errors.Is(err, wire.ErrLost) {
			return io.EOF
		} else if err != nil {
			c.home = "."
		}
		if largest, _ := limits.LargestBlock(ctx); largest > 0 {
			c.block = int(min(largest, largestBlock))
		}
		return nil
	})
	if noise, ok := errors.AsType[wire.NoiseError](err); ok {
		err = &client.Error{Kind: client.ErrLogin, Reason: noise.Error() + " before SFTP had started. If that comes from a login script there, such as .bashrc, make it print only on a terminal"}
	}
	return c, err
}

// spares reports whether c is the connection that is kept free of content.
func (p *pool) spares(c *conn) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.forContent()) < len(p.conns) && p.conns[0] == c
}
