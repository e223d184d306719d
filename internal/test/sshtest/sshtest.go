// Package sshtest starts real SFTP servers on loopback. Each has its own keys
// and config, and a mount namespace in which only its own account exists.
package sshtest

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

// The account, and the alias that the client's config gives it.
const (
	Host     = "box"
	User     = "tester"
	Password = "testing-password"
	uid      = 61000
)

// Options describe a server. The zero value is OpenSSH, with a key and a shell.
type Options struct {
	ProFTPD bool
	// Jailed has no shell, and its chroot has the home folder as /home.
	Jailed bool
	// Server and Client are lines of sshd_config and ssh_config that come before the usual ones.
	Server, Client string
	// Subsystem is a shell command in place of sftp-server, which it has as $sftp.
	Subsystem string
	// Setup is a shell command that runs first in the namespace, where the home folder is /run/jail/home.
	Setup string
}

// Server is a running server.
type Server struct {
	Addr   string
	Home   string // the account's home folder on this disk
	Config string // for ssh -F; it has [Host]
	Dir    string // has the files key, known_hosts and log, and bin/ssh, which uses Config

	pid  int
	stop func()
}

func programs() string {
	cache, _ := os.UserCacheDir()
	return filepath.Join(cmp.Or(os.Getenv("FERRY_SERVERS"), filepath.Join(cache, "ferry-servers")), "ssh")
}

// Available says why no server can be started.
func Available() error {
	if _, err := os.Stat(filepath.Join(programs(), "usr/sbin/sshd")); err != nil {
		return errors.New("the SFTP servers are missing; run .ci/servers install")
	} else if exec.Command("unshare", "--mount", "true").Run() != nil {
		return errors.New("the SFTP servers need root, for a mount namespace")
	}
	_, err := exec.LookPath("ssh")
	return err
}

// Start returns a server that stops when the test ends, or skips the test.
func Start(t testing.TB, opts Options) *Server {
	t.Helper()
	if err := Available(); err != nil && os.Getenv("FERRY_TEST_ALL") == "1" {
		t.Fatal(err)
	} else if err != nil {
		t.Skip(err)
	}
	s, err := Run("", opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Stop)
	return s
}

// Run starts a server whose files lie in a new folder in parent, or in the temporary folder.
func Run(parent string, opts Options) (s *Server, err error) {
	for range 3 { // another program may take the port first
		s = &Server{stop: func() {}}
		if s.Dir, err = os.MkdirTemp(parent, "ferry-sshd-"); err != nil {
			break
		}
		s.Home, s.Config = filepath.Join(s.Dir, "jail/home"), filepath.Join(s.Dir, "ssh_config")
		if err = s.prepare(opts); err == nil {
			if err = s.launch(opts); err == nil {
				return s, nil
			}
		}
		s.Stop()
	}
	return nil, err
}

// Stop ends the server and its sessions, and deletes its files.
func (s *Server) Stop() {
	s.stop()
	_ = os.RemoveAll(s.Dir)
}

// Command returns the ssh that reaches the server.
func (s *Server) Command() []string { return []string{"ssh", "-F", s.Config} }

// Logins counts the logins that OpenSSH has logged with that word: Accepted or Failed.
func (s *Server) Logins(outcome string) int {
	log, _ := os.ReadFile(filepath.Join(s.Dir, "log"))
	return strings.Count(string(log), outcome+" publickey") + strings.Count(string(log), outcome+" password")
}

// AwaitIdle returns when the sessions of a client that was killed have done what it had asked.
func (s *Server) AwaitIdle() {
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline) && s.hasSessions(); {
		time.Sleep(10 * time.Millisecond)
	}
}

var ofAccount = regexp.MustCompile(fmt.Sprintf(`(?m)^Uid:.*\b%d\b`, uid))

func (s *Server) hasSessions() bool {
	own, _ := os.Readlink(fmt.Sprintf("/proc/%d/ns/pid_for_children", s.pid))
	processes, _ := filepath.Glob("/proc/[0-9]*")
	return slices.ContainsFunc(processes, func(dir string) bool {
		if namespace, _ := os.Readlink(dir + "/ns/pid"); namespace != own {
			return false
		}
		status, _ := os.ReadFile(dir + "/status")
		return ofAccount.Match(status) && !strings.Contains(string(status), "zombie")
	})
}

