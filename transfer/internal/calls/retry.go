package calls

import (
	"context"
	"errors"
	"net"
	"slices"
	"time"

	"ferry/client"
	"ferry/internal/policy/retry"
)

const (
	// MaxStrikes is how often a call may fail while other calls get through.
	MaxStrikes = 10
	// FirstContactPatience is for a host that has never been reached, which is
	// more likely mistyped than away.
	FirstContactPatience = 5 * time.Second
	// CleanupTimeout keeps a cancelled job, or a quitting user, from waiting for long.
	CleanupTimeout = 15 * time.Second

	// When more calls in a row than this have been given up, the rest would be too.
	hopeless = 16
	// A call may have been stalled for about this long by the time it fails.
	stallAllowance = 20 * time.Second
	pingTimeout    = 2 * time.Second
)

// Try repeats a call that involves the given locations while it fails for a
// reason that may pass. If other calls get through meanwhile, the fault is this
// call's and it gets a few attempts. If none do, the remote is away, and the
// whole run waits for as long as it has patience.
func (c *Caller) Try(ctx context.Context, call func() error, at ...client.Location) error {
	var series *attempts
	for {
		began := time.Now()
		err := call()
		switch {
		case err != nil && ctx.Err() != nil:
			return ctx.Err()
		case errors.Is(err, client.ErrLogin):
			c.Abandon(err)
			return err
		case !IsAny(err, client.ErrTemporary, client.ErrChecksum):
			for _, loc := range at {
				c.remotes[loc.Remote].answers.Add(1)
			}
			c.Watcher.Alive()
			return err
		}
		if errors.Is(err, client.ErrBusy) {
			c.Link.Busy()
		}
		if series == nil {
			series = &attempts{caller: c, at: at, pauses: retry.NewBackoff(c.FirstPause)}
			series.awaySince = time.Now().Add(-min(time.Since(began), stallAllowance))
		}
		if err := series.backOff(ctx, err); err != nil {
			return err
		}
	}
}

// Arrived notes that a file has got through, so the run is not hopeless.
func (c *Caller) Arrived() { c.struckOut.Store(0) }

// AnyAnswered reports whether any remote has been reached.
func (c *Caller) AnyAnswered() bool {
	for _, remote := range c.remotes {
		if !remote.local && remote.answers.Load() > 0 {
			return true
		}
	}
	return false
}

// attempts is the history of one call that keeps failing.
type attempts struct {
	caller    *Caller
	at        []client.Location
	pauses    *retry.Backoff
	failures  int
	strikes   int
	awaySince time.Time
	answers   []int64 // of each remote, at the last failure
}

// backOff waits before the next attempt, or returns why there is to be none.
func (a *attempts) backOff(ctx context.Context, failure error) error {
	c := a.caller
	// A server that names a time to come back is busy with all calls, not refusing this one.
	if there := a.remotesAreThere(ctx); errors.Is(failure, client.ErrChecksum) || there && retry.Asked(failure) == 0 {
		a.awaySince = time.Now()
		a.strikes++
	}
	if a.strikes == MaxStrikes {
		if c.struckOut.Add(1) > int64(min(c.Throttle.Parallel(), hopeless)) && c.Patience > 0 {
			c.Abandon(failure)
		}
		return failure
	}
	pause := a.pauses.After(failure)
	if patience := a.patience(failure); patience > 0 && time.Since(a.awaySince)+pause/2 > patience {
		c.Abandon(failure)
		return failure
	}
	c.Watcher.Retrying(failure)
	return retry.Sleep(ctx, pause)
}

// remotesAreThere reports whether all have answered some call since the last
// failure. If every worker is stuck on a bad file none has, so it asks one itself.
func (a *attempts) remotesAreThere(ctx context.Context) bool {
	a.failures++
	before, there := a.answers, a.failures > 1
	a.answers = make([]int64, len(a.at))
	for i, loc := range a.at {
		remote := a.caller.remotes[loc.Remote]
		a.answers[i] = remote.answers.Load()
		there = there && (remote.local || a.answers[i] > before[i] || a.failures > 2 && remote.responds(ctx))
	}
	return there
}

// responds takes a refusal for an answer, since the login may not list the top.
func (r *remote) responds(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, pingTimeout)
	defer cancel()
	_, err := r.once.List(ctx, "/", "")
	return Ignore(err, client.ErrDenied) == nil
}

func (a *attempts) patience(failure error) time.Duration {
	if network, ok := errors.AsType[*net.OpError](failure); ok && network.Op == "dial" && slices.Max(a.answers) == 0 {
		return min(a.caller.Patience, FirstContactPatience)
	}
	return a.caller.Patience
}
