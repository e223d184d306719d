package config

import (
	"cmp"
	"context"
	"os"

	"ferry/internal/backend"
	"ferry/internal/base/secretcmd"
)

// Find returns the first of: the password, the value of the variable, and the
// first line that the command prints. An unset or empty variable is not found.
func (s Secret) Find(ctx context.Context) (secret string, found bool, err error) {
	if s.Password != "" {
		return s.Password, true, nil
	}
	if value := os.Getenv(s.PasswordEnv); value != "" {
		return value, true, nil
	}
	if s.PasswordCommand == "" {
		return "", false, nil
	}
	secret, err = secretcmd.Run(ctx, "password_command", s.PasswordCommand)
	return secret, err == nil, err
}

// SecretName returns what the remote's users call its secret.
func (r Remote) SecretName() string {
	if name := backend.Of(string(r.Type)).SecretName; name != nil {
		return cmp.Or(name(r.Values()), "password")
	}
	return "password"
}
