package remote

import (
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

// Login is what a [Driver] needs to open a remote: its settings, its secret, found
// once for all its logins, and through all.ask a way to put any other question.
type Login struct {
	all     *secrets
	name    string
	remote  config.Remote
	tokens  tokenFile
	finding *semaphore.Weighted

	mu      sync.Mutex
	current string
	wrong   string // the last one that the server refused
	users   bool   // it was typed or is in the keyring, so the user may know a better one
	retries int
}

func (s *secrets) login(name string, remote config.Remote, tokens tokenFile) *Login {
	return &Login{all: s, name: name, remote: remote, tokens: tokens, finding: semaphore.NewWeighted(1)}
}

// secret finds the password, API key or secret key. It may run a command or ask
// the user, so call it only when a login needs it.
func (l *Login) secret(ctx context.Context) (string, error) {
	if err := l.finding.Acquire(ctx, 1); err != nil {
		return "", err
	}
	defer l.finding.Release(1)
	l.mu.Lock()
	secret, wrong := l.current, l.wrong
	l.mu.Unlock()
	if secret != "" {
		return secret, nil
	}
	secret, configured, err := l.remote.Find(ctx)
	if !configured && err == nil {
		secret, err = l.find(ctx, wrong)
	}
	if err != nil {
		return "", l.failure(ctx, err)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.current, l.users = secret, !configured
	return secret, nil
}

// refused says that the server turned the secret down, so the user can type another.
func (l *Login) refused() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.current != "" {
		l.wrong, l.current = l.current, ""
	}
	l.all.typed.Delete(account(l.name, l.remote))
	l.all.typed.Delete(answerTo(Question(l.name, l.remote)))
}

// isTheUsers reports whether the latest secret came from a user who is there to be asked.
func (l *Login) isTheUsers() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	ask := l.all.asker.Load()
	return l.users && l.current+l.wrong != "" && ask != nil && *ask != nil
}

// askAgain allows three tries at a time, as more might lock the account.
func (l *Login) askAgain() bool {
	possible := l.isTheUsers()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.retries++
	return possible && l.retries%3 != 0
}

func (l *Login) find(ctx context.Context, wrong string) (string, error) {
	id, what := account(l.name, l.remote), l.remote.SecretName()
	if secret, ok := l.all.typed.Load(id); ok && secret != "" {
		return secret.(string), nil
	}
	stored, vaultErr := l.all.vault.Get(ctx, id)
	if stored != "" && wrong == "" {
		return stored, nil
	}
	question := Question(l.name, l.remote)
	if wrong != "" {
		question = "That was refused. " + question
	}
	secret, err := l.all.ask(ctx, question, true)
	switch {
	case err == nil:
		l.all.typed.Store(id, secret)
		return secret, nil
	case !errors.Is(err, errNobodyToAsk):
		return "", fmt.Errorf("no %s: %w", what, err)
	case stored != "":
		return stored, nil
	case l.remote.PasswordEnv != "":
		return "", fmt.Errorf("no %s: the variable that password_env names%s is not set", what, shownVariable(l.remote.PasswordEnv))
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

// code asks for a one-time code: of totp_command, or else of the user.
func (l *Login) code(ctx context.Context) (code string, err error) {
	if l.remote.TOTPCommand != "" {
		code, err = secretcmd.Run(ctx, "totp_command", l.remote.TOTPCommand)
	} else if code, err = l.all.ask(ctx, "One-time code for "+l.name, false); errors.Is(err, errNobodyToAsk) {
		err = errors.New("a one-time code is needed; set totp_command, or run ferry on a terminal to be asked")
	} else if err != nil {
		err = fmt.Errorf("no one-time code: %w", err)
	}
	if err != nil {
		return "", l.failure(ctx, err)
	}
	return strings.Join(strings.Fields(code), ""), nil // apps show "123 456"
}

// failure does not wrap err: a question that the user dismissed is a failed
// login, not a cancelled job.
func (l *Login) failure(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return &client.Error{Op: "remote", Path: l.name, Kind: client.ErrLogin, Reason: err.Error()}
}

// mfaCode asks the user for the code of an AWS role's device.
func (l *Login) mfaCode(ctx context.Context, device string) (string, error) {
	code, err := l.all.ask(ctx, "MFA code for "+device, false)
	if errors.Is(err, errNobodyToAsk) {
		err = errors.New("mfa_serial asks for a code; run ferry on a terminal to be asked")
	}
	return strings.Join(strings.Fields(code), ""), err
}
