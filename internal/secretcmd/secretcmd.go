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

// Run returns the first line that a shell command prints. Errors name the
// setting, but quote neither the command nor its output: both may be secret.
func Run(ctx context.Context, setting, command string) (string, error) {
	limited, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var out capped
	cmd := shell(limited, command)
	cmd.Stdout = &out
	cmd.WaitDelay = 100 * time.Millisecond // an agent that it starts may keep the pipe open
	err := cmd.Run()
	line, _, _ := strings.Cut(string(out), "\n")
	line = strings.TrimSuffix(line, "\r")
	switch {
	case ctx.Err() != nil:
		return "", ctx.Err()
	case limited.Err() != nil:
		return "", fmt.Errorf("%s did not finish in %s", setting, patience)
	case err != nil && !errors.Is(err, exec.ErrWaitDelay):
		return "", fmt.Errorf("%s failed (%w); run it in a shell to see why", setting, err)
	case line == "":
		return "", fmt.Errorf("%s printed nothing on its first line", setting)
	}
	return line, nil
}

type capped []byte

func (c *capped) Write(p []byte) (int, error) {
	if len(*c)+len(p) > maxOutput {
		return 0, errors.New("too much output")
	}
	*c = append(*c, p...)
	return len(p), nil
}
