package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"ferry/config"
)

// vault is the keyring.
type vault interface {
	Check(ctx context.Context) error
	Get(ctx context.Context, account string) (string, error)
	Set(ctx context.Context, account, secret string) error
	Delete(ctx context.Context, account string) error
}

type asker = func(ctx context.Context, question string, secret bool) (string, error)

var errNobodyToAsk = errors.New("there is nobody to ask")

// secrets finds passwords and one-time codes.
type secrets struct {
	vault  vault
	asking *semaphore.Weighted
	asker  atomic.Pointer[asker]
	typed  sync.Map // secrets by account, for as long as the process runs
}

func newSecrets(v vault) *secrets {
	return &secrets{vault: v, asking: semaphore.NewWeighted(1)}
}

// account names a secret by all that decides where it is sent, so that another
// remote of the same name never gets it.
func account(name string, r config.Remote) string {
	user := cmp.Or(r.ApplicationCredential, r.ApplicationName, r.UserID, r.Username)
	return fmt.Sprintf("%s: %s at %s", name, user, cmp.Or(r.URL, string(r.Auth), string(r.Type)))
}

func (s *secrets) ask(ctx context.Context, question string, secret bool) (string, error) {
	ask := s.asker.Load()
	if ask == nil || *ask == nil {
		if answer, inherited := s.typed.Load(answerTo(question)); inherited && ask == nil {
			return answer.(string), nil
		}
		return "", errNobodyToAsk
	}
	if err := s.asking.Acquire(ctx, 1); err != nil {
		return "", err
	}
	defer s.asking.Release(1)
	answer, err := (*ask)(ctx, question, secret)
	if err == nil && answer == "" {
		err = errors.New("nothing was typed")
	} else if err == nil && secret {
		s.typed.Store(answerTo(question), answer)
	}
	return answer, err
}
