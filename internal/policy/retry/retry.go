// Package retry repeats Store calls that failed for a passing reason.
package retry

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/cenkalti/backoff/v5"

	"ferry/client"
	"ferry/internal/policy"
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

// Do repeats call for a few seconds while it fails with [client.ErrTemporary].
func Do(ctx context.Context, call func() error) error {
	pauses, deadline := NewBackoff(100*time.Millisecond), time.Now().Add(briefPatience)
	for {
		err := call()
		if !errors.Is(err, client.ErrTemporary) {
			return err
		}
		pause := pauses.After(err)
		if time.Until(deadline) < pause || Sleep(ctx, pause) != nil {
			return err
		}
	}
}

// repeatable are the writes that come to the same if a reply was lost and they are made again.
var repeatable = []string{"Mkdir", "SetModTime", "SetContentType", "Abort"}

// Briefly is the policy for calls that a person is waiting for: [Do], where a repeat is safe.
func Briefly(ctx context.Context, call policy.Call, do func() error) error {
	if call.Writes && !slices.Contains(repeatable, call.Method) {
		return do()
	}
	return Do(ctx, do)
}
