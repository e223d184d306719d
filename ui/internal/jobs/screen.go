package jobs

import (
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/config"
	"ferry/internal/wording"
	"ferry/keymap"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/dialog"
)

// Screen is the transfers view.
type Screen struct {
	component.Base
	*Tracker
	cursor   component.Cursor
	selected transfer.JobID
}

// NewScreen returns the transfers view, with the cursor on the first unfinished
// job, or else on the last that failed, or else on the last.
func NewScreen(t *Tracker) *Screen {
	s := &Screen{Tracker: t}
	for i, job := range t.rows {
		if !job.State.Finished() {
			s.cursor.At = i
			break
		} else if job.State == transfer.Failed || t.rows[s.cursor.At].State != transfer.Failed {
			s.cursor.At = i
		}
	}
	return s
}

// Close also takes the failures that were on show off the status line.
func (s *Screen) Close() {
	s.Base.Close()
	for _, job := range s.rows {
		s.seen[job.ID] = job.State == transfer.Failed
	}
}

// Scope implements [component.Component].
func (s *Screen) Scope() keymap.Scope { return keymap.Transfers }

// Resize implements [component.Component].
func (s *Screen) Resize(width, height int) {
	s.Base.Resize(width, height)
	s.fit()
}

// fit keeps the cursor on its job while the queue changes.
func (s *Screen) fit() {
	if at := slices.IndexFunc(s.rows, func(job transfer.Job) bool { return job.ID == s.selected }); at >= 0 {
		s.cursor.At = at
	}
	s.cursor.Fit(len(s.rows), (s.Height-1-s.detailHeight())/jobHeight)
	s.selected = s.current().ID
}

func (s *Screen) current() transfer.Job {
	if s.cursor.At < len(s.rows) {
		return s.rows[s.cursor.At]
	}
	return transfer.Job{}
}

// Update implements [component.Component].
func (s *Screen) Update(msg tea.Msg) tea.Cmd {
	s.fit()
	s.cursor.Click(msg, 1, jobHeight)
	s.cursor.Update(msg)
	s.selected = s.current().ID
	key, _ := msg.(component.Key)
	return s.act(key.Action, s.current())
}

func (s *Screen) act(action keymap.Action, job transfer.Job) tea.Cmd {
	if other := s.other(job.ID); other != nil {
		if cmd, handled := s.actOutside(action, *other); handled {
			return cmd
		}
	}
	switch action {
	case keymap.Close:
		s.Close()
	case keymap.Pause:
		if job.State == transfer.Paused {
			return s.Resume(job.ID)
		}
		s.Queue.Pause(job.ID)
	case keymap.PauseAll:
		return s.pauseAll()
	case keymap.Retry:
		return s.Resume(job.ID)
	case keymap.CancelJob:
		return s.confirmCancel(job)
	case keymap.Failures:
		return s.showFailures(job)
	case keymap.Earlier:
		s.Queue.Reorder(job.ID, -1)
	case keymap.Later:
		s.Queue.Reorder(job.ID, +1)
	case keymap.ClearFinished:
		return s.clear()
	case keymap.LimitRate:
		return s.askRate()
	case keymap.MoreParallel:
		s.changeParallel(+1)
	case keymap.LessParallel:
		s.changeParallel(-1)
	}
	return nil
}

func (s *Screen) pauseAll() tea.Cmd {
	if s.Count(transfer.Running, transfer.Queued) > 0 {
		s.Queue.PauseAll()
		return nil
	}
	var cmds []tea.Cmd
	for _, job := range s.jobs {
		if job.State == transfer.Paused {
			cmds = append(cmds, s.Resume(job.ID))
		}
	}
	return tea.Batch(cmds...)
}

func (s *Screen) confirmCancel(job transfer.Job) tea.Cmd {
	if job.ID == "" || job.State == transfer.Done || job.State == transfer.Cancelled {
		return nil
	}
	body := []string{Title(job.Request), "", "Finished files stay. Partial files and unfinished uploads are removed."}
	return s.env.Open(dialog.Ask(s.env, "Cancel the job", body,
		dialog.Choice{Key: "y", Label: "cancel the job", Do: func() tea.Cmd { return s.Cancel(job.ID) }},
		dialog.Choice{Key: "Esc", Label: "keep it"}))
}

func (s *Screen) clear() tea.Cmd {
	now := func() tea.Cmd {
		s.Queue.ClearFinished()
		return nil
	}
	if !slices.ContainsFunc(s.rows, func(job transfer.Job) bool { return job.State == transfer.Failed && job.Resumable }) {
		return now()
	}
	body := []string{"A job that failed cannot be retried once it is cleared. Its partial files and unfinished uploads are removed."}
	return s.env.Open(dialog.Confirm(s.env, "Clear finished jobs", body, "clear", now))
}

func (s *Screen) showFailures(job transfer.Job) tea.Cmd {
	const listed = 1000
	if hasProof(job) {
		return s.showProof(job)
	} else if len(job.Failures) == 0 {
		return nil
	}
	title := wording.Count(len(job.Failures), "failure")
	if len(job.Failures) > listed {
		title = "The first 1,000 of " + title
	}
	return s.env.Open(dialog.NewSheet(s.env, title, func(width int) []string {
		return s.failureLines(job.Failures[:min(len(job.Failures), listed)], width)
	}, dialog.Choice{Key: "r", Label: "retry", Do: func() tea.Cmd { return s.Resume(job.ID) }}, dialog.Dismiss))
}

func (s *Screen) askRate() tea.Cmd {
	prompt := dialog.NewPrompt(s.env, "Limit the rate", "set", "", func(text string) (tea.Cmd, error) {
		tuning := s.Queue.Tuning()
		tuning.Rate = 0
		if text = strings.TrimSuffix(strings.TrimSpace(text), "/s"); text != "" {
			rate, err := config.ParseSize(text)
			if err != nil {
				return nil, err
			}
			tuning.Rate = int64(rate)
		}
		s.Queue.Tune(tuning)
		return nil, nil
	})
	prompt.Body = []string{"Bytes a second for all jobs together, such as 5M. Leave it empty for no limit."}
	return s.env.Open(prompt)
}

func (s *Screen) changeParallel(by int) {
	tuning := s.Queue.Tuning()
	switch { // one at a time would take hundreds of presses from the default
	case tuning.Parallel+by <= 16:
		tuning.Parallel = max(tuning.Parallel+by, 1)
	case by > 0:
		tuning.Parallel *= 2
	default:
		tuning.Parallel /= 2
	}
	s.Queue.Tune(tuning)
}
