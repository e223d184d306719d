//go:build linux

package main

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/charmbracelet/x/vt"
	"github.com/creack/pty"
)

// screen is a program on a terminal that answers its queries, as real ones do.
type screen struct {
	cmd      *exec.Cmd
	pty      *os.File
	emulator *vt.Emulator
	output   chan burst
	started  time.Time
	drawn    time.Time // when the latest output arrived
}

type burst struct {
	data []byte
	at   time.Time
}

func (b *bench) open(name string, args ...string) *screen {
	const width, height = 120, 40
	s := &screen{cmd: b.command(name, args...), emulator: vt.NewEmulator(width, height), output: make(chan burst, 4096)}
	s.started = time.Now()
	s.pty = must(pty.StartWithSize(s.cmd, &pty.Winsize{Cols: width, Rows: height}))
	b.later(s.close)
	go func() { _, _ = io.Copy(s.pty, s.emulator) }()
	go func() {
		defer close(s.output)
		for buffer := make([]byte, 32<<10); ; {
			n, err := s.pty.Read(buffer)
			if err != nil {
				return
			}
			s.output <- burst{append([]byte(nil), buffer[:n]...), time.Now()}
		}
	}()
	return s
}

func (s *screen) close() {
	if s.cmd.ProcessState == nil {
		_ = s.cmd.Process.Kill()
		_ = s.cmd.Wait()
		_ = s.pty.Close()
	}
}

func (s *screen) press(keys string) { must(s.pty.WriteString(keys)) }

func (s *screen) shows(text string) bool { return strings.Contains(s.emulator.String(), text) }

// await returns the moment at which the screen came to show text.
func (s *screen) await(text string) time.Time {
	for timeout := time.After(5 * time.Minute); !s.shows(text); {
		select {
		case next, open := <-s.output:
			if !open {
				check(fmt.Errorf("%s ended without showing %q:\n%s", s.cmd, text, s.emulator.String()))
			}
			must(s.emulator.Write(next.data))
			s.drawn = next.at
		case <-timeout:
			check(fmt.Errorf("%s never showed %q:\n%s", s.cmd, text, s.emulator.String()))
		}
	}
	return s.drawn
}

// until measures a program from its start until it shows text.
func (b *bench) until(text, name string, args ...string) func() sample {
	return func() sample {
		s := b.open(name, args...)
		defer s.close()
		return sample{seconds: s.await(text).Sub(s.started).Seconds(), mib: peakMiB(s.cmd.Process.Pid)}
	}
}
