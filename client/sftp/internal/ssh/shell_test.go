package ssh

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"testing"
	"time"
)

// Shared hosts limit an account's processes.
func TestAShellThatCannotForkStillAnswers(t *testing.T) {
	if exec.Command("setpriv", fmt.Sprint("--reuid=", 1<<30), "true").Run() != nil {
		t.Skip("needs root on Linux, for an account whose processes are all the test's")
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for i, most := range []int{1, 2, 3, 4, 20} {
		account := fmt.Sprint("--reuid=", 1<<30+8*os.Getpid()+i)
		dialer := &Dialer{Command: []string{"setpriv", account, "prlimit", fmt.Sprint("--nproc=", most), "sh", "-c", "exec sh"}}
		shell, err := dialer.Shell(ctx)
		if err != nil {
			t.Fatal(err)
		}
		sum, err := shell.Sum(ctx, "/bin/sh")
		if shell.Close(); ctx.Err() != nil || most == 20 && sum == "" {
			t.Fatalf("with %d processes, got %q, %v", most, sum, err)
		}
	}
}
