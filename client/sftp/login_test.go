package sftp_test

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"ferry/client"
	"ferry/client/sftp"
	"ferry/internal/test/sshtest"
	"ferry/internal/test/storetest"
)

const byPassword = "PubkeyAuthentication no"

// typist gives its answers in order, and keeps the questions.
type typist struct {
	mu      sync.Mutex
	answers []string
	asked   []string
}

func (u *typist) ask(_ context.Context, question string, secret bool) (string, error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if secret {
		question += " [hidden]"
	}
	if u.asked = append(u.asked, question); len(u.asked) > len(u.answers) {
		return "", errors.New("the user has left")
	}
	return u.answers[len(u.asked)-1], nil
}

func (u *typist) wasAsked(t *testing.T, parts ...string) {
	t.Helper()
	u.mu.Lock()
	defer u.mu.Unlock()
	if len(u.asked) != len(parts) {
		t.Fatalf("the questions were %q, want %d", u.asked, len(parts))
	}
	for i, part := range parts {
		if !strings.Contains(u.asked[i], part) {
			t.Errorf("question %d was %q, want %q in it", i+1, u.asked[i], part)
		}
	}
}

// crowd keeps a Store busy until something is so.
func crowd(t *testing.T, store *sftp.Store, until func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); ; {
		var group errgroup.Group
		for i := range 4 {
			group.Go(func() error {
				src := client.Bytes(make([]byte, 1<<20), storetest.ModTime)
				src.Replace = true
				_, err := store.Put(t.Context(), "/"+string(rune('a'+i)), src)
				return err
			})
		}
		if must(t, group.Wait()); until() {
			return
		} else if time.Now().After(deadline) {
			t.Fatal("the state never came")
		}
	}
}

func wantFailure(t *testing.T, err, kind error, words string) {
	t.Helper()
	if err == nil || !errors.Is(err, kind) || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want the kind %q and the words %q", err, kind, words)
	}
}

func keygen(t *testing.T, args ...string) {
	t.Helper()
	must(t, exec.Command("ssh-keygen", append([]string{"-q"}, args...)...).Run())
}

func TestQuestionsComeOnceForAllConnections(t *testing.T) {
	t.Run("host key and password", func(t *testing.T) {
		server := sshtest.Start(t, sshtest.Options{Server: byPassword, Client: "UserKnownHostsFile /dev/null"})
		user := &typist{answers: []string{"yes", "mistyped", sshtest.Password}}
		crowd(t, open(t, server, user.ask), func() bool { return server.Logins("Accepted") > 3 })
		user.wasAsked(t, "key fingerprint is SHA256:", "password: [hidden]", "That was refused")
		if failed := server.Logins("Failed"); failed != 1 || strings.Contains(user.asked[0], "hidden") {
			t.Errorf("%d logins failed, after the questions %q", failed, user.asked)
		}
	})
	t.Run("passphrase", func(t *testing.T) {
		server := sshtest.Start(t, sshtest.Options{})
		keygen(t, "-p", "-a1", "-N", "open sesame", "-f", filepath.Join(server.Dir, "key"))
		user := &typist{answers: []string{"open sesame"}}
		crowd(t, open(t, server, user.ask), func() bool { return server.Logins("Accepted") > 3 })
		user.wasAsked(t, "Enter passphrase")
	})
}

func TestACodeIsNeverUsedTwice(t *testing.T) {
	server := sshtest.Start(t, sshtest.Options{})
	user := &typist{answers: []string{"123456"}}
	askingSSH := []string{"sh", "-c", `test "$("$SSH_ASKPASS" '(me@box) One-time password (OATH):')" = 123456 && exec ssh "$@"`, "ssh", "-F", server.Config}
	store, err := sftp.New(sftp.Config{URL: "sftp://box/~", Command: askingSSH, Ask: user.ask})
	must(t, err)
	defer store.Close()
	crowd(t, store, func() bool { return true })
	if user.wasAsked(t, "One-time"); server.Logins("Accepted") != 1 {
		t.Errorf("there were %d logins", server.Logins("Accepted"))
	}
}

func TestTheUsersOwnAskPassIsAskedOnce(t *testing.T) {
	server := sshtest.Start(t, sshtest.Options{Server: byPassword})
	program := filepath.Join(t.TempDir(), "askpass")
	must(t, os.WriteFile(program, []byte("#!/bin/sh\necho asked >>$0.log; echo "+sshtest.Password), 0o700))
	t.Setenv("SSH_ASKPASS", program)
	t.Setenv("SSH_ASKPASS_REQUIRE", "force")
	crowd(t, open(t, server, nil), func() bool { return server.Logins("Accepted") > 2 })
	if log, _ := os.ReadFile(program + ".log"); string(log) != "asked\n" {
		t.Errorf("the program logged %q", log)
	}
}

