package transfer

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"sync"
	"sync/atomic"

	"ferry/client"
)

// run is one attempt at a job, from its scan to its end or interruption.
type run struct {
	queue    *Queue
	job      *job
	progress *progress
	remotes  map[string]*remote

	// Files and streams have a gate each, since a file in pieces is many streams.
	files, streams gate
	targets        locks[client.Location]
	struckOut      atomic.Int64 // calls given up since a file last arrived

	// abandon ends the run for a reason that every other file would meet too.
	abandon context.CancelCauseFunc
	// plan is set in a dry run, and is told what would be done.
	plan func(Step)
}

func (q *Queue) newRun(j *job) *run {
	return &run{
		queue: q, job: j, progress: j.progress, remotes: map[string]*remote{},
		files: q.throttle.newGate(), streams: q.throttle.newGate(), abandon: func(error) {},
	}
}

// newSideRun returns a run that is not in the queue, and that no reader hears of.
func (q *Queue) newSideRun(req Request) *run {
	j := q.newJob(req.id(), req)
	j.progress = &progress{news: newNews()}
	return q.newRun(j)
}

// execute does the job. Whatever goes wrong ends up among the failures.
func (r *run) execute(parent context.Context) {
	ctx, abandon := context.WithCancelCause(parent)
	defer abandon(nil)
	r.abandon = abandon
	subject := r.job.request.sources()[0]
	if err := contain(func() error { return r.dispatch(ctx) }); err != nil {
		r.fail(ctx, subject, err)
	}
	if ctx.Err() != nil && parent.Err() == nil {
		r.fail(parent, subject, context.Cause(ctx))
	}
}

func (r *run) dispatch(ctx context.Context) error {
	req := r.job.request
	if err := r.connect(slices.Concat(req.sources(), req.targets())...); err != nil {
		return err
	}
	defer func() { r.job.ranBefore = true }()
	switch req.Op {
	case Delete:
		r.delete(ctx)
	case Trash:
		r.trash(ctx)
	case Rename:
		return r.rename(ctx)
	default:
		return r.transfer(ctx)
	}
	return nil
}

func (r *run) transfer(ctx context.Context) error {
	if r.job.roots == nil {
		roots, err := r.resolveRoots(ctx)
		if err != nil {
			return err
		}
		if err := r.checkGlobs(ctx, roots); err != nil {
			return err
		}
		if r.job.roots = roots; r.plan == nil {
			r.queue.saveJob(r.job)
		}
	}
	if r.job.request.Op == Sync {
		return r.sync(ctx)
	}
	r.newPass().carry(ctx, r.job.roots)
	return nil
}

// resolveRoots gives each source its exact target.
func (r *run) resolveRoots(ctx context.Context) ([]Pair, error) {
	req := r.job.request
	if len(req.Pairs) > 0 {
		return req.Pairs, nil
	}
	into := req.intoFolder()
	if !into && req.Op != Sync {
		target, err := r.existing(ctx, req.Target)
		if ignore(err, client.ErrInvalidName) != nil {
			return nil, err
		}
		into = target != nil && target.IsDir()
		if into && req.Op == Move && respelled(Pair{req.Sources[0], req.Target}) {
			// On a case-blind disk, that folder is the source under its new spelling.
			into = !errors.Is(r.checkSpelling(ctx, req.Target), client.ErrInvalidName)
		}
	}
	roots := make([]Pair, len(req.Sources))
	for i, source := range req.Sources {
		if roots[i] = (Pair{source, req.Target}); into {
			roots[i].To = req.Target.Join(source.Name())
		}
	}
	return roots, nil
}

// fail records a failure, unless it only shows that the run is being stopped.
func (r *run) fail(ctx context.Context, at client.Location, err error) {
	if err != nil && ctx.Err() == nil {
		r.progress.failures.add(Failure{at, err})
		r.queue.news.signal()
	}
}

// workLeft reports whether running the job again later could get further.
func (r *run) workLeft() bool {
	return slices.ContainsFunc(r.progress.failures.all(), func(failure Failure) bool {
		started := r.job.inherited || r.anyAnswered()
		return isAny(failure.Err, client.ErrTemporary, client.ErrNoSpace, errSourceAway) ||
			errors.Is(failure.Err, client.ErrLogin) && started ||
			errors.Is(failure.Err, errNoStore) && r.job.inherited
	})
}

// each does work on the items, as many at once as the job may have files in flight.
func each[T any](ctx context.Context, r *run, items iter.Seq[T], work func(T)) {
	inParallel(ctx, r, r.files, items, work)
}

func inParallel[T any](ctx context.Context, r *run, limit gate, items iter.Seq[T], work func(T)) {
	var workers sync.WaitGroup
	defer workers.Wait()
	for item := range items {
		leave, err := limit.enter(ctx)
		if err != nil {
			return
		}
		workers.Go(func() {
			defer leave()
			r.guard(func() { work(item) })
		})
	}
}

// guard runs the body of a goroutine. A panic ends the run instead of the
// process, which would leave the terminal in disorder.
func (r *run) guard(body func()) {
	if err := contain(func() error { body(); return nil }); err != nil {
		r.abandon(err)
	}
}

func contain(body func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error, please report it: %v", cause)
		}
	}()
	return body()
}

func (r *run) arrived(at client.Location, entry client.Entry) {
	entry.Name = at.Name()
	r.queue.news.change(Change{Location: at, Entry: entry})
}

func (r *run) removed(at client.Location, kind client.Kind) {
	r.queue.news.change(Change{Location: at, Entry: client.Entry{Name: at.Name(), Kind: kind}, Removed: true})
}
