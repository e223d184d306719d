// Package keyring is the operating system's store of secrets, with a bound on
// every wait. FERRY_KEYRING=off turns it off.
package keyring

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	system "github.com/zalando/go-keyring"
)

const (
	service        = "ferry"
	probePatience  = 2 * time.Second
	unlockPatience = time.Minute // the desktop may be asking for the keyring's own password
)

// ErrNone means that this machine has no keyring to talk to.
var ErrNone = errors.New("there is no keyring")

// System is the user's keyring. The zero value is ready to use.
type System struct{}

// Check returns [ErrNone] unless there is a keyring.
func (System) Check(ctx context.Context) error {
	if os.Getenv("FERRY_KEYRING") == "off" {
		return ErrNone
	}
	if _, err := within(ctx, probePatience, func() (string, error) { return "", probe() }); err != nil {
		return ErrNone
	}
	return nil
}

// Get returns an account's secret, or "" if it has none.
func (s System) Get(ctx context.Context, account string) (string, error) {
	return s.call(ctx, func() (string, error) { return system.Get(service, account) })
}

// Set stores an account's secret.
func (s System) Set(ctx context.Context, account, secret string) error {
	_, err := s.call(ctx, func() (string, error) { return "", system.Set(service, account, secret) })
	return err
}

// Delete forgets an account's secret, if it has one.
func (s System) Delete(ctx context.Context, account string) error {
	_, err := s.call(ctx, func() (string, error) { return "", system.Delete(service, account) })
	return err
}

func (s System) call(ctx context.Context, do func() (string, error)) (string, error) {
	if err := s.Check(ctx); err != nil {
		return "", err
	}
	secret, err := within(ctx, unlockPatience, do)
	if err != nil && !errors.Is(err, system.ErrNotFound) {
		return "", fmt.Errorf("the keyring failed: %w", err)
	}
	return secret, nil
}

// within leaves a call behind if it takes too long, as it cannot be cancelled.
func within(ctx context.Context, patience time.Duration, do func() (string, error)) (string, error) {
	var secret string
	done := make(chan error, 1)
	go func() {
		var err error
		secret, err = do()
		done <- err
	}()
	select {
	case err := <-done:
		return secret, err
	case <-time.After(patience):
		return "", fmt.Errorf("no answer in %s", patience)
	case <-ctx.Done():
		return "", ctx.Err()
	}
}