func TestAFailedLoginNamesItsCause(t *testing.T) {
	for name, c := range map[string]struct {
		sshtest.Options
		otherHostKey bool
		kind         error
		words        string
	}{
		"password":     {Options: sshtest.Options{Server: byPassword}, kind: client.ErrLogin, words: `password": there is nobody to ask`},
		"unknown host": {Options: sshtest.Options{Client: "UserKnownHostsFile /dev/null"}, kind: client.ErrLogin, words: "authenticity"},
		"changed key":  {otherHostKey: true, kind: client.ErrLogin, words: "host key of box has changed"},
		"changed key, lax config": {
			Options: sshtest.Options{Client: "StrictHostKeyChecking no\nLogLevel QUIET"}, otherHostKey: true, kind: client.ErrLogin, words: "has changed",
		},
		"refused key":   {Options: sshtest.Options{Server: "AuthorizedKeysFile none\nPasswordAuthentication no\nKbdInteractiveAuthentication no"}, kind: client.ErrLogin, words: "Permission denied"},
		"chatty script": {Options: sshtest.Options{Subsystem: "echo Welcome aboard; exec $sftp"}, kind: client.ErrLogin, words: `printed "Welcome aboard\n"`},
		"no SFTP":       {Options: sshtest.Options{Subsystem: "exit 127"}, kind: client.ErrLogin, words: "did not start (exit status 127)"},
		"bad config":    {Options: sshtest.Options{Client: "Nonsense yes"}, kind: client.ErrLogin, words: "bad configuration option"},
		"no way there":  {Options: sshtest.Options{Client: "ProxyCommand false"}, kind: client.ErrTemporary, words: "ssh: "},
	} {
		t.Run(name, func(t *testing.T) {
			server := sshtest.Start(t, c.Options)
			if c.otherHostKey {
				other := filepath.Join(t.TempDir(), "other")
				keygen(t, "-t", "ecdsa", "-N", "", "-f", other)
				key, err := os.ReadFile(other + ".pub")
				must(t, errors.Join(err, os.WriteFile(filepath.Join(server.Dir, "known_hosts"), append([]byte("box "), key...), 0o600)))
			}
			_, err := open(t, server, nil).Stat(t.Context(), "/")
			if wantFailure(t, err, c.kind, c.words); server.Logins("Failed") > 0 {
				t.Error("the server saw a wrong password")
			}
		})
	}
}

func TestWithoutSSHTheErrorSaysWhatToInstall(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	store, err := sftp.New(sftp.Config{URL: "sftp://127.0.0.1"})
	must(t, err)
	defer store.Close()
	_, err = store.Stat(t.Context(), "/")
	wantFailure(t, err, client.ErrLogin, "OpenSSH")
}

func TestConfigsThatAreMeantForAShellDoNoHarm(t *testing.T) {
	for name, config := range map[string]string{
		"terminal":  "RequestTTY force\nRemoteCommand tmux attach\nPermitLocalCommand yes\nLocalCommand echo hello",
		"shared":    "ControlMaster auto\nControlPersist 10m\nControlPath $DIR/control",
		"forward":   "LocalForward 127.0.0.1:$PORT 127.0.0.1:$PORT\nExitOnForwardFailure yes",
		"jump host": "Host box\nProxyJump gate",
	} {
		t.Run(name, func(t *testing.T) {
			server := sshtest.Start(t, sshtest.Options{Client: config})
			steps, err := open(t, server, nil).Ping(t.Context())
			if must(t, err); len(steps) != 3 || !strings.Contains(steps[2], "found a shell") {
				t.Errorf("the steps are %q", steps)
			}
		})
	}
}

func TestBadAddressesAreRefused(t *testing.T) {
	for _, url := range []string{"box", "sftp://", "sftp://-v", "sftp://-l@box", "sftp://a b", "sftp://$(id)", "sftp://a;b@box", "sftp://box:0", "sftp://box:99999", "sftp://me:hunter2@box"} {
		if _, err := sftp.New(sftp.Config{URL: url}); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s gave %v", url, err)
		}
	}
	for _, url := range []string{"sftp://[::1]:22/a b", "sftp://me@example.net@box", `sftp://DOMAIN\me@box:/x`} {
		if _, err := sftp.New(sftp.Config{URL: url}); err != nil {
			t.Errorf("%s gave %v", url, err)
		}
	}
}
