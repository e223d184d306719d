package transfer

import (
	"context"
	"errors"
	"iter"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"ferry/client"
	"ferry/internal/policy/retry"
)

const (
	// A call is given up after failing this often while other calls get through.
	maxStrikes = 10
	// A host that has never been reached is more likely mistyped than away.
	firstContactPatience = 5 * time.Second
	// A call may have been stalled for about this long by the time it fails.
	stallAllowance = 20 * time.Second
	pingTimeout    = 2 * time.Second
)

var errNoStore = errors.New("no such store")

// remote is a Store, and the evidence that it is there.
type remote struct {
	client.Store
	local   bool
	answers atomic.Int64
}

// connect finds the Stores of the locations. It is not safe for concurrent use.
func (r *run) connect(locations ...client.Location) error {
	for _, loc := range locations {
		if r.remotes[loc.Remote] != nil {
			continue
		}
		store, err := r.queue.opts.Stores.Store(loc.Remote)
		if err != nil {
			return &client.Error{Kind: errNoStore, Err: err}
		}
		r.remotes[loc.Remote] = &remote{Store: store, local: loc.IsLocal()}
	}
	return nil
}

func (r *run) store(at client.Location) client.Store { return r.remotes[at.Remote].Store }

func (r *run) anyAnswered() bool {
	for _, remote := range r.remotes {
		if !remote.local && remote.answers.Load() > 0 {
			return true
		}
	}
	return false
}

// try repeats a call that involves the given locations while it fails for a
// reason that may pass. If other calls get through meanwhile, the fault is this
// call's and it gets a few attempts. If none do, the remote is away, and the
// whole run waits for as long as the Queue has patience.
func (r *run) try(ctx context.Context, call func() error, at ...client.Location) error {
	var series *attempts
	for {
		began := time.Now()
		err := call()
		switch {
		case err != nil && ctx.Err() != nil:
			return ctx.Err()
		case errors.Is(err, client.ErrLogin):
			r.abandon(err)
			return err
		case !errors.Is(err, client.ErrTemporary) && !errors.Is(err, client.ErrChecksum):
			for _, loc := range at {
				r.remotes[loc.Remote].answers.Add(1)
			}
			r.progress.alive()
			return err
		}
		if series == nil {
			series = &attempts{run: r, at: at, pauses: retry.NewBackoff(r.queue.firstPause)}
			series.awaySince = time.Now().Add(-min(time.Since(began), stallAllowance))
		}
		if err := series.backOff(ctx, err); err != nil {
			return err
		}
	}
}

// attempts is the history of one call that keeps failing.
type attempts struct {
	run       *run
	at        []client.Location
	pauses    *retry.Backoff
	failures  int
	strikes   int
	awaySince time.Time
	answers   []int64 // of each remote, at the last failure
}

// backOff waits before the next attempt, or returns why there is to be none.
func (a *attempts) backOff(ctx context.Context, failure error) error {
	// A server that names a time to come back is busy with all calls, not refusing this one.
	if there := a.remotesAreThere(ctx); errors.Is(failure, client.ErrChecksum) || there && retry.Asked(failure) == 0 {
		a.awaySince = time.Now()
		a.strikes++
	}
	if a.strikes == maxStrikes {
		// When a whole batch of files has struck out, the rest would too.
		if a.run.struckOut.Add(1) > int64(a.run.queue.Tuning().Parallel) && a.run.queue.opts.Patience > 0 {
			a.run.abandon(failure)
		}
		return failure
	}
	pause := a.pauses.After(failure)
	if patience := a.patience(failure); patience > 0 && time.Since(a.awaySince)+pause/2 > patience {
		a.run.abandon(failure)
		return failure
	}
	a.run.progress.retrying(failure)
	return retry.Sleep(ctx, pause)
}

// remotesAreThere reports whether all have answered some call since the last
// failure. If every worker is stuck on a bad file none has, so it asks one itself.
func (a *attempts) remotesAreThere(ctx context.Context) bool {
	a.failures++
	before, there := a.answers, a.failures > 1
	a.answers = make([]int64, len(a.at))
	for i, loc := range a.at {
		remote := a.run.remotes[loc.Remote]
		a.answers[i] = remote.answers.Load()
		there = there && (remote.local || a.answers[i] > before[i] || a.failures > 2 && remote.responds(ctx))
	}
	return there
}

func (r *remote) responds(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, pingTimeout)
	defer cancel()
	_, err := r.List(ctx, "/", "")
	return err == nil
}

func (a *attempts) patience(failure error) time.Duration {
	patience := a.run.queue.opts.Patience
	if network, ok := errors.AsType[*net.OpError](failure); ok && network.Op == "dial" && slices.Max(a.answers) == 0 {
		return min(patience, firstContactPatience)
	}
	return patience
}

// call is try for a call with a result.
func call[T any](ctx context.Context, r *run, at client.Location, call func() (T, error)) (result T, err error) {
	err = r.try(ctx, func() error {
		result, err = call()
		return err
	}, at)
	return result, err
}

func (r *run) stat(ctx context.Context, at client.Location) (client.Entry, error) {
	return call(ctx, r, at, func() (client.Entry, error) { return r.store(at).Stat(ctx, at.Path) })
}

// described is the outcome of a Stat.
type described struct {
	entry client.Entry
	err   error
}

// statAll describes the locations in order, asking for a batch at once.
func (r *run) statAll(ctx context.Context, locations []client.Location) iter.Seq2[int, described] {
	return func(yield func(int, described) bool) {
		next := 0
		for batch := range slices.Chunk(locations, 2*r.queue.Tuning().Parallel) {
			results := make([]described, len(batch))
			var asking sync.WaitGroup
			for i, at := range batch {
				asking.Go(func() { r.guard(func() { results[i].entry, results[i].err = r.stat(ctx, at) }) })
			}
			asking.Wait()
			for _, result := range results {
				if ctx.Err() != nil || !yield(next, result) {
					return
				}
				next++
			}
		}
	}
}

// existing returns nil if nothing is there, or if the login may only upload.
func (r *run) existing(ctx context.Context, at client.Location) (*client.Entry, error) {
	entry, err := r.stat(ctx, at)
	if err != nil {
		return nil, ignore(err, client.ErrNotFound, client.ErrUnsupported)
	}
	return &entry, nil
}

// remove counts an entry that is gone as removed: a reply may have been lost,
// and on an object store a folder can vanish with its last file.
func (r *run) remove(ctx context.Context, at client.Location, kind client.Kind) error {
	if kind == client.Dir {
		// On an object store a file can have a folder's path, and Remove would take the file.
		if found, err := r.existing(ctx, at); err != nil || found != nil && !found.IsDir() {
			return err
		}
	}
	err := ignore(r.try(ctx, func() error { return r.store(at).Remove(ctx, at.Path) }, at), client.ErrNotFound)
	if err == nil {
		r.removed(at, kind)
	}
	return err
}

func ignore(err error, kinds ...error) error {
	if isAny(err, kinds...) {
		return nil
	}
	return err
}

func isAny(err error, kinds ...error) bool {
	return slices.ContainsFunc(kinds, func(kind error) bool { return errors.Is(err, kind) })
}

// lister lists one remote, retrying each page.
type lister struct {
	run    *run
	remote string
}

func (l lister) List(ctx context.Context, dir, cookie string) (client.Page, error) {
	at := client.Location{Remote: l.remote, Path: dir}
	return call(ctx, l.run, at, func() (client.Page, error) { return l.run.store(at).List(ctx, dir, cookie) })
}
