// Package secretcmd runs the commands that users name to supply a secret.
package secretcmd

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"strings"
	"time"
)

const (
	patience  = 2 * time.Minute // the command may be waiting for a passphrase
	maxOutput = 64 << 10
)

// Run returns the first line of a command's [Output].
func Run(ctx context.Context, setting, command string) (string, error) {
	out, err := Output(ctx, setting, command)
	line, _, _ := strings.Cut(out, "\n")
	if line = strings.TrimSuffix(line, "\r"); line == "" && err == nil {
		err = fmt.Errorf("%s printed nothing on its first line", setting)
	}
	return line, err
}

// Output returns what a shell command prints. Errors name the setting, but
// quote neither the command nor its output: both may be secret.
func Output(ctx context.Context, setting, command string) (string, error) {
	limited, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	out := capped{overflow: cancel}
	cmd := shell(limited, command)
	cmd.Stdout = &out
	cmd.WaitDelay = 100 * time.Millisecond // an agent that it starts may keep the pipe open
	err := cmd.Run()
	switch {
	case ctx.Err() != nil:
		return "", ctx.Err()
	case len(out.data) > maxOutput:
		return "", fmt.Errorf("%s printed more than %d KiB, which is too much for a secret", setting, maxOutput>>10)
	case limited.Err() != nil:
		return "", fmt.Errorf("%s did not finish in %s", setting, patience)
	case err != nil && !errors.Is(err, exec.ErrWaitDelay):
		return "", fmt.Errorf("%s failed (%w); run it in a shell to see why", setting, err)
	}
	return string(out.data), nil
}

type capped struct {
	data     []byte
	overflow func()
}

func (c *capped) Write(p []byte) (int, error) {
	if c.data = append(c.data, p...); len(c.data) > maxOutput {
		c.overflow()
		return 0, errors.New("too much output")
	}
	return len(p), nil
}
