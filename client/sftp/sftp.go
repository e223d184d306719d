// Package sftp is an account on an SSH server as a [client.Store].
//
// It runs the user's ssh, so their config, agent, jump hosts and known hosts
// apply. A program that uses it must call [AskPass] at the start of main.
package sftp

import (
	"context"
	"fmt"
	"path"
	"strings"
	"sync"
	"sync/atomic"

	"ferry/client"
	"ferry/client/sftp/internal/ssh"
	"ferry/internal/base/sshaddr"
)

// Config says how to reach an account.
type Config struct {
	// URL is sftp://[USER@]HOST[:PORT][/path]. Its path is the Store's top
	// folder. A path that starts with /~ starts at the home folder.
	URL string
	// Command is the ssh to run, with arguments of its own. The default is ssh.
	Command []string
	// Ask puts ssh's questions to the user. Without it, a login that has any fails.
	Ask func(ctx context.Context, question string, secret bool) (string, error)
	// StateDir is where unfinished uploads are noted, as a server has no list of
	// them. Without it, they cannot be listed.
	StateDir string
}

// Store is a folder on an SSH server.
type Store struct {
	top      string
	pool     *pool
	shell    *shell
	ledger   ledger
	listings listings
	stop     context.CancelFunc

	readers  atomic.Int64 // of large files
	owners   sync.Map     // names by uid, as listings show them
	rewrites sync.Map     // see [Store.version]
}

// New checks config. It does not connect.
func New(config Config) (*Store, error) {
	address, err := sshaddr.Parse(config.URL)
	if err != nil {
		return nil, err
	}
	if len(config.Command) == 0 {
		config.Command = []string{"ssh"}
	}
	dialer := &ssh.Dialer{Address: address, Command: config.Command, Ask: config.Ask}
	life, stop := context.WithCancel(context.Background())
	return &Store{
		top:    address.Path,
		pool:   &pool{dialer: dialer, life: life, changed: make(chan struct{})},
		shell:  &shell{dialer: dialer, life: life},
		ledger: newLedger(config.StateDir, address),
		stop:   stop,
	}, nil
}

// AskPass returns at once, unless ssh has started this program to ask a
// question. It then passes that on to the Store that runs the ssh, and exits.
func AskPass() { ssh.AskPass() }

// Close ends every ssh that the Store has started.
func (s *Store) Close() error {
	s.stop()
	s.pool.close()
	s.shell.close()
	return nil
}

// Ping implements [client.Pinger].
func (s *Store) Ping(ctx context.Context) (steps []string, err error) {
	err = s.with(ctx, "list", "/", func(c *conn, _ string) error {
		steps = append(steps, fmt.Sprintf("logged in to %s; the home folder is %s", s.pool.dialer.Host, c.home))
		return nil
	})
	if err == nil {
		_, err = s.List(ctx, "/", "")
	}
	if err != nil {
		return steps, err
	}
	if s.shell.get(ctx) == nil {
		return append(steps, "listed the top folder", "found no shell with sha256sum, so files are verified by reading them again"), nil
	}
	return append(steps, "listed the top folder", "found a shell that computes checksums"), nil
}

// onServer returns a path as the server spells it.
func (s *Store) onServer(c *conn, p string) string {
	full := path.Join(s.top, p)
	if below, atHome := strings.CutPrefix(full+"/", "/~/"); atHome {
		return path.Join(c.home, below)
	}
	return full
}

// with makes a few requests about one path, and gives their failure its kind.
func (s *Store) with(ctx context.Context, op, p string, requests func(c *conn, file string) error) error {
	if strings.Contains(p, "\x00") { // OpenSSH would hang up
		return &client.Error{Op: op, Path: p, Kind: client.ErrInvalidName}
	}
	c, release, err := s.pool.take(ctx)
	if err == nil {
		defer release()
		err = requests(c, s.onServer(c, p))
	}
	return failure(op, p, err)
}

var _ interface {
	client.Store
	client.Multipart
	client.Renamer
	client.TimeSetter
	client.ModeSetter
	client.Linker
	client.Pinger
	client.Checker
} = (*Store)(nil)
