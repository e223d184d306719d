package external

import (
	"errors"
	"io"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/ui/internal/component"
)

var errNoJobControl = errors.New("ferry cannot be suspended, as no shell here could bring it back")

// Suspend gives the terminal back to the shell that started ferry, and calls then after fg.
func Suspend(then func(error) tea.Cmd) tea.Cmd { return release(suspend, then) }

// release runs work with the terminal as ferry found it.
func release(work func() error, then func(error) tea.Cmd) tea.Cmd {
	return tea.Exec(onTerminal(work), func(err error) tea.Msg {
		// bubbletea leaves the mouse off.
		return component.Result(func() tea.Cmd { return tea.Batch(tea.EnableMouseCellMotion, then(err)) })
	})
}

// onTerminal is a [tea.ExecCommand] that uses the process's own streams.
type onTerminal func() error

func (work onTerminal) Run() error     { return work() }
func (onTerminal) SetStdin(io.Reader)  {}
func (onTerminal) SetStdout(io.Writer) {}
func (onTerminal) SetStderr(io.Writer) {}
