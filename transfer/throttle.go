package transfer

import (
	"cmp"
	"context"
	"math"
	"sync/atomic"

	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"
)

// A file on its way to builtin: needs most: the server's end counts too.
const idleDescriptors, descriptorsPerFile = 32, 8

// throttle holds the limits that can change while jobs run.
type throttle struct {
	parallel atomic.Int64
	rate     atomic.Int64
	limiter  *rate.Limiter
	most     int64 // in flight for each job, by the files that the process may have open
}

func newThrottle(tuning Tuning) *throttle {
	t := &throttle{limiter: rate.NewLimiter(rate.Inf, 0), most: max((openFiles()-idleDescriptors)/descriptorsPerFile/concurrentTransfers, 1)}
	t.tune(tuning)
	return t
}

func (t *throttle) tuning() Tuning { return Tuning{int(t.parallel.Load()), t.rate.Load()} }

func (t *throttle) tune(tuning Tuning) {
	t.parallel.Store(int64(min(max(cmp.Or(tuning.Parallel, defaultParallel), 1), MaxParallel)))
	t.rate.Store(max(tuning.Rate, 0))
	if tuning.Rate <= 0 {
		t.limiter.SetLimit(rate.Inf)
		return
	}
	t.limiter.SetBurst(t.portion())
	t.limiter.SetLimit(rate.Limit(tuning.Rate))
}

// portion is the most to read at once: small under a limit, so that streams
// take turns often and a new limit takes hold soon.
func (t *throttle) portion() int {
	if limit := t.rate.Load(); limit > 0 {
		return int(min(max(limit/32, signOfLife), 1<<30))
	}
	return math.MaxInt
}

// pace waits until n more bytes fit under the rate limit.
func (t *throttle) pace(ctx context.Context, n int) error {
	for n > 0 && t.rate.Load() > 0 && ctx.Err() == nil {
		// A wait fails only if ctx ends or the burst has just shrunk.
		if step := min(n, t.limiter.Burst()); t.limiter.WaitN(ctx, step) == nil {
			n -= step
		}
	}
	return ctx.Err()
}

// A gate admits as many holders as the throttle's parallelism is now. Each
// takes that share of a fixed whole, so a change applies as holders leave.
type gate struct {
	throttle *throttle
	whole    *semaphore.Weighted
}

const gateWhole = 1 << 30

func (t *throttle) newGate() gate { return gate{t, semaphore.NewWeighted(gateWhole)} }

func (g gate) enter(ctx context.Context) (leave func(), err error) {
	share := gateWhole / min(g.throttle.parallel.Load(), g.throttle.most)
	if err := g.whole.Acquire(ctx, share); err != nil {
		return nil, err
	}
	return func() { g.whole.Release(share) }, nil
}
