package origin

import (
	"context"
	"crypto/sha256"
	"errors"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"ferry/client"
	"ferry/internal/httpx"
	"ferry/internal/originwire"
)

// logins is the one token that a Client's goroutines share.
type logins struct {
	current atomic.Pointer[token]
	tries   atomic.Int64 // that have ended

	turn     *semaphore.Weighted // held while logging in; guards the rest
	last     error               // of the latest try
	refusals map[[sha256.Size]byte]error
}

// token is a login that is in use.
type token struct {
	Session
	renewAt time.Time // zero is never
	// An upload broke, which is all that some servers show of refusing the token.
	doubted atomic.Bool
}

// newToken renews early, so that an upload rarely starts with a dying token.
func newToken(session Session, lifetime time.Duration) *token {
	t := &token{Session: session}
	if lifetime > 0 {
		t.renewAt = time.Now().Round(0).Add(lifetime * 3 / 4) // by the wall clock, which goes on during sleep
	}
	return t
}

func (t *token) due() bool { return !t.renewAt.IsZero() && !time.Now().Before(t.renewAt) }

func (t *token) usable() bool { return t != nil && !t.due() && !t.doubted.Load() }

// login returns a token that is thought to be valid. Callers that wait while
// another logs in share its outcome.
func (c *Client) login(ctx context.Context) (*token, error) {
	l := &c.logins
	tries := l.tries.Load()
	if t := l.current.Load(); t.usable() {
		return t, nil
	} else if c.config.Auth == AuthSigned {
		return nil, needsToken(subject{})
	}
	if err := l.turn.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer l.turn.Release(1)
	old := l.current.Load()
	if old.usable() {
		return old, nil
	} else if l.tries.Load() != tries && l.last != nil {
		return nil, l.last
	}
	t, err := c.renew(ctx, old)
	if err == nil {
		l.current.Store(t)
	}
	if ctx.Err() == nil {
		l.last = err
		l.tries.Add(1)
	}
	return t, err
}

func (c *Client) renew(ctx context.Context, old *token) (*token, error) {
	switch {
	case old != nil && !old.due():
		if err := c.noop(ctx, old.Token); err == nil {
			old.doubted.Store(false)
			return old, nil
		} else if !tokenRefused(err) {
			return nil, err
		}
	case old != nil && c.usesAgent():
		if t, err := c.agentToken(ctx, originwire.RouteAgentRefresh, old.Token, originwire.AgentRequest{}); err == nil {
			return t, nil
		}
	}
	for {
		t, err := c.tryPassword(ctx)
		if !errors.Is(err, errWrongPassword) || c.config.AskAgain == nil || !c.config.AskAgain() {
			return t, err
		}
	}
}

func (c *Client) tryPassword(ctx context.Context) (*token, error) {
	password, err := c.config.Password(ctx)
	if err != nil {
		return nil, err
	}
	key := sha256.Sum256([]byte(password))
	err, known := c.logins.refusals[key]
	if !known {
		var t *token
		if t, err = c.logIn(ctx, password); !errors.Is(err, errWrongPassword) {
			return t, err
		}
		c.logins.refusals[key] = err
	}
	if c.config.Refused != nil {
		c.config.Refused()
	}
	return nil, err
}

// withToken runs call, and if the server refuses the token, once more with a new one.
func (c *Client) withToken(ctx context.Context, about subject, call func(token string) error) error {
	if c.config.Auth == AuthSigned {
		return needsToken(about)
	}
	for first := true; ; first = false {
		t, err := c.login(ctx)
		if err != nil {
			return httpx.Wrap(about.op, about.path, err)
		}
		if err = call(t.Token); !tokenRefused(err) {
			return err
		}
		// The API has one answer for a dead token and for a forbidden call.
		if !first && c.noop(ctx, t.Token) == nil {
			return &client.Error{Op: about.op, Path: about.path, Kind: client.ErrDenied}
		}
		if c.logins.current.CompareAndSwap(t, nil); !first {
			return &client.Error{Op: about.op, Path: about.path, Kind: client.ErrTemporary,
				Reason: "the server keeps ending the session; another program may be logging in as this user"}
		}
	}
}

func needsToken(about subject) error {
	return &client.Error{Op: about.op, Path: about.path, Kind: client.ErrUnsupported,
		Reason: `this needs a token, and a key pair can only upload and make folders; use a remote with auth = "login"`}
}
