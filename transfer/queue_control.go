package transfer

import (
	"cmp"
	"slices"
)

func (q *Queue) control(id JobID, change func(*job)) {
	q.update(func() {
		if j := q.find(id); j != nil && !q.closed {
			change(j)
		}
	})
}

// Pause stops a job until it is resumed. Pieces in flight are sent again then.
// A Rename cannot be paused.
func (q *Queue) Pause(id JobID) { q.control(id, (*job).pause) }

// Resume sets a paused job going again, or retries what a failed one left undone.
func (q *Queue) Resume(id JobID) { q.control(id, (*job).requeue) }

// PauseAll pauses every job that is running or queued.
func (q *Queue) PauseAll() {
	q.update(func() {
		for _, j := range q.jobs {
			j.pause()
		}
	})
}

// ResumeAll resumes every paused job.
func (q *Queue) ResumeAll() {
	q.update(func() {
		for _, j := range q.jobs {
			if j.state == Paused && !q.closed {
				j.requeue()
			}
		}
	})
}

// Cancel ends a job for good. Finished files stay; unfinished uploads are
// aborted and partial files removed.
func (q *Queue) Cancel(id JobID) {
	q.control(id, func(j *job) {
		if j.state == Done || j.state == Cancelled {
			return
		}
		j.state = Cancelled
		if j.stop != nil {
			j.stop()
		} else {
			q.discard(j)
		}
	})
}

// Reorder moves a job that many places towards the end of the queue, or
// towards its front if by is negative.
func (q *Queue) Reorder(id JobID, by int) {
	q.control(id, func(j *job) {
		from := slices.Index(q.jobs, j)
		to := min(max(from+by, 0), len(q.jobs)-1)
		q.jobs = slices.Insert(slices.Delete(q.jobs, from, from+1), to, j)
	})
}

// ClearFinished drops the finished jobs from the list. A failed one is given
// up, as if it had been cancelled.
func (q *Queue) ClearFinished() {
	q.update(func() {
		q.jobs = slices.DeleteFunc(q.jobs, func(j *job) bool {
			if j.state == Failed && j.stop == nil {
				q.discard(j)
			}
			return j.state.Finished()
		})
	})
}

// Resolve answers the job's [Conflict] with any policy but Ask. With forAll,
// the answer also holds for the job's later conflicts.
func (q *Queue) Resolve(id JobID, policy Policy, forAll bool) {
	q.control(id, func(j *job) { j.question.answer(policy, forAll) })
}

// Tuning returns the limits in force.
func (q *Queue) Tuning() Tuning { return Tuning{q.throttle.Parallel(), q.throttle.Rate()} }

// Tune changes the limits, for running jobs too.
func (q *Queue) Tune(tuning Tuning) { q.update(func() { q.tune(tuning) }) }

func (q *Queue) tune(tuning Tuning) {
	q.throttle.Tune(min(max(cmp.Or(tuning.Parallel, MaxParallel), 1), MaxParallel), tuning.Rate)
	for _, j := range q.jobs {
		if j.link != nil {
			j.link.Retune()
		}
	}
}
