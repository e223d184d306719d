package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"ferry/client"
	"ferry/internal/policy/retry"
	"ferry/transfer/internal/calls"
	"ferry/transfer/internal/history"
	"ferry/transfer/internal/journal"
	"ferry/transfer/internal/limit"
	"ferry/transfer/internal/samepath"
	"ferry/transfer/internal/send"
)

// run is one attempt at a job, from its scan to its end or interruption.
type run struct {
	job      *job
	request  Request
	opts     Options
	progress *progress
	updates  *updates
	calls    *calls.Caller
	paths    *samepath.Prober
	sender   *send.Sender
	throttle *limit.Throttle
	link     *limit.Link
	targets  locks[client.Location]
	act      actor
	history  *history.Log // nil unless it is a job in the queue
	journal  func() *journal.Journal
	book     journal.Book // keeps nothing in a dry run, or for a job that cannot be resumed

	settle   time.Duration // in a watch, a file that has changed within this time stays
	heldBack atomic.Bool   // and one did
}

func (q *Queue) newRun(j *job, book journal.Book) *run {
	caller := &calls.Caller{
		Stores: q.opts.Stores, Throttle: q.throttle, Link: q.throttle.NewLink(), Watcher: j.progress,
		FirstPause: q.firstPause, Patience: q.opts.Patience, Abandon: func(error) {},
	}
	r := &run{
		job: j, request: j.request, opts: q.opts, progress: j.progress, updates: j.progress.updates,
		calls: caller, paths: &samepath.Prober{Calls: caller, Book: book}, throttle: q.throttle, link: caller.Link,
		act: perform, journal: q.journal, book: book,
		sender: &send.Sender{
			Calls: caller, Book: book, Link: caller.Link, Buffers: q.buffers, Nonce: j.nonce,
			Moving: j.request.moves(), PieceSize: q.opts.PieceSize, Threshold: cmp.Or(q.opts.MultipartThreshold, defaultThreshold),
		},
	}
	if q.opts.MultipartThreshold == 0 {
		r.sender.Alone = r.progress.fewLeft
	}
	return r
}

// newSideRun returns a run that is not in the queue, and that no reader hears of.
func (q *Queue) newSideRun(req Request, book journal.Book) *run {
	j := q.newJob(req.id(), req)
	j.progress = &progress{updates: newUpdates()}
	return q.newRun(j, book)
}

// execute does the job. Whatever goes wrong ends up among the failures.
func (r *run) execute(parent context.Context) {
	ctx, abandon := context.WithCancelCause(r.calls.Tolled(parent))
	defer abandon(nil)
	r.calls.Abandon = abandon
	subject := append(r.request.sources(), r.request.Target)[0]
	r.calls.Guard(func() { r.fail(ctx, subject, r.dispatch(ctx)) })
	if ctx.Err() != nil && parent.Err() == nil {
		r.fail(parent, subject, context.Cause(ctx))
	}
}

func (r *run) dispatch(ctx context.Context) (err error) {
	if err := r.calls.Connect(slices.Concat(r.request.sources(), r.request.targets())...); err != nil {
		return err
	}
	defer func() { r.job.ranBefore = true }()
	if r.job.inherited {
		r.discardProbes(ctx)
	}
	switch r.request.Op {
	case Delete:
		r.delete(ctx)
	case Trash:
		r.trash(ctx)
	case Restore:
		r.restore(ctx)
	case Rename:
		err = r.rename(ctx)
	case Verify, Sum:
		err = r.examine(ctx)
	case Pack:
		err = r.pack(ctx)
	case Pipe:
		err = r.pipe(ctx)
	case Sync:
		if err = r.fixRoots(ctx); err == nil {
			err = r.sync(ctx)
		}
	default:
		if err = r.fixRoots(ctx); err == nil {
			s := r.newScan()
			s.carry(ctx, r.job.roots)
			s.finishFolders(ctx)
		}
	}
	return err
}

