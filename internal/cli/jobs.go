package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"strings"
	"sync"
	"time"

	"ferry/client"
	"ferry/transfer"
)

// How long a command waits for a remote that has stopped answering.
const commandPatience = 55 * time.Second

// withQueue gives work a queue, and closes it afterwards.
func (a *app) withQueue(work func(*transfer.Queue) error) error {
	queue := a.openQueue(commandPatience)
	return errors.Join(work(queue), queue.Close())
}

func (a *app) runJob(ctx context.Context, req transfer.Request) error {
	return a.withQueue(func(queue *transfer.Queue) error {
		if a.flags.dryRun {
			return a.printPlan(ctx, queue, req)
		}
		return a.follow(ctx, queue, req)
	})
}

// follow runs one job to its end, showing its progress and putting its questions.
func (a *app) follow(ctx context.Context, queue *transfer.Queue, req transfer.Request) error {
	if a.flags.detach {
		if err := a.checkSources(ctx, req); err != nil {
			return err
		}
		return a.detach(ctx, queue, req)
	}
	job, err := a.watch(ctx, queue, req)
	if err != nil || job.Watching {
		return err
	}
	return a.conclude(job)
}

// watch is follow without the last words.
func (a *app) watch(ctx context.Context, queue *transfer.Queue, req transfer.Request) (transfer.Job, error) {
	id, err := queue.Submit(req)
	if errors.Is(err, transfer.ErrInvalid) {
		return transfer.Job{}, usageError{err}
	} else if err != nil {
		return transfer.Job{}, err
	}
	running, ended := context.WithCancel(ctx)
	go func() {
		defer ended()
		_, _ = queue.Wait(running, id)
	}()
	w := watcher{console: a.console, queue: queue, id: id}
	for {
		update, err := queue.Next(running)
		if err != nil {
			break
		}
		w.show(running, update)
	}
	if req.Watch && w.endWatch(ctx) {
		return transfer.Job{Watching: true}, nil
	}
	queue.Pause(id) // of no effect unless the user interrupted it
	job, err := queue.Wait(context.WithoutCancel(ctx), id)
	if err != nil {
		return job, err
	}
	w.show(ctx, queue.Poll())
	a.console.clear()
	return job, nil
}

func (a *app) conclude(job transfer.Job) error {
	if a.flags.verbose || a.console.screen != nil && job.Files.Total > 0 {
		a.console.say("%s", summary(job))
	}
	switch {
	case job.State == transfer.Done:
		return nil
	case job.Resumable && job.Request.Watch:
		a.console.say("ferry: the watch has stopped; to go on, run `ferry resume %s` or the same command again", job.ID)
	case job.State == transfer.Paused && job.Resumable:
		a.console.say("ferry: interrupted; to go on, run `ferry resume` or the same command again")
	case job.Resumable:
		a.console.say("ferry: the job is not finished; to go on, run `ferry resume` or the same command again")
	case job.State == transfer.Paused:
		a.console.say("ferry: interrupted")
	case job.State == transfer.Cancelled:
		a.console.say("ferry: the job was cancelled")
	}
	return errReported
}

const manyFiles = 50_000

// collectSooner trades some CPU time for a quarter less memory, which pays only in a large job.
var collectSooner = sync.OnceFunc(func() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(40)
	}
})

// watcher tells the user about one job.
type watcher struct {
	console  *console
	queue    *transfer.Queue
	id       transfer.JobID
	reported int // failures
	waiting  bool
	round    int  // of a watch
	rested   bool // and its end has been told
}

func (w *watcher) show(ctx context.Context, update transfer.Update) {
	for _, notice := range update.Notices {
		w.console.say("ferry: %s", notice)
	}
	for _, job := range update.Jobs {
		if job.ID != w.id {
			continue
		}
		if job.Files.Total > manyFiles {
			collectSooner()
		}
		if job.Round != w.round {
			w.round, w.reported, w.rested = job.Round, 0, false
		}
		for ; w.reported < len(job.Failures); w.reported++ {
			if failure := job.Failures[w.reported]; !errors.Is(failure.Err, transfer.ErrDiffers) { // those are listed at the end
				w.console.problem(explain(failure))
			}
		}
		if job.State != transfer.Running {
			return
		}
		if job.Watching {
			w.showRound(job)
			return
		}
		if job.Waiting != "" && !w.waiting && !w.console.showsProgress() {
			w.console.say("ferry: %s", job.Waiting)
		}
		w.waiting = job.Waiting != ""
		if job.Conflict != nil {
			w.resolve(ctx, *job.Conflict)
		}
		w.console.draw(func(width, height int) []string { return progressLines(job, width, height) })
	}
}

// Neither "n" nor a bare Enter may overwrite anything.
var answers = map[string]transfer.Policy{
	"o": transfer.Overwrite, "s": transfer.Skip, "u": transfer.Newer, "d": transfer.Different, "k": transfer.KeepBoth,
	"": transfer.Skip, "n": transfer.Skip,
}

func (w *watcher) resolve(ctx context.Context, conflict transfer.Conflict) {
	w.console.say("%s already exists.", conflict.To)
	w.console.say("  new:      %s", sizeAndTime(conflict.Source))
	w.console.say("  existing: %s", sizeAndTime(conflict.Target))
	for {
		answer, err := w.console.ask(ctx, "[o]verwrite, [s]kip, [u]pdate if newer, if [d]ifferent or [k]eep both (a capital for all)?", false)
		if err != nil {
			w.queue.Pause(w.id)
			return
		}
		answer = strings.TrimSpace(answer)
		if policy, ok := answers[strings.ToLower(answer)]; ok {
			w.queue.Resolve(w.id, policy, answer != strings.ToLower(answer))
			return
		}
	}
}

// explain says where a failure was, what it was, and what to try.
func explain(failure transfer.Failure) error {
	err, hint := failure.Err, ""
	switch {
	case errors.Is(err, transfer.ErrFolder):
		hint = "; add -r to take it with its contents"
	case errors.Is(err, transfer.ErrConflict):
		hint = "; choose with --on-conflict"
	case errors.Is(err, transfer.ErrLink):
		hint = "; add -a to keep links as links, or leave it out with --exclude"
	case errors.Is(err, transfer.ErrOtherDisk):
		hint = " If so, add --accept-source"
	case errors.Is(err, transfer.ErrTooManyExtras):
		hint = "; see them with --dry-run --max-delete 100%, and raise the limit if they are meant to go"
	}
	return fmt.Errorf("%w%s", located(failure.Location, err), hint)
}

// located puts the full location before an error, in place of the bare path
// that a Store knows.
func located(at client.Location, err error) error {
	if err == nil {
		return nil
	}
	if failed, ok := errors.AsType[*client.Error](err); ok && failed.Error() == err.Error() && (failed.Path == at.Path || failed.Path == at.String()) {
		bare := *failed
		bare.Op, bare.Path = "", ""
		err = &bare
	}
	return fmt.Errorf("%s: %w", at, err)
}
