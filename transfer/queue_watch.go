package transfer

import (
	"context"
	"errors"
	"path"
	"slices"
	"time"

	"ferry/client"
	"ferry/internal/base/notice"
	"ferry/transfer/internal/samepath"
	"ferry/transfer/internal/treewatch"
)

const (
	// A file has stopped changing after this long. FAT keeps times to two seconds.
	settleTime = 3 * time.Second
	// Some changes make no event: a mount, another computer's writes, a link's file.
	rescanEvery = 15 * time.Minute
	// For a tree that the system will not watch in full.
	pollEvery = 30 * time.Second
)

// watch runs a sync again whenever its source has changed, and returns the last
// run. Each round is a whole run, so each has all the guards of a plain sync.
func (q *Queue) watch(ctx context.Context, r *run) *run {
	source, filter := r.request.Sources[0], r.request.filter()
	retryIn := q.settle
	for first := true; ; first = false {
		changes, err := treewatch.Start(ctx, samepath.BehindLinks(source).OSPath(), func(relative string, dir bool) bool {
			name := path.Base(relative)
			return !isPartial(name) && !samepath.IsProbe(name) && filter.allows(relative, dir)
		})
		limit := rescanEvery
		if err != nil && ctx.Err() == nil {
			limit = pollEvery
			notice.Tell(ctx, "the system cannot watch all of %s (%v), so it is also scanned every %v; on Linux, raise the limits in fs.inotify", source, err, limit)
		}
		r.settle, r.calls.Patience = q.settle, 0
		r.executeAndSave(ctx)
		if ctx.Err() != nil || r.endsWatch(first) {
			changes.Close()
			return r
		}
		if r.hasErrors() {
			retryIn = min(2*retryIn, rescanEvery)
			limit = min(limit, retryIn)
		} else {
			retryIn = q.settle
		}
		if r.heldBack.Load() {
			limit = q.settle
		}
		q.rest(ctx, r)
		changes.Wait(ctx, q.settle, limit)
		if changes.Close(); ctx.Err() != nil {
			return r
		}
		r = q.nextRound(r)
	}
}

// endsWatch reports whether more rounds would be useless: the login is refused,
// or the sync was mistaken from the start.
func (r *run) endsWatch(first bool) bool {
	var job Job
	r.progress.fillTallies(&job)
	return first && r.hasErrors() && job.Files.Total == 0 && !r.workLeft() ||
		slices.ContainsFunc(r.progress.failures.all(), func(f Failure) bool { return errors.Is(f.Err, client.ErrLogin) })
}

func (r *run) hasErrors() bool {
	return slices.ContainsFunc(r.progress.failures.all(), func(f Failure) bool { return !isLeftOut(f.Err) })
}

// rest ends a round. What the user allowed for the source as it was does not
// hold for later ones, which are as wary as a resumed sync.
func (q *Queue) rest(ctx context.Context, r *run) {
	if !r.workLeft() && !r.heldBack.Load() {
		r.discardLeftovers(ctx)
	}
	r.book.ForgetFinished()
	r.progress.end()
	j, accepted := r.job, r.request.AcceptSource
	q.update(func() { j.watching, j.inherited = true, true })
	if accepted {
		q.update(func() { j.request.AcceptSource = false })
		r.book.SaveJob(encode(j))
	}
}

func (q *Queue) nextRound(last *run) (r *run) {
	j := last.job
	q.update(func() {
		j.progress, j.watching = newProgress(q.updates, &progress{}), false
		j.round++
		r = q.newRun(j, q.bookOf(j))
		r.request.PlannedExtras, r.history, j.link = nil, last.history, r.link
	})
	return r
}

// holdsBack reports whether a file is still changing, and so left to a later round.
func (r *run) holdsBack(source client.Entry) bool {
	changing := time.Since(source.ModTime).Abs() < r.settle || time.Since(source.Changed).Abs() < r.settle
	if changing {
		r.heldBack.Store(true)
		r.progress.skip()
	}
	return changing
}
