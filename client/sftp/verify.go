package sftp

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"strings"
	"sync"
	"time"

	"ferry/client"
	"ferry/client/sftp/internal/ssh"
	"ferry/client/sftp/internal/wire"
	"ferry/internal/policy/retry"
)

// Reading a file of this size again costs less than starting a program for it.
const smallFile = 256 << 10

// shell is the account's shell, if it has one. It can only ever confirm a
// checksum, because it may see other files than SFTP does, or none.
type shell struct {
	dialer *ssh.Dialer
	life   context.Context

	mu       sync.Mutex
	running  *ssh.Shell
	dialing  chan struct{}
	absent   bool
	failedAt time.Time
}

// start returns a channel that closes when the login has ended, or nil if none is needed.
func (sh *shell) start() <-chan struct{} {
	sh.mu.Lock()
	defer sh.mu.Unlock()
	if sh.running != nil && sh.running.Ended() {
		sh.running = nil
	}
	if sh.dialing == nil && sh.running == nil && !sh.absent && time.Since(sh.failedAt) > refusalMemory {
		sh.dialing = make(chan struct{})
		go sh.dial()
	}
	return sh.dialing
}

func (sh *shell) dial() {
	running, err := sh.dialer.Shell(sh.life)
	if errors.Is(err, client.ErrTemporary) { // the server may have had too many logins at once
		if retry.Sleep(sh.life, time.Second) == nil {
			running, err = sh.dialer.Shell(sh.life)
		}
	}
	sh.mu.Lock()
	defer sh.mu.Unlock()
	if sh.running = running; err != nil {
		sh.failedAt, sh.absent = time.Now(), !errors.Is(err, client.ErrTemporary)
	}
	close(sh.dialing)
	sh.dialing = nil
}

// get returns nil if there is no shell to be had.
func (sh *shell) get(ctx context.Context) *ssh.Shell {
	if dialing := sh.start(); dialing != nil {
		select {
		case <-dialing:
		case <-ctx.Done():
		}
	}
	sh.mu.Lock()
	defer sh.mu.Unlock()
	return sh.running
}

// close is for good.
func (sh *shell) close() {
	sh.mu.Lock()
	dialing := sh.dialing
	sh.absent = true
	sh.mu.Unlock()
	if dialing != nil {
		<-dialing
	}
	sh.mu.Lock()
	defer sh.mu.Unlock()
	if sh.absent = true; sh.running != nil {
		sh.running.Close()
		sh.running = nil
	}
}

// quickSum returns a large file's SHA-256 as the shell sees it, or "".
func (s *Store) quickSum(ctx context.Context, p string) (sum string) {
	var file string
	err := s.with(ctx, "verify", p, func(_ *conn, onServer string) error {
		file = onServer
		return nil
	})
	if running := s.shell.get(ctx); err == nil && running != nil {
		sum, _ = running.Sum(ctx, file) // reading the file is the other way
	}
	return sum
}

// readSum reads a file for its SHA-256.
func (s *Store) readSum(ctx context.Context, p string) (string, error) {
	r, err := s.open(ctx, p, 0, client.ToEnd, true)
	if err != nil {
		return "", err
	}
	defer r.Close()
	sum := sha256.New()
	_, err = io.Copy(sum, r)
	return hexSum(sum), err
}

// prove fails with [client.ErrChecksum] unless the file has that SHA-256.
func (s *Store) prove(ctx context.Context, p string, size int64, want string) error {
	if size > smallFile && want != "" && s.quickSum(ctx, p) == want {
		return nil
	}
	sum, err := s.readSum(ctx, p)
	if wire.CodeOf(err) == wire.Denied {
		return errUnreadable
	} else if err == nil && sum != want {
		return errDamaged
	}
	return err
}

var (
	errDamaged    = &client.Error{Kind: client.ErrChecksum}
	errUnreadable = &client.Error{Kind: client.ErrDenied, Reason: "the server does not let the file be read back, so nothing can prove that it arrived whole"}
)

// Check implements [client.Checker]. The server computes the checksum of a
// large file while that is being read, and a small one is read twice.
func (s *Store) Check(ctx context.Context, p string, entry client.Entry) (client.Check, error) {
	if entry.Size > smallFile && s.shell.get(ctx) == nil {
		return nil, cmp.Or(ctx.Err(), error(&client.Error{Op: "verify", Path: p, Kind: client.ErrUnsupported}))
	}
	early := sync.OnceValue(func() string {
		if entry.Size > smallFile {
			return s.quickSum(ctx, p)
		}
		sum, _ := s.readSum(ctx, p) // Verify tries again
		return sum
	})
	go early()
	return &check{Hash: sha256.New(), ctx: ctx, store: s, path: p, entry: entry, early: early}, nil
}

type check struct {
	hash.Hash
	ctx   context.Context
	store *Store
	path  string
	entry client.Entry
	early func() string
}

func (k *check) Verify() error {
	if got := hexSum(k.Hash); k.early() != got {
		if sum, err := k.store.readSum(k.ctx, k.path); err != nil {
			return failure("verify", k.path, err)
		} else if sum != got {
			return failure("verify", k.path, errDamaged)
		}
	}
	return k.store.with(k.ctx, "verify", k.path, func(c *conn, file string) error {
		now, err := c.Stat(file).Attrs(k.ctx)
		if err == nil && !strings.HasPrefix(k.entry.Version, stamp(now)) {
			return &client.Error{Kind: client.ErrChecksum, Reason: client.ErrChanged.Error()}
		}
		return err
	})
}

func hexSum(h hash.Hash) string { return hex.EncodeToString(h.Sum(nil)) }
