package config

import (
	"context"
	"os"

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
	switch {
	case r.Type == S3, r.Auth == AuthSigned:
		return "secret key"
	case r.Auth == AuthRackspace:
		return "API key"
	case r.ApplicationCredential != "", r.ApplicationName != "":
		return "credential secret"
	}
	return "password"
}
