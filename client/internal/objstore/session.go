package objstore

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"ferry/client"
)

// ErrRejected is wrapped by the error of a call whose token or keys the server
// did not accept.
var ErrRejected = errors.New("the server rejected the login")

// refusalHold is how long callers get a refused login's error without a new
// attempt. It outlasts the workers of a job, but not a person who tries again.
const refusalHold = 3 * time.Second

// Grant is the result of a login. Zero times never come.
type Grant[T any] struct {
	Value   T         `json:"value"`
	Renew   time.Time `json:"renew"`
	Expires time.Time `json:"expires"`
}

// Fresh reports whether the grant needs no renewal yet.
func (g Grant[T]) Fresh() bool { return g.Renew.IsZero() || time.Now().Before(g.Renew) }

type heldGrant[T any] struct {
	Grant[T]
	accepted atomic.Bool
}

// Session shares one login among all callers.
type Session[T any] struct {
	login func(ctx context.Context, stale T) (Grant[T], error)

	turn     *semaphore.Weighted // a lock that a cancelled caller need not wait for
	grant    *heldGrant[T]
	stale    T
	failure  error
	failedAt time.Time
}

// NewSession returns a Session that calls login, one call at a time, with the
// value that needs replacing.
func NewSession[T any](login func(ctx context.Context, stale T) (Grant[T], error)) *Session[T] {
	return &Session[T]{login: login, turn: semaphore.NewWeighted(1)}
}

// Do runs call with the current login, and once more with a new one if it
// fails with [ErrRejected].
func (s *Session[T]) Do(ctx context.Context, call func(T) error) error {
	var grant *heldGrant[T]
	var err error
	for range 2 {
		if grant, err = s.current(ctx, grant); err != nil {
			return err
		}
		if err = call(grant.Value); !errors.Is(err, ErrRejected) {
			if err == nil {
				grant.accepted.Store(true)
			}
			return err
		}
	}
	if grant.accepted.Load() {
		return &client.Error{Kind: client.ErrTemporary, Reason: "the login expired twice during one request"}
	}
	if s.turn.Acquire(ctx, 1) == nil {
		s.grant, s.stale, s.failure, s.failedAt = nil, grant.Value, err, time.Now()
		s.turn.Release(1)
	}
	return err
}

// Value returns the current login, logging in if there is none.
func (s *Session[T]) Value(ctx context.Context) (none T, err error) {
	grant, err := s.current(ctx, nil)
	if err != nil {
		return none, err
	}
	return grant.Value, nil
}

// Replace logs in by other means, whatever came before.
func (s *Session[T]) Replace(ctx context.Context, login func(context.Context) (Grant[T], error)) (Grant[T], error) {
	if err := s.turn.Acquire(ctx, 1); err != nil {
		return Grant[T]{}, err
	}
	defer s.turn.Release(1)
	grant, err := login(ctx)
	if err == nil {
		s.grant, s.failure = &heldGrant[T]{Grant: grant}, nil
	}
	return grant, err
}

func (s *Session[T]) current(ctx context.Context, rejected *heldGrant[T]) (*heldGrant[T], error) {
	arrived := time.Now()
	if err := s.turn.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer s.turn.Release(1)
	if s.failure != nil && (s.failedAt.After(arrived) || errors.Is(s.failure, client.ErrLogin) && time.Since(s.failedAt) < refusalHold) {
		return nil, s.failure
	}
	if s.grant != nil {
		if s.grant != rejected && s.grant.Fresh() {
			return s.grant, nil
		}
		if s.stale = s.grant.Value; s.grant == rejected {
			s.grant = nil
		}
	}
	grant, err := s.login(ctx, s.stale)
	switch {
	case err == nil:
		s.grant, s.failure = &heldGrant[T]{Grant: grant}, nil
	case ctx.Err() != nil:
		return nil, err
	case s.grant != nil && time.Now().Before(s.grant.Expires):
		s.grant.Renew = s.grant.Expires // an early renewal may fail: use the time that is left
	default:
		s.failure, s.failedAt = err, time.Now()
		return nil, err
	}
	return s.grant, nil
}

// NoCredentials marks a failure to find a secret or a code as [client.ErrLogin].
func NoCredentials(ctx context.Context, err error) error {
	if ctx.Err() != nil || errors.Is(err, client.ErrLogin) || errors.Is(err, client.ErrTemporary) {
		return err
	}
	return &client.Error{Op: "log in", Kind: client.ErrLogin, Err: err}
}
