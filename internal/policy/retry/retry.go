// Package retry repeats Store calls that failed for a passing reason.
package retry

import (
	"context"
	"errors"
	"time"

	"github.com/cenkalti/backoff/v5"

	"ferry/client"
)

// Backoff yields growing, jittered pauses between attempts.
type Backoff struct{ policy backoff.ExponentialBackOff }

// NewBackoff returns a Backoff that starts at first and grows a hundredfold.
func NewBackoff(first time.Duration) *Backoff {
	return &Backoff{backoff.ExponentialBackOff{
		InitialInterval:     first,
		MaxInterval:         100 * first,
		Multiplier:          2,
		RandomizationFactor: 0.5,
	}}
}

// After returns the pause that should follow err: the next in the series, or
// what the server asked for if that is longer.
func (b *Backoff) After(err error) time.Duration { return max(b.policy.NextBackOff(), Asked(err)) }

// Asked returns how long the server that failed with err asked the caller to wait.
func Asked(err error) (pause time.Duration) {
	for ; err != nil; err = errors.Unwrap(err) {
		if failure, ok := errors.AsType[*client.Error](err); ok {
			pause = max(pause, failure.RetryAfter)
		}
	}
	return pause
}

// Sleep waits for d, or returns early with the reason that ctx ended.
func Sleep(ctx context.Context, d time.Duration) error {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

const briefPatience = 4 * time.Second

// Briefly repeats call for a few seconds while it fails with
// [client.ErrTemporary]. It suits calls that a person is waiting for.
func Briefly[T any](ctx context.Context, call func() (T, error)) (T, error) {
	pauses, deadline := NewBackoff(100*time.Millisecond), time.Now().Add(briefPatience)
	for {
		result, err := call()
		if !errors.Is(err, client.ErrTemporary) {
			return result, err
		}
		pause := pauses.After(err)
		if time.Until(deadline) < pause || Sleep(ctx, pause) != nil {
			return result, err
		}
	}
}

// Do is [Briefly] for a call without a result.
func Do(ctx context.Context, call func() error) error {
	_, err := Briefly(ctx, func() (struct{}, error) { return struct{}{}, call() })
	return err
}

// Lister returns a Lister that retries each page [Briefly].
func Lister(inner client.Lister) client.Lister { return lister{inner} }

type lister struct{ inner client.Lister }

func (l lister) List(ctx context.Context, dir, cookie string) (client.Page, error) {
	return Briefly(ctx, func() (client.Page, error) { return l.inner.List(ctx, dir, cookie) })
}
