//go:build unix

package rc

import (
	"os"
	"os/exec"
	"sync"
	"syscall"
)

// A tether ends rclone when ferry ends, however that happens. It is a shell that
// shares a process group with rclone alone, and waits for a pipe from ferry to
// close. That group is also out of the reach of Ctrl-C, so a job can clean up.
type tether struct {
	shell   *exec.Cmd
	private string

	mu       sync.Mutex
	released bool // after which the group's number may be another's
}

const tetherScript = `read line; [ -z "$1" ] || rm -rf -- "$1"; kill -s KILL 0`

// startTethered starts cmd. The folder private, if there is one, goes when it does.
func startTethered(cmd *exec.Cmd, private string) (*tether, error) {
	t := &tether{shell: exec.Command("/bin/sh", "-c", tetherScript, "ferry-rclone", private), private: private}
	t.shell.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	t.shell.Env = []string{"PATH=/usr/bin:/bin:" + os.Getenv("PATH")}
	if _, err := t.shell.StdinPipe(); err != nil { // the Cmd holds it open until Wait
		return nil, err
	}
	if err := t.shell.Start(); err != nil {
		return nil, err
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pgid: t.shell.Process.Pid}
	if err := cmd.Start(); err != nil {
		t.release()
		return nil, err
	}
	return t, nil
}

func (t *tether) kill() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.released {
		_ = syscall.Kill(-t.shell.Process.Pid, syscall.SIGKILL) // it fails if all are gone
	}
}

// release cleans up after rclone has ended.
func (t *tether) release() {
	_ = os.RemoveAll(t.private) // it holds only a dead socket
	t.kill()
	t.mu.Lock()
	t.released = true
	t.mu.Unlock()
	_ = t.shell.Wait() // it reports the kill
}