func (r *run) executeAndSave(ctx context.Context) {
	defer r.saveProgress()()
	r.execute(ctx)
}

// saveProgress keeps the journal told of how far the run has come, for whoever resumes it.
func (r *run) saveProgress() (stop func()) {
	save := func() {
		job := Job{}
		scanning := r.progress.fillTallies(&job)
		r.book.SaveProgress(journal.Progress{FilesDone: job.Files.Done, Files: job.Files.Total, BytesDone: job.Bytes.Done, Bytes: job.Bytes.Total, Scanning: scanning})
	}
	ctx, cancel := context.WithCancel(context.Background())
	var saver sync.WaitGroup
	saver.Go(func() {
		for pause := attendEvery; retry.Sleep(ctx, pause) == nil; pause = time.Second {
			save()
		}
		save()
	})
	return func() { cancel(); saver.Wait() }
}

// fail records a failure, unless it only shows that the run is being stopped.
func (r *run) fail(ctx context.Context, at client.Location, err error) {
	if err != nil && ctx.Err() == nil {
		r.progress.failures.add(Failure{at, err})
		r.rememberFailure(Failure{at, err})
		r.updates.signal()
	}
}

// workLeft reports whether running the job again later could get further.
func (r *run) workLeft() bool {
	return slices.ContainsFunc(r.progress.failures.all(), func(failure Failure) bool {
		started := r.job.inherited || r.calls.AnyAnswered()
		return calls.IsAny(failure.Err, client.ErrTemporary, client.ErrNoSpace, errSourceAway) ||
			errors.Is(failure.Err, client.ErrLogin) && started ||
			errors.Is(failure.Err, calls.ErrNoStore) && r.job.inherited
	})
}

// each does work on the items, as many at once as the job may have files in flight.
func each[T any](ctx context.Context, r *run, items iter.Seq[T], work func(T)) {
	inParallel(ctx, r, r.link.Requests, items, work)
}

func inParallel[T any](ctx context.Context, r *run, gate *limit.Gate, items iter.Seq[T], work func(T)) {
	var workers sync.WaitGroup
	defer workers.Wait()
	for item := range items {
		leave, err := gate.Enter(ctx, 0)
		if err != nil {
			return
		}
		workers.Go(func() {
			defer leave()
			r.calls.Guard(func() { work(item) })
		})
	}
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
		for batch := range slices.Chunk(locations, 2*min(r.throttle.Parallel(), 16)) {
			results := make([]described, len(batch))
			var asking sync.WaitGroup
			for i, at := range batch {
				asking.Go(func() { r.calls.Guard(func() { results[i].entry, results[i].err = r.calls.Stat(ctx, at) }) })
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

// discardProbes removes what a kill has left in a folder that a move is about to empty.
func (r *run) discardProbes(ctx context.Context) {
	records, _ := r.book.Unfinished() // the journal reports its own failures
	for _, record := range records {
		if record.Stage == journal.Probing {
			_ = r.sender.Discard(ctx, &record) // it is tried again, and reported, when the job ends
		}
	}
}

// discardLeftovers removes every draft and upload that the job still has, and
// names those that it cannot.
func (r *run) discardLeftovers(parent context.Context) {
	records, _ := r.book.Unfinished() // the journal reports its own failures
	ctx, cancel := context.WithTimeout(parent, calls.CleanupTimeout)
	defer cancel()
	for _, record := range records {
		err := r.calls.Connect(record.Target)
		if err == nil {
			err = r.sender.Discard(ctx, &record)
		}
		if err != nil {
			r.fail(parent, record.Target, fmt.Errorf("the unfinished copy could not be removed: %w", err))
		}
	}
}

func (r *run) arrived(at client.Location, entry client.Entry) {
	entry.Name = at.Name()
	r.updates.change(Change{Location: at, Entry: entry})
}

func (r *run) removed(at client.Location, kind client.Kind) {
	r.updates.change(Change{Location: at, Entry: client.Entry{Name: at.Name(), Kind: kind}, Removed: true})
}
