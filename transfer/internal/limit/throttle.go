// Package limit bounds how fast bytes move, and how many calls are in flight.
package limit

import (
	"context"
	"math"
	"sync/atomic"

	"golang.org/x/time/rate"
)

// SignOfLife is the smallest read that is more than a trickle.
const SignOfLife = 256

// A file on its way to builtin: needs most, as the server's end counts too.
const idleDescriptors, descriptorsPerFile = 32, 8

// Throttle holds the limits that can change while jobs run.
type Throttle struct {
	parallel atomic.Int64
	rate     atomic.Int64
	limiter  *rate.Limiter
	most     int64 // in flight for each job, by the files that the process may have open
}

// New returns a Throttle for that many jobs at once. It must be tuned before use.
func New(jobs int64) *Throttle {
	return &Throttle{limiter: rate.NewLimiter(rate.Inf, 0), most: max((openFiles()-idleDescriptors)/descriptorsPerFile/jobs, 1)}
}

// Parallel is the most files or pieces that a job may have in flight.
func (t *Throttle) Parallel() int { return int(t.parallel.Load()) }

func (t *Throttle) inFlight() int { return int(min(t.parallel.Load(), t.most)) }

// Rate is in bytes a second, for all jobs together. Zero is no limit.
func (t *Throttle) Rate() int64 { return t.rate.Load() }

// Tune sets both limits.
func (t *Throttle) Tune(parallel int, bytesPerSecond int64) {
	t.parallel.Store(int64(parallel))
	t.rate.Store(max(bytesPerSecond, 0))
	if bytesPerSecond <= 0 {
		t.limiter.SetLimit(rate.Inf)
		return
	}
	t.limiter.SetBurst(t.portion())
	t.limiter.SetLimit(rate.Limit(bytesPerSecond))
}

// portion is the most to read at once: small under a limit, so that streams
// take turns often and a new limit takes hold soon.
func (t *Throttle) portion() int {
	if limit := t.rate.Load(); limit > 0 {
		return int(min(max(limit/32, SignOfLife), 1<<30))
	}
	return math.MaxInt
}

// pace waits until n more bytes fit under the rate limit.
func (t *Throttle) pace(ctx context.Context, n int) error {
	for n > 0 && t.rate.Load() > 0 && ctx.Err() == nil {
		// A wait fails only if ctx ends or the burst has just shrunk.
		if step := min(n, t.limiter.Burst()); t.limiter.WaitN(ctx, step) == nil {
			n -= step
		}
	}
	return ctx.Err()
}
