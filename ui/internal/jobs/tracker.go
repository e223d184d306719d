// Package jobs is the browser's side of the transfer queue: it starts jobs,
// puts their questions to the user, and shows their progress.
package jobs

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/wording"
	"ferry/keymap"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/dialog"
	"ferry/ui/internal/theme"
)

// Tracker follows the queue.
type Tracker struct {
	Queue *transfer.Queue

	env       *component.Env
	jobs      []transfer.Job
	rows      []transfer.Job // with those of other processes
	starting  int            // requests on their way to the queue
	active    map[transfer.JobID]transfer.Op
	halted    map[transfer.JobID]halted
	seen      map[transfer.JobID]bool // failed, as the transfers view has shown
	conflicts map[transfer.JobID]*conflict
	replacing map[transfer.Pair]client.Entry
	undo      []*change
	told      map[string]bool // notices, which interrupt only once
	outside
}

// Ending is told each time a job finishes. One that failed may be retried, and
// finish again.
type Ending func(transfer.Job) tea.Cmd

// halted is a paused or failed job, which may yet go on.
type halted struct {
	op     transfer.Op
	ending Ending
}

// NewTracker returns a Tracker.
func NewTracker(env *component.Env, queue *transfer.Queue) *Tracker {
	return &Tracker{
		Queue: queue, env: env,
		active: map[transfer.JobID]transfer.Op{}, halted: map[transfer.JobID]halted{}, conflicts: map[transfer.JobID]*conflict{},
		replacing: map[transfer.Pair]client.Entry{}, seen: map[transfer.JobID]bool{}, told: map[string]bool{},
	}
}

// Jobs returns the jobs in queue order.
func (t *Tracker) Jobs() []transfer.Job { return t.jobs }

// Count returns the number of jobs that are in one of the states.
func (t *Tracker) Count(states ...transfer.State) (n int) {
	for _, job := range t.jobs {
		if slices.Contains(states, job.State) {
			n++
		}
	}
	return n
}

// Unfinished returns the number of jobs that quitting would stop. Unlike
// [Tracker.Count], it does not lag behind a job's start or end.
func (t *Tracker) Unfinished() int { return t.starting + len(t.active) + t.Count(transfer.Paused) }

// Listen waits for the queue's next [transfer.Update], which is its message.
func (t *Tracker) Listen() tea.Cmd {
	return func() tea.Msg {
		if update, err := t.Queue.Next(t.env.Ctx); err == nil {
			return update
		}
		return nil
	}
}

// Update takes in news from the queue, and listens for more.
func (t *Tracker) Update(update transfer.Update) tea.Cmd {
	t.jobs = update.Jobs
	t.mergeRows()
	t.askAboutConflicts()
	var notes []string
	for _, notice := range update.Notices {
		if !t.told[notice] {
			t.told[notice], notes = true, append(notes, theme.Problem(errors.New(notice)))
		}
	}
	if len(notes) > 0 {
		layout := func(width int) []string { return theme.Wrap(strings.Join(notes, "\n"), width) }
		dialog.NewSheet(t.env, "Take note", layout, dialog.Dismiss).Interrupt()
	}
	return t.Listen()
}

// Start submits a job, and reports how it ends.
func (t *Tracker) Start(request transfer.Request) tea.Cmd { return t.Run(request, t.Report) }

// Run submits a job with an ending of the caller's.
func (t *Tracker) Run(request transfer.Request, ending Ending) tea.Cmd {
	return t.Submit(func() (transfer.Request, error) { return request, nil }, ending)
}

// Submit builds a request in the background and submits it.
func (t *Tracker) Submit(build func() (transfer.Request, error), ending Ending) tea.Cmd {
	c := &change{pending: true}
	t.undo = append(t.undo, c)
	return t.submit(build, c, func(job transfer.Job) tea.Cmd {
		t.ended(c, job)
		return ending(job)
	})
}