// Own gives the account all that is in its home folder.
func (s *Server) Own() error {
	return filepath.WalkDir(s.Home, func(file string, _ fs.DirEntry, err error) error { return cmp.Or(err, os.Lchown(file, uid, uid)) })
}

func (s *Server) prepare(opts Options) error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	s.Addr = listener.Addr().String()
	ssh, err := exec.LookPath("ssh")
	if err := errors.Join(err, listener.Close(), os.Chmod(s.Dir, 0o755), os.MkdirAll(s.Home, 0o755), os.Mkdir(filepath.Join(s.Dir, "bin"), 0o755), s.Own()); err != nil {
		return err
	}
	_, port, _ := net.SplitHostPort(s.Addr)
	shell, home, sftp := "/bin/sh", "/run/jail/home", "/run/test/bin/subsystem"
	if opts.Jailed {
		shell, home, sftp = "/usr/sbin/nologin", "/home", "internal-sftp"
		opts.Server += "\nChrootDirectory /run/jail\nForceCommand internal-sftp"
	}
	expand := strings.NewReplacer("$DIR", s.Dir, "$PORT", port, "$SFTP", sftp).Replace
	for name, text := range map[string]string{
		"passwd":        fmt.Sprintf("root:x:0:0::/:/bin/sh\nsshd:x:61001:61001::/run/sshd:/bin/false\n%s:x:%d:%[2]d::%s:%s\n", User, uid, home, shell),
		"group":         fmt.Sprintf("root:x:0:\n%s:x:%d:\n", User, uid),
		"shadow":        User + ":" + passwordHash + ":20000::::::\n",
		"sshd_config":   opts.Server + expand(sshdConfig),
		"proftpd.conf":  expand(proftpdConfig),
		"ssh_config":    expand(opts.Client + sshConfig),
		"bin/ssh":       fmt.Sprintf("#!/bin/sh\nexec '%s' -F '%s' \"$@\"\n", ssh, s.Config),
		"bin/subsystem": "#!/bin/sh\nsftp=/usr/lib/openssh/sftp-server\n" + cmp.Or(opts.Subsystem, "exec $sftp") + "\n",
	} {
		if err := os.WriteFile(filepath.Join(s.Dir, name), []byte(text), 0o755); err != nil {
			return err
		}
	}
	keys := exec.Command("sh", "-ec", keysScript)
	keys.Dir = s.Dir
	if said, err := keys.CombinedOutput(); err != nil {
		return fmt.Errorf("making keys: %w: %s", err, said)
	}
	return nil
}

// accepts is for a server that logs its start before it listens.
func (s *Server) accepts() bool {
	conn, err := net.Dial("tcp", s.Addr)
	return err == nil && conn.Close() == nil
}

func (s *Server) launch(opts Options) error {
	server, ready := "/run/programs/usr/sbin/sshd -De -f /run/test/sshd_config", "Server listening"
	if opts.ProFTPD {
		server, ready = "/run/programs/usr/sbin/proftpd -n -c /run/test/proftpd.conf", "STARTUP"
	}
	// The shell stays as the namespace's first process, and takes all others with it when its input closes.
	cmd := exec.Command("unshare", "--mount", "--pid", "--fork", "sh", "-ec", mountScript+opts.Setup+"\n("+server+" || echo server ended) </dev/null & read -r _", "sh", programs())
	log, err := os.Create(filepath.Join(s.Dir, "log"))
	if err != nil {
		return err
	}
	defer log.Close()
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = s.Dir, []string{"PATH=/usr/sbin:/usr/bin:/sbin:/bin"}, log, log
	lifeline, err := cmd.StdinPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return err
	}
	s.pid = cmd.Process.Pid
	s.stop = func() {
		_ = lifeline.Close()
		_ = cmd.Wait()
	}
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		said, _ := os.ReadFile(log.Name())
		if strings.Contains(string(said), ready) && (!opts.ProFTPD || s.accepts()) {
			return nil
		} else if strings.Contains(string(said), "server ended") || time.Now().After(deadline) {
			return fmt.Errorf("the server did not start: %s", said)
		}
	}
}
