package cli

import (
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"ferry/internal/base/safetext"
	"ferry/internal/wording"
	"ferry/transfer"
)

const (
	// Nobody is there to resume a detached job, so it waits out long outages.
	detachedPatience = 24 * time.Hour
	// The user waits for this long at most to hear that a login has failed.
	loginPatience = 3 * time.Second
	logsKept      = 30 * 24 * time.Hour
)

// takeOver is the detached process. It holds all its jobs at once, so that they
// keep their order and none looks interrupted, and ends when none is going on.
func (a *app) takeOver(ctx context.Context) (err error) {
	a.console.out = stamped{a.console.out}
	queue := a.openQueue(detachedPatience)
	defer func() { err = errors.Join(err, queue.Close()) }()
	watchers, err := a.takeJobs(ctx, queue)
	if err != nil {
		fmt.Fprintln(a.stdout, safetext.Line(wording.Problem(err)))
		return err
	}
	fmt.Fprintln(a.stdout, takenOver)
	for busy := true; busy; {
		update, err := queue.Next(ctx)
		if err != nil {
			break
		}
		showAll(ctx, watchers, update)
		busy = slices.ContainsFunc(update.Jobs, func(job transfer.Job) bool { return job.State == transfer.Running || job.State == transfer.Queued })
	}
	queue.PauseAll()
	a.flags.verbose = true
	for _, w := range watchers {
		job, waitErr := queue.Wait(context.WithoutCancel(ctx), w.id)
		showAll(ctx, watchers, queue.Poll())
		a.console.say("%s: %s", job.State, title(job.Request))
		err = errors.Join(err, waitErr, a.conclude(job))
	}
	return err
}

func showAll(ctx context.Context, watchers []*watcher, update transfer.Update) {
	for _, w := range watchers {
		w.show(ctx, update)
		update.Notices = nil
	}
}

func (a *app) takeJobs(ctx context.Context, queue *transfer.Queue) (watchers []*watcher, err error) {
	var h handover
	if err := gob.NewDecoder(a.stdin).Decode(&h); err != nil {
		return nil, fmt.Errorf("no jobs were handed over: %w", err)
	}
	a.remotes.Inherit(h.Typed)
	saved, err := queue.Outside()
	if err != nil {
		return nil, err
	}
	// A remote that is slow to answer is the job's business, so its login is left running.
	logins := make(chan error, 1)
	var requests []transfer.Request
	for _, id := range h.Jobs {
		at := slices.IndexFunc(saved, func(job transfer.Outside) bool { return job.ID == id })
		if at < 0 {
			return nil, fmt.Errorf("the journal has no job %s", id)
		}
		req := saved[at].Request
		if policy, ok := h.Policies[id]; ok && policy != transfer.Ask {
			req.OnConflict = policy
		}
		requests = append(requests, req)
	}
	go func() {
		var err error
		for i := 0; i < len(requests) && err == nil; i++ {
			err = a.logIn(ctx, requests[i])
		}
		logins <- err
	}()
	select {
	case err = <-logins:
	case <-time.After(loginPatience):
	}
	for i := 0; i < len(requests) && err == nil; i++ {
		a.console.say("started: %s", title(requests[i]))
		_, err = queue.Submit(requests[i])
		watchers = append(watchers, &watcher{console: a.console, queue: queue, id: h.Jobs[i]})
	}
	return watchers, err
}

// stamped puts the time before each message.
type stamped struct{ to io.Writer }

func (s stamped) Write(line []byte) (int, error) {
	if len(line) == 0 {
		return 0, nil
	}
	_, err := fmt.Fprintf(s.to, "%s  %s", wording.Moment(time.Now()), line)
	return len(line), err
}

func (a *app) logPath(id transfer.JobID) string {
	return filepath.Join(a.stateDir(), "logs", string(id)+".log")
}

// openLog returns a new log, under the name of each job, and removes old ones.
func (a *app) openLog(jobs []transfer.JobID) (*os.File, error) {
	name := a.logPath(jobs[0])
	dir := filepath.Dir(name)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	entries, _ := os.ReadDir(dir) // tidying is no reason to fail
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && filepath.Ext(entry.Name()) == ".log" && time.Since(info.ModTime()) > logsKept {
			_ = os.Remove(filepath.Join(dir, entry.Name()))
		}
	}
	for _, id := range jobs {
		_ = os.Remove(a.logPath(id)) // it may be another job's too
	}
	log, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	for _, id := range jobs[1:] {
		_ = os.Link(name, a.logPath(id)) // the first name is the one that the user is told
	}
	return log, err
}
