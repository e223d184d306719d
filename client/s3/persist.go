package s3

import (
	"context"
	"errors"
	"time"

	"ferry/client"
	"ferry/internal/policy/retry"
)

const (
	mostTries    = 6
	longestPause = 30 * time.Second
)

// persist repeats one of the many requests behind a Store call, since the
// caller could only repeat them all.
func persist[T any](ctx context.Context, request func() (T, error)) (T, error) {
	return persistWhile(ctx, func(err error) bool { return errors.Is(err, client.ErrTemporary) }, request)
}

func persistWhile[T any](ctx context.Context, passing func(error) bool, request func() (T, error)) (T, error) {
	pauses := retry.NewBackoff(100 * time.Millisecond)
	for try := 1; ; try++ {
		result, err := request()
		if !passing(err) || try == mostTries {
			return result, err
		}
		if pause := pauses.After(err); pause > longestPause || retry.Sleep(ctx, pause) != nil {
			return result, err
		}
	}
}

// turnedAway reports whether a busy server has said that it did nothing.
func turnedAway(err error) bool {
	failure, ok := errors.AsType[*client.Error](err)
	return ok && (failure.Code == "SlowDown" || failure.Code == "SlowDownWrite" || failure.Code == "HTTP 429")
}
