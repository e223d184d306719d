package remote

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"ferry/client"
	"ferry/config"
)

// HasKeyring reports whether [Set.SetSecret] has somewhere to keep a secret.
func (s *Set) HasKeyring(ctx context.Context) bool { return s.secrets.vault.Check(ctx) == nil }

// Add writes a new remote to the config file. A name in use is [client.ErrExists].
func (s *Set) Add(ctx context.Context, name string, remote config.Remote) error {
	return s.edit(ctx, name, func(old *config.Remote) (*config.Remote, error) {
		if old != nil {
			return nil, &client.Error{Op: "remote", Path: name, Kind: client.ErrExists}
		}
		return &remote, nil
	})
}

// Update changes a remote, starting from what the config file says now.
func (s *Set) Update(ctx context.Context, name string, change func(*config.Remote)) error {
	return s.edit(ctx, name, func(old *config.Remote) (*config.Remote, error) {
		if old == nil {
			return nil, s.notConfigured(name)
		}
		changed := *old
		change(&changed)
		return &changed, nil
	})
}

// Remove takes a remote out of the config file, and forgets its secret and its
// token. The files on it stay.
func (s *Set) Remove(ctx context.Context, name string) error {
	if name == config.Builtin {
		return errors.New("builtin is part of ferry and cannot be removed")
	}
	return s.edit(ctx, name, func(old *config.Remote) (*config.Remote, error) {
		if old == nil {
			return nil, s.notConfigured(name)
		}
		return nil, nil
	})
}

func (s *Set) notConfigured(name string) error {
	if _, err := s.Settings(name); errors.Is(err, ErrUnknown) {
		return err
	}
	return fmt.Errorf("%s is not in %s; a remote from clouds.yaml, the AWS files or variables is changed there", name, s.configPath)
}

func (s *Set) edit(ctx context.Context, name string, change func(*config.Remote) (*config.Remote, error)) error {
	var before, after *config.Remote
	err := config.EditRemote(ctx, s.configPath, name, func(old *config.Remote) (_ *config.Remote, err error) {
		before = old
		if after, err = change(old); after != nil {
			*after, err = after.Normalize(filepath.Dir(s.configPath))
		}
		return after, err
	})
	if err != nil {
		return err
	}
	s.mu.Lock()
	if delete(s.configured, name); after != nil {
		s.configured[name] = *after
	}
	s.mu.Unlock()
	s.retire(name)
	if before != nil && (after == nil || accountOf(name, *before) != accountOf(name, *after)) {
		s.forget(ctx, name, *before)
	}
	return nil
}

// accountOf is the account of a remote as the config file has it.
func accountOf(name string, remote config.Remote) string {
	remote, _ = complete(name, remote) // one that cannot log in still has an account
	return account(name, remote)
}

func (s *Set) forget(ctx context.Context, name string, remote config.Remote) {
	id := accountOf(name, remote)
	s.secrets.typed.Delete(id)
	_ = s.secrets.vault.Delete(ctx, id) // a locked keyring must not keep the remote alive
	s.tokenFile(name, remote).Save(nil)
}

// retire makes the next call of Store open the remote afresh.
func (s *Set) retire(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if store, ok := s.open[name]; ok {
		s.retired = append(s.retired, store)
		delete(s.open, name)
	}
}

// SetSecret puts a remote's secret in the keyring. If that fails, as it does
// where there is none, the secret still serves until the process ends.
func (s *Set) SetSecret(ctx context.Context, name, secret string) error {
	remote, err := s.Settings(name)
	if err != nil {
		return err
	}
	s.secrets.typed.Store(account(name, remote), secret)
	s.retire(name)
	return s.secrets.vault.Set(ctx, account(name, remote), secret)
}

// Test logs in to a remote afresh, and returns a line for each step that worked.
func (s *Set) Test(ctx context.Context, name string) ([]string, error) {
	remote, err := s.Settings(name)
	if err != nil {
		return nil, err
	}
	tokens := s.tokenFile(name, remote)
	tokens.unread = true
	return ping(ctx, s.secrets.login(name, remote, tokens))
}

// Try is Test for settings that are not saved. An empty secret is looked for as usual.
func (s *Set) Try(ctx context.Context, name string, remote config.Remote, secret string) ([]string, error) {
	if err := config.CheckName(name); err != nil {
		return nil, err
	}
	remote, err := remote.Normalize(filepath.Dir(s.configPath))
	if err != nil {
		return nil, err
	}
	if remote, err = complete(name, remote); err != nil {
		return nil, err
	}
	if secret != "" {
		remote.Password = secret
	}
	return ping(ctx, s.secrets.login(name, remote, tokenFile{}))
}

func ping(ctx context.Context, l *Login) ([]string, error) {
	store, err := l.open()
	if err != nil {
		return nil, err
	}
	defer func() { _ = closeStore(store) }()
	if pinger, ok := store.(client.Pinger); ok {
		return pinger.Ping(ctx)
	}
	if _, err := store.List(ctx, "/", ""); err != nil {
		return nil, err
	}
	return []string{"listed the top folder"}, nil
}
