// Package ptytest runs a program on a pseudo-terminal, and lets a test use it
// as a person would: pressing keys, moving the mouse and reading the screen.
package ptytest

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/charmbracelet/x/ansi"
	"github.com/charmbracelet/x/vt"
	"github.com/creack/pty"
	"golang.org/x/term"
)

// patience is long enough for a loaded machine. Nothing waits it out but a failure.
const patience = 60 * time.Second

// Terminal is a terminal emulator with a program in it. Like some real ones,
// it answers no queries.
type Terminal struct {
	t        testing.TB
	cmd      *exec.Cmd
	pty, tty *os.File
	cooked   term.State
	exited   chan struct{}

	mu     sync.Mutex
	screen *vt.Emulator
	modes  map[ansi.Mode]bool
	output bytes.Buffer
}

// Start runs cmd in a window of that size until the test ends.
func Start(t testing.TB, cmd *exec.Cmd, width, height int) *Terminal {
	t.Helper()
	tm := &Terminal{t: t, cmd: cmd, exited: make(chan struct{}), screen: vt.NewEmulator(width, height), modes: map[ansi.Mode]bool{}}
	var err error
	tm.pty, tm.tty, err = pty.Open()
	tm.check(err)
	tm.cooked = tm.state()
	tm.Resize(width, height)
	tm.screen.SetCallbacks(vt.Callbacks{
		EnableMode:  func(mode ansi.Mode) { tm.modes[mode] = true },
		DisableMode: func(mode ansi.Mode) { tm.modes[mode] = false },
	})
	cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = tm.tty, tm.tty, tm.tty, ownSession()
	tm.check(cmd.Start())

	go func() { _, _ = io.Copy(io.Discard, tm.screen) }()
	go func() { _, _ = io.Copy(display{tm}, tm.pty) }()
	go func() {
		_ = cmd.Wait()
		close(tm.exited)
	}()
	t.Cleanup(func() {
		tm.Kill()
		_ = tm.tty.Close()
		_ = tm.pty.Close()
		_ = tm.screen.InputPipe().(io.Closer).Close()
	})
	return tm
}

type display struct{ *Terminal }

func (d display) Write(p []byte) (int, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.output.Write(p)
	return d.screen.Write(p)
}

func (tm *Terminal) check(err error) {
	if tm.t.Helper(); err != nil {
		tm.t.Fatal(err)
	}
}

func (tm *Terminal) state() term.State {
	state, err := term.GetState(int(tm.pty.Fd()))
	tm.check(err)
	return *state
}

// Resize changes the size of the window.
func (tm *Terminal) Resize(width, height int) {
	tm.mu.Lock()
	defer tm.mu.Unlock()
	tm.screen.Resize(width, height)
	tm.check(pty.Setsize(tm.pty, &pty.Winsize{Cols: uint16(width), Rows: uint16(height)}))
}

// Screen returns the text in the window.
func (tm *Terminal) Screen() string {
	tm.mu.Lock()
	defer tm.mu.Unlock()
	return tm.screen.String()
}

// Output returns every byte that the program has written.
func (tm *Terminal) Output() string {
	tm.mu.Lock()
	defer tm.mu.Unlock()
	return tm.output.String()
}

// Until waits for a state, and fails the test with the screen if it never comes.
func (tm *Terminal) Until(what string, reached func() bool) {
	tm.t.Helper()
	for deadline := time.Now().Add(patience); !reached(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			tm.t.Fatalf("gave up waiting for %s; the screen is:\n%s", what, tm.Screen())
		}
	}
}

// See waits until the screen shows all the texts.
func (tm *Terminal) See(texts ...string) {
	tm.t.Helper()
	tm.Until(strings.Join(texts, " and "), func() bool {
		screen := tm.Screen()
		for _, text := range texts {
			if !strings.Contains(screen, text) {
				return false
			}
		}
		return true
	})
}

// SeeNo waits until the screen does not show text.
func (tm *Terminal) SeeNo(text string) {
	tm.t.Helper()
	tm.Until("the end of "+text, func() bool { return !strings.Contains(tm.Screen(), text) })
}

// Point is a cell of the screen.
type Point struct{ X, Y int }

// Find waits for text, and returns the cell where it first starts.
func (tm *Terminal) Find(text string) (at Point) {
	tm.t.Helper()
	tm.Until(text, func() bool {
		before, _, found := strings.Cut(tm.Screen(), text)
		at = Point{ansi.StringWidth(before[strings.LastIndexByte(before, '\n')+1:]), strings.Count(before, "\n")}
		return found
	})
	return at
}

// Highlighted returns the text that is in reverse video.
func (tm *Terminal) Highlighted() string {
	var text strings.Builder
	tm.eachCell(func(_ Point, c cell) {
		if c.reverse {
			text.WriteString(c.text)
		}
	})
	return text.String()
}

// MouseOn reports whether the program has asked for clicks and drags.
func (tm *Terminal) MouseOn() bool {
	tm.mu.Lock()
	defer tm.mu.Unlock()
	return tm.modes[ansi.ModeMouseButtonEvent] && tm.modes[ansi.ModeMouseExtSgr]
}

// Restored reports whether the terminal is in the state that a shell expects.
func (tm *Terminal) Restored() bool {
	tm.mu.Lock()
	defer tm.mu.Unlock()
	return !tm.screen.IsAltScreen() && !tm.screen.CursorHidden() && tm.state() == tm.cooked &&
		!tm.modes[ansi.ModeMouseButtonEvent] && !tm.modes[ansi.ModeBracketedPaste]
}

// Exit waits for the program to end, and returns its exit status.
func (tm *Terminal) Exit() int {
	tm.t.Helper()
	tm.Until("the program to end", func() bool {
		select {
		case <-tm.exited:
			return true
		default:
			return false
		}
	})
	return tm.cmd.ProcessState.ExitCode()
}

// Signal sends the program a signal.
func (tm *Terminal) Signal(signal os.Signal) { tm.check(tm.cmd.Process.Signal(signal)) }

// Kill ends the program without warning.
func (tm *Terminal) Kill() {
	_ = tm.cmd.Process.Kill()
	<-tm.exited
}
