package rcloneconf

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"

	"ferry/internal/base/textfile"
)

func isEncrypted(file textfile.File) bool { return strings.Contains(file.Text, "RCLONE_ENCRYPT_V") }

// Read reads a config file, and has rclone decrypt it if need be. If rclone's
// own variables do not give the password, it comes from ask, which may be nil.
func Read(ctx context.Context, path string, ask func() (string, error)) (textfile.File, error) {
	file, err := textfile.Read(path)
	if err != nil || !isEncrypted(file) {
		return file, err
	}
	text, err := show(ctx, path)
	if errors.Is(err, errLocked) && ask != nil {
		var password string
		if password, err = ask(); err == nil {
			text, err = show(ctx, path, "RCLONE_CONFIG_PASS="+password)
		}
	}
	if err != nil {
		return file, &textfile.Error{Path: path, Err: fmt.Errorf("it is encrypted, and %w", err)}
	}
	return textfile.Decode(path, strings.NewReader(text))
}

var errLocked = errors.New("its password is missing or wrong; type it on a terminal, or set RCLONE_CONFIG_PASS or RCLONE_PASSWORD_COMMAND")

func show(ctx context.Context, path string, variables ...string) (string, error) {
	var complaints strings.Builder
	cmd := exec.CommandContext(ctx, "rclone", "config", "show", "--ask-password=false", "--config="+path)
	cmd.Env, cmd.Stderr = append(os.Environ(), variables...), &complaints
	text, err := cmd.Output()
	switch {
	case err == nil:
		return string(text), nil
	case errors.Is(err, exec.ErrNotFound):
		return "", errors.New("only rclone can read it; install the package rclone")
	case strings.Contains(complaints.String(), "unable to decrypt"):
		return "", errLocked
	}
	return "", fmt.Errorf("rclone cannot read it (%w): %.300s", err, strings.TrimSpace(complaints.String()))
}
