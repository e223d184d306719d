// Package remote turns the names in locations into Stores. It finds each
// remote's settings and secrets, and adds, tests and removes remotes.
package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"

	"ferry/client"
	"ferry/client/local"
	"ferry/config"
	"ferry/internal/base/sshaddr"
	"ferry/internal/base/suggest"
	"ferry/internal/remote/keyring"
)

// ErrUnknown means that no remote has the name.
var ErrUnknown = errors.New("no such remote")

// Set is all the remotes of one config file. It is a [client.Resolver], and is
// safe for concurrent use.
type Set struct {
	configPath string
	secrets    *secrets

	mu         sync.Mutex
	configured map[string]config.Remote
	open       map[string]client.Store
	retired    []client.Store // of remotes since changed; jobs may still use them
}

// NewSet does no I/O: each remote is opened when it is first asked for.
func NewSet(configPath string, cfg config.Config) *Set {
	s := &Set{
		configPath: configPath,
		secrets:    newSecrets(keyring.System{}),
		configured: map[string]config.Remote{},
		open:       map[string]client.Store{"": local.New()},
	}
	maps.Copy(s.configured, cfg.Remotes)
	return s
}

// SetAsker gives the Set a way to ask the user for a password or a one-time
// code, or with nil takes it away. It is asked one question at a time.
func (s *Set) SetAsker(ask func(ctx context.Context, question string, secret bool) (string, error)) {
	s.secrets.asker.Store(&ask)
}

// Names returns builtin, the remotes of the config file, and then those that
// are [Found]. It reads the disk.
func (s *Set) Names() []string {
	s.mu.Lock()
	names := append([]string{config.Builtin}, slices.Sorted(maps.Keys(s.configured))...)
	s.mu.Unlock()
	found, _ := Found() // a broken clouds.yaml is reported by `remote list`, and when a cloud is asked for
	for _, name := range slices.Sorted(maps.Keys(found)) {
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// Configured returns a remote as the config file has it.
func (s *Set) Configured(name string) (config.Remote, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	remote, ok := s.configured[name]
	return remote, ok
}

// Settings returns what a remote logs in with, clouds.yaml and the OS_*
// variables included. Those of builtin have only a type.
func (s *Set) Settings(name string) (config.Remote, error) {
	if name == config.Builtin {
		return config.Remote{Type: config.Origin}, nil
	}
	if remote, ok := s.Configured(name); ok {
		return complete(name, remote)
	}
	if _, err := sshaddr.Parse(name); err != nil && strings.HasPrefix(name, sshaddr.Scheme) {
		return config.Remote{}, fmt.Errorf("%w: %w", ErrUnknown, err) // without the name, which may hold a password
	}
	found, err := Found()
	if remote, ok := found[name]; ok {
		return complete(name, remote)
	}
	for _, driver := range Drivers {
		if driver.Named == nil {
			continue
		}
		if remote, ok := driver.Named(name); ok {
			return complete(name, remote)
		}
	}
	return config.Remote{}, s.unknown(name, err)
}

func (s *Set) unknown(name string, cloudsErr error) error {
	err := fmt.Errorf("%w: %q; the nearest is %q. Add it with `ferry remote add`, or write ./%s:... for a local name with a colon",
		ErrUnknown, name, suggest.Nearest(name, s.Names()), name)
	if cloudsErr != nil {
		return fmt.Errorf("%w. If it is a cloud: %w", err, cloudsErr)
	}
	return err
}

// Store implements [client.Resolver]. A remote that was changed gets a new Store.
func (s *Set) Store(name string) (client.Store, error) {
	s.mu.Lock()
	store, ok := s.open[name]
	s.mu.Unlock()
	if ok {
		return store, nil
	} else if top := (client.Location{Remote: name}); top.InArchive() {
		return s.openArchive(top)
	}
	remote, err := s.Settings(name)
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if store, ok := s.open[name]; ok {
		return store, nil
	}
	if store, err = s.secrets.login(name, remote, s.tokenFile(name, remote)).open(); err != nil {
		return nil, err
	}
	s.open[name] = store
	return store, nil
}

// Provide makes name stand for a Store that is already open.
func (s *Set) Provide(name string, store client.Store) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.open[name] = store
}

// Close closes every Store that was opened.
func (s *Set) Close() error {
	s.mu.Lock()
	stores := slices.AppendSeq(s.retired, maps.Values(s.open))
	s.retired = nil
	clear(s.open)
	s.open[""] = local.New()
	s.mu.Unlock()
	var errs []error
	for _, store := range stores {
		errs = append(errs, closeStore(store))
	}
	return errors.Join(errs...)
}

func closeStore(store client.Store) error {
	if closer, ok := store.(io.Closer); ok {
		return closer.Close()
	}
	return nil
}
