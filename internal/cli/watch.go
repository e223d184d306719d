package cli

import (
	"context"
	"slices"

	"ferry/transfer"
)

// showRound tells of a watch that rests, if its round has done anything.
func (w *watcher) showRound(job transfer.Job) {
	if w.rested {
		return
	}
	w.rested = true
	w.console.clear()
	if job.Files.Done > int64(job.Skipped) || job.Deleted > 0 {
		w.console.say("%s", summary(job))
	}
	if job.Round == 0 {
		w.console.say("watching %s for changes", job.Request.Sources[0])
	}
}

// endWatch ends a watch for good if the user has stopped it between two rounds
// and all is well, since nothing is left to resume then.
func (w *watcher) endWatch(ctx context.Context) (ended bool) {
	if ctx.Err() == nil {
		return false
	}
	update := w.queue.Poll()
	w.show(ctx, update)
	ended = slices.ContainsFunc(update.Jobs, func(job transfer.Job) bool {
		return job.ID == w.id && job.Watching && len(job.Failures) == 0
	})
	if ended {
		w.queue.Cancel(w.id)
	}
	return ended
}
