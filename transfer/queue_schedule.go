package transfer

import (
	"context"
	"slices"

	"ferry/client"
	"ferry/internal/base/notice"
)

// schedule starts the queued jobs that may run. A job waits for every earlier
// one that touches the same files, so a delete never overtakes a copy.
func (q *Queue) schedule() {
	transfers := 0
	for _, j := range q.jobs {
		if j.state == Running && j.request.carriesData() {
			transfers++
		}
	}
	for i, j := range q.jobs {
		full := j.request.carriesData() && transfers >= concurrentTransfers
		if j.state != Queued || j.stop != nil || q.closed || full || q.blocked(i) {
			continue
		}
		if j.request.carriesData() {
			transfers++
		}
		q.start(j)
	}
}

func (q *Queue) blocked(index int) bool {
	for i, other := range q.jobs {
		ahead := other.stop != nil || i < index && other.state == Queued
		if ahead && other.footprint.clashes(q.jobs[index].footprint) {
			return true
		}
	}
	return false
}

func (q *Queue) start(j *job) {
	ctx, stop := context.WithCancel(notice.To(context.Background(), q.updates.warnings()))
	j.state, j.stop, j.progress = Running, stop, newProgress(q.updates, j.progress)
	r := q.newRun(j, q.bookOf(j))
	j.link, j.watching, r.history = r.link, false, q.historyOf(j)
	q.workers.Go(func() {
		defer stop()
		if r.request.Watch {
			r = q.watch(ctx, r)
		} else {
			r.executeAndSave(ctx)
		}
		q.conclude(j, r, ctx.Err() != nil)
	})
}

// conclude settles a job whose run has returned.
func (q *Queue) conclude(j *job, r *run, interrupted bool) {
	workLeft := r.workLeft()
	if !interrupted && !workLeft {
		r.discardLeftovers(context.Background())
	}
	r.progress.end()
	q.endHistory(r, interrupted)

	q.bookkeeping.Lock()
	defer q.bookkeeping.Unlock()
	succeeded := !interrupted && r.progress.failed() == 0
	if succeeded || !j.request.repeatable() {
		q.release(j, false)
	}
	q.update(func() {
		j.stop, j.workLeft = nil, workLeft
		switch {
		case succeeded:
			j.state = Done
		case j.state == Cancelled:
			q.discard(j)
		case j.state == Running:
			j.state = Failed
		}
	})
}

// discard removes, in the background, all that an idle job has left behind.
func (q *Queue) discard(j *job) {
	if j.released() || q.closed && j.state != Cancelled {
		return
	}
	j.stop = func() {} // the clean-up has its own deadline
	r := q.newRun(j, q.bookOf(j))
	q.workers.Go(func() {
		r.discardLeftovers(context.Background())
		q.bookkeeping.Lock()
		defer q.bookkeeping.Unlock()
		q.release(j, false)
		q.update(func() { j.stop = nil })
	})
}

// footprint is where a job reads and writes.
type footprint struct{ reads, writes []client.Location }

func footprintOf(req Request) footprint {
	if req.Watch { // it never ends, so nothing may wait for it
		return footprint{}
	}
	sources, targets := req.sources(), req.targets()
	if req.examines() {
		return footprint{reads: append(covering(sources), covering(targets)...)}
	}
	if req.Op == Copy || req.Op == Sync || req.streams() {
		sources = slices.Clone(sources)
		for i := range sources {
			sources[i] = sources[i].Outermost()
		}
		return footprint{covering(sources), covering(targets)}
	}
	return footprint{writes: append(covering(sources), covering(targets)...)}
}

// covering replaces a long list by the folders that hold it all, so that two
// jobs of a million entries each are still quick to compare.
func covering(locations []client.Location) []client.Location {
	if len(locations) <= 32 {
		return slices.Clip(locations)
	}
	var folders []client.Location
	for _, loc := range locations {
		i := slices.IndexFunc(folders, func(folder client.Location) bool { return folder.Remote == loc.Remote })
		if i < 0 {
			folders = append(folders, loc)
			continue
		}
		for !folders[i].Contains(loc) {
			folders[i] = folders[i].Parent()
		}
	}
	return folders
}

func (f footprint) clashes(other footprint) bool {
	return overlap(f.writes, other.writes) || overlap(f.writes, other.reads) || overlap(f.reads, other.writes)
}

func overlap(these, those []client.Location) bool {
	return slices.ContainsFunc(these, func(a client.Location) bool {
		return slices.ContainsFunc(those, func(b client.Location) bool { return a.Contains(b) || b.Contains(a) })
	})
}