func (t *Tracker) submit(build func() (transfer.Request, error), c *change, ending Ending) tea.Cmd {
	t.starting++
	var request transfer.Request
	return component.Do(func() (_ transfer.JobID, err error) {
		if request, err = build(); err != nil {
			return "", err
		}
		return t.Queue.Submit(request)
	}, func(id transfer.JobID, err error) tea.Cmd {
		if t.starting--; err != nil {
			return ending(transfer.Job{State: transfer.Failed, Failures: []transfer.Failure{{Err: err}}})
		}
		t.identify(c, id)
		return t.await(id, request.Op, ending)
	})
}

func (t *Tracker) await(id transfer.JobID, op transfer.Op, ending Ending) tea.Cmd {
	delete(t.halted, id)
	delete(t.seen, id)
	t.active[id] = op
	return component.Do(func() (transfer.Job, error) { return t.Queue.Wait(t.env.Ctx, id) }, func(job transfer.Job, err error) tea.Cmd {
		delete(t.active, id)
		if job.State == transfer.Paused || job.State == transfer.Failed {
			t.halted[id] = halted{op, ending}
		}
		if err != nil || !job.State.Finished() {
			return nil
		}
		return ending(job)
	})
}

// Resume sets a paused or failed job going again.
func (t *Tracker) Resume(id transfer.JobID) tea.Cmd {
	t.Queue.Resume(id)
	return t.awaitAgain(id)
}

// Cancel ends a job for good.
func (t *Tracker) Cancel(id transfer.JobID) tea.Cmd {
	if other := t.other(id); other != nil {
		return t.steer(other.Job, transfer.Cancelled, "Cancelling")
	}
	t.Queue.Cancel(id)
	return t.awaitAgain(id)
}

func (t *Tracker) awaitAgain(id transfer.JobID) tea.Cmd {
	if job, ok := t.halted[id]; ok {
		return t.await(id, job.op, job.ending)
	}
	return nil
}

// Report is the usual [Ending]: it tells the user, and keeps what would undo the job.
func (t *Tracker) Report(job transfer.Job) tea.Cmd {
	c := t.changeBy(job.ID)
	c.pending = true
	return func() tea.Msg {
		back, possible := t.Queue.Undo(job.ID)
		return component.Result(func() tea.Cmd {
			if c.pending = false; possible {
				c.back, c.nothing = &back, false
			}
			return t.announce(job)
		})
	}
}

func (t *Tracker) announce(job transfer.Job) tea.Cmd {
	switch {
	case len(job.Failures) > 0:
		more := ""
		if len(job.Failures) > 1 {
			more = fmt.Sprintf(" (and %d more; %s lists them)", len(job.Failures)-1, t.env.Keys.Key(keymap.ShowTransfers))
		}
		return t.env.Fail(errors.New(Reason(job.Failures[0]) + more + removals(job)))
	case job.State != transfer.Done:
		return t.env.Say("Cancelled: " + Title(job.Request))
	}
	text := "✓ " + verbs[job.Request.Op].past + " " + subject(job.Request)
	if job.Skipped > 0 && job.Request.Op != transfer.Sync {
		text += ", " + wording.Count(job.Skipped, "file") + " skipped"
	}
	text += removals(job)
	if job.Request.Op == transfer.Trash {
		text += "; " + t.env.Keys.Key(keymap.Undo) + " undoes that"
	}
	if job.Skipped > 0 && int64(job.Skipped) >= job.Files.Total && job.Request.Op != transfer.Sync {
		text = "Skipped " + subject(job.Request)
	}
	return t.env.Say(text)
}

func removals(job transfer.Job) string {
	switch {
	case job.Deleted == 0:
		return ""
	case job.Request.TrashExtras:
		return ", " + wording.Count(job.Deleted, "file") + " moved to the trash"
	}
	return ", " + wording.Count(job.Deleted, "file") + " deleted"
}

// Reason says why a file failed, and names it unless the error does.
func Reason(failure transfer.Failure) string {
	text := problem(failure.Err)
	if failure.Location.Path == "" || strings.Contains(failure.Err.Error(), failure.Location.Name()) {
		return text
	}
	return theme.Place(failure.Location) + ": " + text
}
