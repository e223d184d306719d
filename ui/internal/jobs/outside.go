package jobs

import (
	"context"
	"slices"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/internal/wording"
	"ferry/keymap"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/dialog"
)

const lookEvery = 500 * time.Millisecond

// outside is what the Tracker knows of the jobs that its queue does not hold.
type outside struct {
	others    []transfer.Outside
	looking   bool
	keepGoing bool
}

// LookOutside follows the jobs of other processes for as long as one of them is
// moving or the transfers view is open, so an idle browser stays idle.
func (t *Tracker) LookOutside() tea.Cmd {
	if t.looking {
		return nil
	}
	t.looking = true
	return component.Do(t.Queue.Outside, func(found []transfer.Outside, err error) tea.Cmd {
		if err != nil { // the journal reports its own failures
			t.looking = false
			return nil
		}
		before := t.others
		t.others = found
		t.mergeRows()
		return tea.Batch(t.announceEnded(before), t.lookAgain())
	})
}

func (t *Tracker) lookAgain() tea.Cmd {
	shown := slices.ContainsFunc(t.env.Layers(), func(layer component.Component) bool { return layer.Scope() == keymap.Transfers })
	if t.looking = shown || slices.ContainsFunc(t.others, func(job transfer.Outside) bool { return moving(job.Job) }); !t.looking {
		return nil
	}
	return component.After(lookEvery, func() tea.Cmd {
		t.looking = false
		return t.LookOutside()
	})
}

func moving(job transfer.Job) bool { return job.State == transfer.Running && !job.Watching }

// mergeRows lists the browser's own jobs, and then the others.
func (t *Tracker) mergeRows() {
	t.others = slices.DeleteFunc(slices.Clone(t.others), func(other transfer.Outside) bool {
		_, active := t.active[other.ID]
		return active
	})
	t.rows = slices.DeleteFunc(slices.Clone(t.jobs), func(job transfer.Job) bool { return t.other(job.ID) != nil })
	for _, other := range t.others {
		t.rows = append(t.rows, other.Job)
	}
}

func (t *Tracker) other(id transfer.JobID) *transfer.Outside {
	if at := slices.IndexFunc(t.others, func(job transfer.Outside) bool { return job.ID == id }); at >= 0 {
		return &t.others[at]
	}
	return nil
}

// announceEnded also has the panes list again, since they hear nothing of other processes' files.
func (t *Tracker) announceEnded(before []transfer.Outside) tea.Cmd {
	var cmds []tea.Cmd
	for _, was := range before {
		_, adopted := t.active[was.ID]
		if now := t.other(was.ID); was.Held && !adopted && (now == nil || !now.Held) {
			t.Queue.Reload()
			if now == nil {
				cmds = append(cmds, t.env.Say("Ended in another process: "+Title(was.Request)))
			}
		}
	}
	return tea.Batch(cmds...)
}

// Init implements [component.Component].
func (s *Screen) Init() tea.Cmd { return s.LookOutside() }

// actOutside handles the actions that must reach another process.
func (s *Screen) actOutside(action keymap.Action, job transfer.Outside) (_ tea.Cmd, handled bool) {
	halted := job.State == transfer.Paused || job.State == transfer.Failed
	switch {
	case action != keymap.Pause && action != keymap.Retry:
		return nil, false
	case !job.Held:
		return s.Start(job.Request), true
	case halted:
		return s.steer(job.Job, transfer.Running, "Resuming"), true
	case action == keymap.Pause:
		return s.steer(job.Job, transfer.Paused, "Pausing"), true
	}
	return nil, true
}

func (t *Tracker) steer(job transfer.Job, want transfer.State, doing string) tea.Cmd {
	return component.Run(t.env, doing+" the job", func(ctx context.Context) (transfer.State, error) {
		return want, t.Queue.Steer(ctx, job.ID, want)
	}, func(transfer.State) tea.Cmd { return t.LookOutside() })
}

// standing is the state of a job as the transfers view words it.
func (t *Tracker) standing(job transfer.Job) string {
	switch other := t.other(job.ID); {
	case other == nil:
		return wording.Standing(transfer.Outside{Job: job, Held: true})
	case other.Held:
		return wording.Standing(*other) + " elsewhere"
	default:
		return wording.Standing(*other)
	}
}

// BackgroundChoice offers to quit and leave the jobs running, if any is.
func (t *Tracker) BackgroundChoice() []dialog.Choice {
	if t.starting+len(t.active) == 0 {
		return nil
	}
	return []dialog.Choice{{Key: "b", Label: "keep going in the background", Do: func() tea.Cmd {
		t.keepGoing = true
		return tea.Quit
	}}}
}

// KeepsGoing reports whether the user has taken the [Tracker.BackgroundChoice].
func (t *Tracker) KeepsGoing() bool { return t.keepGoing }

func (t *Tracker) failures(job transfer.Job) int {
	if other := t.other(job.ID); other != nil {
		return other.Failed
	}
	return len(job.Failures)
}
