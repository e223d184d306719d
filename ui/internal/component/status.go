package component

import (
	"context"
	"errors"
	"slices"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/internal/base/safetext"
	"ferry/ui/internal/theme"
)

const noteLifetime = 5 * time.Second

// Status is what the status line has to tell, besides the progress of jobs.
type Status struct {
	note  *Note
	tasks []*task

	LastError string // safe to draw
}

// Note is a message for the user, safe to draw.
type Note struct {
	Text    string
	Failure bool
}

type task struct {
	title string
	stop  context.CancelFunc
}

// Say shows text for a few seconds.
func (s *Status) Say(text string) tea.Cmd {
	note := &Note{Text: safetext.Line(text)}
	s.note = note
	return After(noteLifetime, func() tea.Cmd {
		if s.note == note {
			s.note = nil
		}
		return nil
	})
}

// Fail shows an error, if there is one, until the next key.
func (s *Status) Fail(err error) tea.Cmd {
	if err != nil && !errors.Is(err, ErrStopped) {
		s.LastError = theme.Problem(err)
		s.note = &Note{Text: s.LastError, Failure: true}
	}
	return nil
}

// Note returns the current message, or nil.
func (s *Status) Note() *Note { return s.note }

// Dismiss removes the current message.
func (s *Status) Dismiss() { s.note = nil }

// Task returns the title of the latest work under [Run], or "".
func (s *Status) Task() string {
	if len(s.tasks) == 0 {
		return ""
	}
	return s.tasks[len(s.tasks)-1].title
}

// StopTask stops that work, and reports whether there was any.
func (s *Status) StopTask() bool {
	if len(s.tasks) == 0 {
		return false
	}
	s.end(s.tasks[len(s.tasks)-1])
	return true
}

func (s *Status) begin(parent context.Context, title string) (ctx context.Context, finish func()) {
	ctx, stop := context.WithCancel(parent)
	t := &task{safetext.Line(title), stop}
	s.tasks = append(s.tasks, t)
	return ctx, func() { s.end(t) }
}

func (s *Status) end(t *task) {
	t.stop()
	s.tasks = slices.DeleteFunc(s.tasks, func(other *task) bool { return other == t })
}
