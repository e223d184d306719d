// Package transfer copies, moves, syncs and deletes between any two Stores, in
// the background.
//
// A [Queue] runs jobs. Each run of a job scans its sources afresh and takes
// every file through the same steps: decide on the target, send, verify, and
// for a move remove the source. The journal lets a later run skip what an
// earlier one did, so pausing, retrying and resuming after a crash are one
// thing: running the job again.
package transfer

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"ferry/client"
	"ferry/transfer/internal/journal"
	"ferry/transfer/internal/limit"
	"ferry/transfer/internal/send"
)

const (
	defaultThreshold = 32 << 20
	// MaxParallel bounds [Tuning.Parallel].
	MaxParallel = 256
	// Two, so that a long job or an open question does not hold up the rest.
	concurrentTransfers = 2
)

// Options configure a [Queue]. Zero values mean the defaults.
type Options struct {
	Stores     client.Resolver
	JournalDir string // without one, jobs do not outlive the Queue
	Tuning

	PieceSize          int64 // by default it suits the file and the link; grown where a server's limits require it
	MultipartThreshold int64 // files of this size or more go in pieces; by default, smaller ones too where that is faster

	MaxDelete DeleteLimit // for each Sync that sets none

	// Patience is how long a job waits for a remote that has stopped answering
	// before it fails, resumably. Zero waits for ever.
	Patience time.Duration

	// Unattended makes a conflict under the policy Ask a Failure.
	Unattended bool

	Input Input // of a Pipe
}

// Input writes the content of a Pipe. If it fails, nothing is stored.
type Input interface {
	CopyTo(ctx context.Context, w io.Writer) error
}

// Tuning is what can be changed while jobs run.
type Tuning struct {
	Parallel int   // the most files or pieces in flight, for each job; below that, the link decides
	Rate     int64 // bytes a second, for all jobs together; 0 is no limit
}

// Queue runs jobs in the background. Its methods are safe for concurrent use.
// Those that return no error do no I/O and do not block.
type Queue struct {
	opts       Options
	firstPause time.Duration // between attempts
	settle     time.Duration // how long a watched file must have been still
	journal    func() *journal.Journal
	opened     atomic.Pointer[journal.Journal]
	throttle   *limit.Throttle
	buffers    *semaphore.Weighted
	updates    *updates
	workers    sync.WaitGroup
	attendants sync.WaitGroup

	// bookkeeping orders the steps that lock, unlock or forget jobs.
	bookkeeping sync.Mutex

	mu     sync.Mutex
	jobs   []*job
	closed bool
}

// New returns an idle Queue. It opens the journal when it first needs it.
func New(opts Options) *Queue {
	q := &Queue{
		opts:       opts,
		firstPause: 100 * time.Millisecond,
		settle:     settleTime,
		throttle:   limit.New(concurrentTransfers),
		buffers:    semaphore.NewWeighted(send.BufferBudget),
		updates:    newUpdates(),
	}
	q.tune(opts.Tuning)
	q.journal = sync.OnceValue(func() *journal.Journal {
		opened := journal.Open(opts.JournalDir, q.updates.notice)
		q.opened.Store(opened)
		return opened
	})
	return q
}

var errClosed = errors.New("the queue is closed")

// Submit queues a job. If the journal holds the same request unfinished, the
// job goes on from there. A request that this Queue is still working on is not
// queued twice.
func (q *Queue) Submit(req Request) (JobID, error) {
	if err := req.validate(); err != nil {
		return "", err
	}
	id := req.id()
	q.bookkeeping.Lock()
	defer q.bookkeeping.Unlock()
	if known, err := q.resubmit(id); known || err != nil {
		return id, err
	}
	j, err := q.adopt(id, req)
	if err != nil {
		return "", err
	}
	q.update(func() {
		q.jobs = append(slices.DeleteFunc(q.jobs, func(old *job) bool { return old.id == id }), j)
	})
	if req.journalled() && q.journal().Shared() {
		q.attendants.Go(func() { q.attend(j, q.journal().Book(string(id))) })
	}
	return id, nil
}

// resubmit reports whether the Queue still holds the job, and sets it going.
func (q *Queue) resubmit(id JobID) (known bool, err error) {
	q.update(func() {
		switch j := q.find(id); {
		case q.closed:
			err = errClosed
		case j == nil || j.released():
		case j.state == Cancelled:
			err = errors.New("the same job is still being cancelled; try again in a moment")
		default:
			known = true
			j.requeue()
		}
	})
	return known, err
}

// Wait returns once the job has finished or is paused.
func (q *Queue) Wait(ctx context.Context, id JobID) (Job, error) {
	for {
		q.mu.Lock()
		j := q.find(id)
		if j == nil {
			q.mu.Unlock()
			return Job{}, errors.New("no such job")
		}
		snapshot, busy, changed := j.snapshot(), j.pending(), q.updates.nextStateChange()
		q.mu.Unlock()
		if !busy {
			return snapshot, nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return snapshot, context.Cause(ctx)
		}
	}
}

// Close stops all jobs and waits for them. Those that have work left stay in
// the journal, and are Paused.
func (q *Queue) Close() error {
	q.bookkeeping.Lock()
	q.update(func() {
		q.closed = true
		for _, j := range q.jobs {
			j.halt()
		}
	})
	q.bookkeeping.Unlock()
	q.workers.Wait()

	q.bookkeeping.Lock()
	defer q.bookkeeping.Unlock()
	q.mu.Lock()
	jobs := slices.Clone(q.jobs)
	q.mu.Unlock()
	for _, j := range jobs {
		q.release(j, j.resumable())
	}
	q.attendants.Wait()
	if opened := q.opened.Load(); opened != nil {
		return opened.Close()
	}
	return nil
}

// update changes the jobs, starts those that may now run, and tells readers.
func (q *Queue) update(change func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	change()
	q.schedule()
	q.updates.stateChanged()
}

func (q *Queue) find(id JobID) *job {
	if i := slices.IndexFunc(q.jobs, func(j *job) bool { return j.id == id }); i >= 0 {
		return q.jobs[i]
	}
	return nil
}
