package rclone

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/gofrs/flock"

	"ferry/client"
)

const noteVersion = 1

// note is a write that has begun.
type note struct {
	Version int    `json:"version"`
	ID      string `json:"id"`
	Path    string `json:"path"`
}

// partial is as long as a long name, so that a remote refuses it before the
// upload and not after. A failed rename also upsets the listings of `rclone serve`.
func (n note) partial() string {
	const prefix, suffix = ".ferry-", ".part"
	var padding string
	if name := path.Base(n.Path); len(name) > safeNameLength {
		tail := name[len(prefix+n.ID+suffix):]
		padding = strings.Map(func(r rune) rune { // some remotes count characters, and others bytes
			if r < utf8.RuneSelf || r == utf8.RuneError {
				return 'x'
			}
			return r
		}, tail)
	}
	return path.Join(path.Dir(n.Path), prefix+n.ID+padding+suffix)
}

func (n note) aside() string { return path.Join(path.Dir(n.Path), ".ferry-"+n.ID+".old") }

func newID() string { return strings.ToLower(rand.Text()[:16]) }

// notes lets a later Store tidy up after one that was killed. Each Store keeps
// its own in a folder, which it holds a lock on for as long as it lives.
type notes struct {
	parent string // of the folders of all Stores for this remote, or ""

	mu     sync.Mutex
	lock   *flock.Flock
	untidy []note

	sweeping sync.Mutex
	swept    bool
}

const lockName = "lock"

func newNotes(config Config) *notes {
	if config.StateDir == "" {
		return &notes{}
	}
	sum := sha256.Sum256([]byte(config.File + "\x00" + config.Remote))
	return &notes{parent: filepath.Join(config.StateDir, fmt.Sprintf("%x", sum[:12]))}
}

func (ns *notes) add(file string) (note, error) {
	n := note{noteVersion, newID(), file}
	return n, ns.keep(n)
}

func (ns *notes) keep(n note) error {
	if ns.parent == "" {
		return nil
	}
	ns.mu.Lock()
	defer ns.mu.Unlock()
	if ns.lock == nil {
		dir := filepath.Join(ns.parent, newID())
		lock := flock.New(filepath.Join(dir, lockName))
		if err := errors.Join(os.MkdirAll(dir, 0o700), lock.Lock()); err != nil {
			return fmt.Errorf("cannot keep a note of the upload: %w", err)
		}
		ns.lock = lock
	}
	text, err := json.Marshal(n)
	if err != nil {
		return err
	}
	return os.WriteFile(ns.file(n), text, 0o600)
}

func (ns *notes) file(n note) string {
	return filepath.Join(filepath.Dir(ns.lock.Path()), n.ID+".json")
}

// end forgets a write that has left nothing behind, and keeps any other for the next sweep.
func (ns *notes) end(n note, tidy bool) {
	ns.mu.Lock()
	defer ns.mu.Unlock()
	if !tidy {
		ns.untidy = append(ns.untidy, n)
	} else if ns.lock != nil {
		_ = os.Remove(ns.file(n)) // a stale note only costs a look
	}
}

// sweep gives tidy what this Store has left, and the first time what dead ones have.
func (ns *notes) sweep(tidy func(note) error) {
	ns.sweeping.Lock()
	defer ns.sweeping.Unlock()
	if !ns.swept && ns.parent != "" {
		ns.adopt()
	}
	ns.swept = true
	ns.mu.Lock()
	untidy := ns.untidy
	ns.untidy = nil
	ns.mu.Unlock()
	var err error
	for _, n := range untidy {
		if !mayPass(err) { // else the rest would fail as slowly
			err = tidy(n)
		}
		ns.end(n, !mayPass(err))
	}
}

// mayPass tells a clean-up that is worth another try from one that is done or refused.
func mayPass(err error) bool {
	return errors.Is(err, client.ErrTemporary) || errors.Is(err, client.ErrLogin) || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
}

// adopt takes over the notes of dead Stores.
func (ns *notes) adopt() {
	stores, _ := os.ReadDir(ns.parent) // there may be none
	for _, store := range stores {
		dir := filepath.Join(ns.parent, store.Name())
		files, _ := os.ReadDir(dir)
		if len(files) < 2 { // without a note, its lock may be yet to be taken
			continue
		}
		lock := flock.New(filepath.Join(dir, lockName))
		if dead, _ := lock.TryLock(); !dead {
			continue
		}
		for _, file := range files {
			ns.adoptFile(filepath.Join(dir, file.Name()))
		}
		_ = release(lock) // what stays is tried again
	}
}

func (ns *notes) adoptFile(file string) {
	var n note
	if text, err := os.ReadFile(file); err != nil || json.Unmarshal(text, &n) != nil || n.Version != noteVersion {
		return
	}
	if ns.keep(n) == nil {
		ns.end(n, false)
		_ = os.Remove(file) // or it is tidied twice
	}
}

func (ns *notes) close() error {
	ns.mu.Lock()
	defer ns.mu.Unlock()
	if ns.lock == nil {
		return nil
	}
	return release(ns.lock)
}

// release gives up a folder, and removes it unless it has notes.
func release(lock *flock.Flock) error {
	err := lock.Close()
	dir := filepath.Dir(lock.Path())
	if files, _ := os.ReadDir(dir); len(files) == 1 {
		_ = os.RemoveAll(dir) // an empty one does no harm
	}
	return err
}
