package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"

	"golang.org/x/sync/semaphore"

	"ferry/client"
	"ferry/config"
	"ferry/internal/base/secretcmd"
	"ferry/internal/remote/keyring"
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

	mu    sync.Mutex
	asker asker
	typed map[string]string // by account, for as long as the process runs
}

func newSecrets(v vault) *secrets {
	return &secrets{vault: v, asking: semaphore.NewWeighted(1), typed: map[string]string{}}
}

// account names a secret by all that decides where it is sent, so that another
// remote of the same name never gets it.
func account(name string, r config.Remote) string {
	user := cmp.Or(r.ApplicationCredential, r.ApplicationName, r.UserID, r.Username)
	return fmt.Sprintf("%s: %s at %s", name, user, cmp.Or(r.URL, string(r.Auth), string(r.Type)))
}

func (s *secrets) setAsker(ask asker) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.asker = ask
}

func (s *secrets) ask(ctx context.Context, question string, secret bool) (string, error) {
	s.mu.Lock()
	ask := s.asker
	s.mu.Unlock()
	if ask == nil {
		return "", errNobodyToAsk
	}
	if err := s.asking.Acquire(ctx, 1); err != nil {
		return "", err
	}
	defer s.asking.Release(1)
	answer, err := ask(ctx, question, secret)
	if err == nil && answer == "" {
		err = errors.New("nothing was typed")
	}
	return answer, err
}

func (s *secrets) remember(account, secret string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.typed[account] = secret
}

func (s *secrets) recall(account string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.typed[account]
}

func (s *secrets) login(name string, remote config.Remote, tokens tokenCache) login {
	source := &secretSource{all: s, name: name, remote: remote, finding: semaphore.NewWeighted(1)}
	return login{name: name, remote: remote, secret: source.secret, refused: source.refused, code: source.code, mfaCode: s.mfaCode, tokens: tokens}
}

func (s *secrets) mfaCode(ctx context.Context, device string) (string, error) {
	code, err := s.ask(ctx, "MFA code for "+device, false)
	if errors.Is(err, errNobodyToAsk) {
		err = errors.New("mfa_serial asks for a code; run ferry on a terminal to be asked")
	}
	return strings.Join(strings.Fields(code), ""), err
}

// secretSource finds the secret of one remote, once for all its logins.
type secretSource struct {
	all     *secrets
	name    string
	remote  config.Remote
	finding *semaphore.Weighted

	mu      sync.Mutex
	current string
	wrong   string // the last one that the server refused
}

func (s *secretSource) secret(ctx context.Context) (string, error) {
	if err := s.finding.Acquire(ctx, 1); err != nil {
		return "", err
	}
	defer s.finding.Release(1)
	s.mu.Lock()
	secret, wrong := s.current, s.wrong
	s.mu.Unlock()
	if secret != "" {
		return secret, nil
	}
	secret, err := s.find(ctx, wrong)
	if err != nil {
		return "", s.failure(ctx, err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.current = secret
	return secret, nil
}

func (s *secretSource) refused() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current != "" {
		s.wrong, s.current = s.current, ""
	}
	s.all.remember(account(s.name, s.remote), "")
}

func (s *secretSource) find(ctx context.Context, wrong string) (string, error) {
	if secret, found, err := s.remote.Find(ctx); found || err != nil {
		return secret, err
	}
	id, what := account(s.name, s.remote), s.remote.SecretName()
	if secret := s.all.recall(id); secret != "" {
		return secret, nil
	}
	stored, vaultErr := s.all.vault.Get(ctx, id)
	if stored != "" && wrong == "" {
		return stored, nil
	}
	secret, err := s.all.ask(ctx, Question(s.name, s.remote), true)
	switch {
	case err == nil:
		s.all.remember(id, secret)
		return secret, nil
	case !errors.Is(err, errNobodyToAsk):
		return "", fmt.Errorf("no %s: %w", what, err)
	case stored != "":
		return stored, nil
	case s.remote.PasswordEnv != "":
		return "", fmt.Errorf("no %s: the variable that password_env names%s is not set", what, shownVariable(s.remote.PasswordEnv))
	case vaultErr != nil && !errors.Is(vaultErr, keyring.ErrNone):
		return "", fmt.Errorf("no %s: %w; unlock it, or set password_env or password_command", what, vaultErr)
	}
	return "", fmt.Errorf("no %s; set password_env or password_command for it, or run ferry on a terminal to be asked", what)
}

// shownVariable leaves out what may be a password put there by mistake.
func shownVariable(name string) string {
	if name != strings.ToUpper(name) {
		return ""
	}
	return ", " + name + ","
}

// Question returns the words that ask for a remote's secret.
func Question(name string, remote config.Remote) string {
	what := remote.SecretName()
	question := strings.ToUpper(what[:1]) + what[1:] + " for " + name
	if who := strings.TrimPrefix(remote.Username+" at "+remote.URL, " at "); remote.URL != "" {
		question += " (" + who + ")"
	}
	return question
}

func (s *secretSource) code(ctx context.Context) (code string, err error) {
	if s.remote.TOTPCommand != "" {
		code, err = secretcmd.Run(ctx, "totp_command", s.remote.TOTPCommand)
	} else if code, err = s.all.ask(ctx, "One-time code for "+s.name, false); errors.Is(err, errNobodyToAsk) {
		err = errors.New("a one-time code is needed; set totp_command, or run ferry on a terminal to be asked")
	} else if err != nil {
		err = fmt.Errorf("no one-time code: %w", err)
	}
	if err != nil {
		return "", s.failure(ctx, err)
	}
	return strings.Join(strings.Fields(code), ""), nil // apps show "123 456"
}

// failure does not wrap err: a question that the user dismissed is a failed
// login, not a cancelled job.
func (s *secretSource) failure(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return &client.Error{Op: "remote", Path: s.name, Kind: client.ErrLogin, Reason: err.Error()}
}
