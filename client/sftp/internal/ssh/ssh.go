// Package ssh runs the user's ssh, and brings its questions to the user.
package ssh

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"time"

	"ferry/client"
	"ferry/internal/base/sshaddr"
)

// How long a login may take, not counting the time in which a question is open.
const loginPatience = 40 * time.Second

// As for OpenSSH's own sftp, whatever the user's config says for a login shell.
var options = []string{
	"-T", "-x", "-a", "-enone", "-oRemoteCommand=none", "-oClearAllForwardings=yes", "-oPermitLocalCommand=no",
	"-oControlMaster=no", "-oLogLevel=INFO", "-oServerAliveInterval=10", "-oServerAliveCountMax=3",
}

// Purpose is what a connection is for. Only the First may trouble the user.
type Purpose int

// The purposes.
const (
	First Purpose = iota // SFTP, over the user's shared connection if there is one
	Extra                // SFTP, over a connection of its own
	shell
)

// Dialer makes the connections to one account.
type Dialer struct {
	sshaddr.Address
	Command []string // ssh, and the user's arguments
	Ask     func(ctx context.Context, question string, secret bool) (string, error)

	answers answers
}

func (d *Dialer) arguments(purpose Purpose) []string {
	args := slices.Concat(d.Command[1:], options)
	if d.User != "" {
		args = append(args, "-l", d.User)
	}
	if d.Port != "" {
		args = append(args, "-p", d.Port)
	}
	switch purpose {
	case shell:
		return append(args, "--", d.Host, "sh")
	case Extra:
		args = append(args, "-oControlPath=none")
	}
	return append(args, "-s", "--", d.Host, "sftp")
}

// Dial starts ssh, and has greet talk to the far end, which proves the login.
// After that, ssh runs until the stream is closed.
func (d *Dialer) Dial(ctx context.Context, purpose Purpose, greet func(io.ReadWriteCloser) error) error {
	if purpose != First && d.answers.needUser() {
		return &client.Error{Kind: client.ErrLogin, Err: errNeedsUser}
	}
	attempt, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	l := &login{dialer: d, quiet: purpose != First, abort: abort, asked: map[string]bool{}}
	l.clock = time.AfterFunc(loginPatience, func() { abort(errSlow) })
	defer l.clock.Stop()
	env, stopListening, err := listen(attempt, l.answer)
	if err != nil {
		return &client.Error{Kind: client.ErrLogin, Reason: "ssh's questions cannot be brought here: " + err.Error()}
	}
	p, err := start(d.Command[0], d.arguments(purpose), env)
	if err != nil {
		stopListening()
		return &client.Error{Kind: client.ErrLogin, Reason: fmt.Sprintf("SFTP needs OpenSSH's client; install it, or set ssh_command: %v", err)}
	}
	keep := context.AfterFunc(attempt, func() { _ = p.Close() })
	err = greet(p)
	stopListening()
	if keep() && err == nil && !p.said.has(keyChanged) {
		return nil
	}
	if errors.Is(err, io.EOF) {
		p.awaitExit()
	}
	_ = p.Close()
	if ctx.Err() != nil {
		return ctx.Err()
	}
	failure := d.explain(p, cmp.Or(context.Cause(attempt), err), l.declined)
	if purpose == First && errors.Is(failure, client.ErrLogin) {
		d.answers.forget()
	}
	return failure
}

const keyChanged = "HOST IDENTIFICATION HAS CHANGED"

var errSlow = errors.New("the server does not answer")

// explain says why a login failed, and whether another may work.
func (d *Dialer) explain(p *process, cause, declined error) error {
	said := p.said.lastLines()
	refused := &client.Error{Kind: client.ErrLogin, Reason: "ssh: " + said}
	switch {
	case p.said.has(keyChanged):
		refused.Reason = fmt.Sprintf("the host key of %s has changed, so this may be another machine. If you know why, `ssh %[1]s` shows how to remove the old key", d.Host)
	case errors.Is(cause, errSlow):
		return unreachable(strings.TrimSuffix(cause.Error()+": "+said, ": "))
	case !errors.Is(cause, io.EOF):
		refused.Reason, refused.Err = "", cause
	case p.said.has("subsystem request failed"):
		refused.Reason = "the server lets you in, but offers no SFTP"
	case p.said.has("Permission denied", "authentication failures", "Host key verification failed"):
		if declined != nil {
			refused.Reason += " " + declined.Error()
		}
	case p.said.has("Unable to negotiate", "ad configuration option", "Bad owner or permissions", "Can't open user config", "usage: ", "invalid characters", "exec request failed"):
	case p.cmd.ProcessState.ExitCode() == 255 || !p.cmd.ProcessState.Exited():
		return unreachable("ssh: " + cmp.Or(said, "the connection was closed"))
	default:
		refused.Reason = strings.TrimSuffix(fmt.Sprintf("the server's program for SFTP did not start (%v): %s", p.cmd.ProcessState, said), ": ")
	}
	return refused
}

func unreachable(reason string) error {
	return &client.Error{Kind: client.ErrTemporary, Reason: reason, Err: &net.OpError{Op: "dial", Net: "ssh", Err: errors.New(reason)}}
}

// process is a running ssh, as a stream to the far end.
type process struct {
	io.Reader
	io.Writer
	cmd   *exec.Cmd
	said  transcript
	ended sync.Once
}

func start(program string, args, env []string) (*process, error) {
	p := &process{cmd: exec.Command(program, args...)}
	p.cmd.Env, p.cmd.Stderr, p.cmd.SysProcAttr = append(os.Environ(), env...), &p.said, detached()
	p.cmd.WaitDelay = 200 * time.Millisecond // a ProxyCommand may keep standard error open
	in, err := p.cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	out, err := p.cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	p.Reader, p.Writer = out, in
	return p, p.cmd.Start()
}

// awaitExit lets an ssh that has closed its output say why.
func (p *process) awaitExit() {
	p.ended.Do(func() {
		defer time.AfterFunc(2*time.Second, func() { kill(p.cmd.Process) }).Stop()
		_ = p.cmd.Wait()
	})
}

func (p *process) Close() error {
	p.ended.Do(func() {
		kill(p.cmd.Process)
		_ = p.cmd.Wait()
	})
	return nil
}

// transcript keeps the end of what ssh prints.
type transcript struct {
	mu   sync.Mutex
	text []byte
}

func (t *transcript) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.text = append(t.text, p...)
	t.text = t.text[max(len(t.text)-16<<10, 0):]
	return len(p), nil
}

func (t *transcript) has(phrases ...string) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.ContainsFunc(phrases, func(phrase string) bool { return strings.Contains(string(t.text), phrase) })
}

func (t *transcript) lastLines() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	lines := slices.DeleteFunc(strings.FieldsFunc(string(t.text), func(r rune) bool { return r == '\n' || r == '\r' }), func(line string) bool {
		return strings.HasPrefix(line, "Warning: Permanently added") || strings.HasSuffix(line, "please try again.")
	})
	return strings.TrimPrefix(strings.Join(lines[max(len(lines)-2, 0):], " "), "ssh: ")
}
