package ui

import (
	"fmt"
	"runtime/debug"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/transfer"
	"ferry/ui/internal/actions"
	"ferry/ui/internal/component"
	"ferry/ui/internal/jobs"
	"ferry/ui/internal/panes"
	"ferry/ui/internal/places"
)

// model is the root. Everything on the screen is a layer of env's stack, with
// the panes at the bottom.
type model struct {
	env     *component.Env
	panes   *panes.Screen
	jobs    *jobs.Tracker
	actions *actions.Actions

	keyboard      keyboard
	clicked       click
	width, height int
	crash         *crash
	program       *tea.Program // nil leaves the pacer idle
	pacer         pacer
}

func newModel(env *component.Env, opts Options, session places.Session) *model {
	m := &model{env: env, panes: panes.Resume(env, session), jobs: jobs.NewTracker(env, opts.Queue)}
	m.actions = actions.New(env, m.panes, m.jobs, opts.Remotes, opts.StateDir)
	m.panes.Handler = m.actions
	return m
}

// Init implements [tea.Model].
func (m *model) Init() tea.Cmd {
	m.pacer.attach(m.program)
	// Opening the journal can wait, so that it takes no time from the first rows.
	recall := component.After(50*time.Millisecond, func() tea.Cmd {
		return tea.Batch(m.jobs.OfferResume(), m.jobs.LookOutside(), m.actions.Editor.Recall())
	})
	return guard(tea.Batch(m.env.Open(m.panes), m.jobs.Listen(), recall))
}

// Update implements [tea.Model].
func (m *model) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	return m, guard(tea.Batch(m.route(msg), m.deliverInput(), m.admitInterruption(), m.panes.Settle()))
}

func (m *model) route(msg tea.Msg) tea.Cmd {
	var cmds []tea.Cmd
	switch msg := msg.(type) {
	case tea.KeyMsg, tea.MouseMsg:
		m.keyboard.receive(msg)
		return nil
	case component.Result:
		return msg()
	case crash:
		m.crash = &msg
		return tea.Quit
	case tea.WindowSizeMsg:
		m.width, m.height = msg.Width, msg.Height
		m.env.ResizeAll(m.width, m.room())
	case transfer.Update:
		cmds = append(cmds, m.jobs.Update(msg))
	default:
		m.env.Graphics.Hear(msg)
	}
	for _, layer := range m.env.Layers() {
		cmds = append(cmds, layer.Update(msg))
	}
	return tea.Batch(cmds...)
}

// crash is a panic in a command.
type crash struct{ report string }

// guard turns a panic into a message. bubbletea would catch it too, but print
// the report on a screen that is about to vanish.
func guard(cmd tea.Cmd) tea.Cmd {
	if cmd == nil {
		return nil
	}
	return func() (msg tea.Msg) {
		defer func() {
			if cause := recover(); cause != nil {
				msg = crash{fmt.Sprintf("panic: %v\n\n%s", cause, debug.Stack())}
			}
		}()
		msg = cmd()
		if batch, ok := msg.(tea.BatchMsg); ok {
			for i := range batch {
				batch[i] = guard(batch[i])
			}
		}
		return msg
	}
}
