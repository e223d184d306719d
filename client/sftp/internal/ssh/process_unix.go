//go:build unix

package ssh

import (
	"os"
	"syscall"
)

// detached keeps ssh off the terminal, and alive through a Ctrl-C so that there is a way to clean up.
func detached() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setsid: true} }

// kill also ends the ssh of a jump host.
func kill(p *os.Process) { _ = syscall.Kill(-p.Pid, syscall.SIGKILL) }
