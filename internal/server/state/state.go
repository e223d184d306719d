// Package state is the folder where a server keeps what is not a user's file:
// a database, a secret and unfinished files. Several processes may share it.
package state

import (
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/gofrs/flock"

	"ferry/internal/base/durable"
)

// State is an open state folder. Its parts are set up when first used, so that
// a server starts at once, and can read and delete files on a full disk.
type State struct {
	*Database
	dir    string
	secret func() string

	mu      sync.Mutex
	scratch *flock.Flock // held while this process has a scratch folder
}

// Open makes the folder if it is missing.
func Open(dir string) (*State, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	s := &State{dir: dir, Database: &Database{path: filepath.Join(dir, "state.db")}}
	s.secret = sync.OnceValue(s.loadSecret)
	return s, nil
}

// Path returns the path of something in the folder.
func (s *State) Path(names ...string) string {
	return filepath.Join(append([]string{s.dir}, names...)...)
}

// Secret returns a random key that stays the same across restarts.
func (s *State) Secret() string { return s.secret() }

// SetSecret replaces the stored secret, for this process. It must come before any use.
func (s *State) SetSecret(secret string) { s.secret = func() string { return secret } }

// RandomHex returns that many random bytes, as the API spells ids and keys.
func RandomHex(bytes int) string {
	random := make([]byte, bytes)
	_, _ = rand.Read(random) // it never fails
	return hex.EncodeToString(random)
}

func (s *State) loadSecret() string {
	secret := rand.Text()
	return s.loadOrStore("secret", secret, len(secret))
}

// loadOrStore returns a file's text if it has minLength bytes, and else gives
// it fresh. A full disk must still be served, so fresh may end with the process.
func (s *State) loadOrStore(name, fresh string, minLength int) string {
	if lock := flock.New(s.Path(name + lockSuffix)); lock.Lock() == nil {
		defer lock.Close()
	}
	if stored, err := os.ReadFile(s.Path(name)); err == nil && len(stored) >= minLength {
		return string(stored)
	}
	_ = durable.WriteFile(s.Path(name), []byte(fresh), 0o600)
	return fresh
}

const (
	lockSuffix = ".lock"
	// A scratch file with this suffix holds the path of an unfinished file elsewhere.
	claimSuffix = ".claim"
)

// CreateTemp makes a file that is swept away if this process dies.
func (s *State) CreateTemp() (*os.File, error) {
	dir, err := s.scratchDir()
	if err != nil {
		return nil, err
	}
	return os.OpenFile(filepath.Join(dir, rand.Text()), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
}

// Claim has an unfinished file outside the state folder swept away if this
// process dies before it calls release. The file's name must be unique.
func (s *State) Claim(file string) (release func(), err error) {
	if file, err = filepath.Abs(file); err != nil {
		return nil, err
	}
	dir, err := s.scratchDir()
	if err != nil {
		return nil, err
	}
	claim := filepath.Join(dir, filepath.Base(file)+claimSuffix)
	return func() { _ = os.Remove(claim) }, os.WriteFile(claim, []byte(file), 0o600)
}

func removeClaimed(dir string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		name, isClaim := strings.CutSuffix(entry.Name(), claimSuffix)
		if !isClaim {
			continue
		}
		// A claim that was cut short would name another file.
		if file, _ := os.ReadFile(filepath.Join(dir, entry.Name())); filepath.Base(string(file)) == name {
			_ = os.Remove(string(file))
		}
	}
}

func (s *State) scratchDir() (string, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.scratch == nil {
		if err := os.MkdirAll(s.Path("scratch"), 0o700); err != nil {
			return "", err
		}
		// The lock comes first, so no sweep ever finds the folder unowned.
		lock := flock.New(s.Path("scratch", rand.Text()+lockSuffix))
		if err := lock.Lock(); err != nil {
			return "", err
		}
		if err := os.Mkdir(guardedBy(lock), 0o700); err != nil {
			return "", errors.Join(err, dropScratch(lock))
		}
		s.scratch = lock
	}
	return guardedBy(s.scratch), nil
}

func guardedBy(lock *flock.Flock) string { return lock.Path()[:len(lock.Path())-len(lockSuffix)] }

func dropScratch(lock *flock.Flock) error {
	removeClaimed(guardedBy(lock))
	err := errors.Join(os.RemoveAll(guardedBy(lock)), lock.Close())
	return errors.Join(err, os.RemoveAll(lock.Path()))
}

// SweepScratch removes the unfinished files of processes that have died.
func (s *State) SweepScratch() error {
	entries, err := os.ReadDir(s.Path("scratch"))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for _, entry := range entries {
		if !entry.IsDir() {
			continue
		}
		lock := flock.New(s.Path("scratch", entry.Name()+lockSuffix))
		if free, _ := lock.TryLock(); free {
			err = errors.Join(err, dropScratch(lock))
		}
	}
	return err
}

// Close removes this process's unfinished files and closes the database.
func (s *State) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	err := s.close()
	if s.scratch != nil {
		err = errors.Join(err, dropScratch(s.scratch))
		s.scratch = nil
	}
	if err != nil {
		return fmt.Errorf("close the server's state: %w", err)
	}
	return nil
}
