package transfer

import (
	"context"
	"sync/atomic"

	"ferry/transfer/internal/limit"
)

// job is a Request in a Queue. The Queue's mutex guards state, stop, progress
// and workLeft. The one goroutine that runs the job owns its memory.
type job struct {
	id        JobID
	request   Request
	footprint footprint
	question  *question
	memory

	state    State
	stop     context.CancelFunc // set while a goroutine works on the job
	progress *progress
	link     *limit.Link // of its latest run
	round    int         // of a watch
	watching bool        // it rests between two rounds
	workLeft bool        // its last run failed for a reason that may pass

	unlock atomic.Pointer[func()] // nil once the job's lock is released
	left   chan struct{}          // closed then
}

// memory is what one run of a job hands to the next.
type memory struct {
	roots     []Pair // fixed by the first run, which changes what the target means
	nonce     string // tells its drafts from those of the same request elsewhere
	ranBefore bool
	inherited bool // from another process, which knew more about what it moved
	moved     shared[Pair]
	modes     lostModes
}

func (j *job) released() bool { return j.unlock.Load() == nil }

// pending reports whether the job is doing, or is about to do, something.
func (j *job) pending() bool { return j.stop != nil || j.state == Queued }

func (j *job) resumable() bool {
	return j.request.journalled() && (j.state == Paused || j.state == Failed && j.workLeft)
}

func (j *job) halt() {
	if j.state != Queued && j.state != Running {
		return
	}
	j.state = Paused
	if j.stop != nil {
		j.stop()
	}
}

func (j *job) pause() {
	if j.request.repeatable() {
		j.halt()
	}
}

func (j *job) requeue() {
	if (j.state == Paused || j.state == Failed) && !j.released() {
		j.state = Queued
	}
}

func (j *job) snapshot() Job {
	snapshot := Job{ID: j.id, Request: j.request, State: j.state, Resumable: j.resumable()}
	snapshot.Policy, snapshot.Round = j.question.standing(), j.round
	if j.state == Running {
		snapshot.Watching = j.watching
		snapshot.Conflict = j.question.open()
	}
	j.progress.fill(&snapshot)
	return snapshot
}
