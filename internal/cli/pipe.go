package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"time"

	"ferry/internal/policy/retry"
	"ferry/transfer"
)

// isPipe reports whether an argument stands for standard input or output.
func isPipe(arg string) bool {
	if arg != "-" {
		return false
	}
	_, err := os.Lstat(arg)
	return err != nil
}

// pipe is cp for arguments of which some stand for standard input or output.
func (a *app) pipe(ctx context.Context, args []string) error {
	sources, target := args[:len(args)-1], args[len(args)-1]
	switch {
	case a.flags.dryRun || a.flags.detach:
		return usageError{errors.New("--dry-run and --detach cannot be used with standard input or output")}
	case !slices.ContainsFunc(sources, isPipe):
		return a.cat(ctx, sources)
	case len(sources) > 1 || isPipe(target):
		return usageError{errors.New("standard input must be the only source, and go to a file")}
	case endsInSlash(target) || meansContents(target):
		return usageError{errors.New("standard input has no name, so DST must be that of the file")}
	}
	_, to, err := a.open(target)
	if err != nil {
		return err
	}
	return a.runJob(ctx, transfer.Request{Op: transfer.Pipe, Target: to, OnConflict: a.flags.onConflict.Policy})
}

type standardInput struct {
	file    *os.File
	command context.Context // ends at Ctrl-C
}

// CopyTo does not wait for a read of standard input, which nothing can interrupt.
func (in standardInput) CopyTo(ctx context.Context, w io.Writer) error {
	input, sink := io.Pipe()
	defer input.Close()
	defer context.AfterFunc(ctx, func() { _ = sink.CloseWithError(ctx.Err()) })()
	go func() {
		_, err := io.CopyBuffer(sink, struct{ io.Reader }{in.file}, make([]byte, 1<<20))
		_ = sink.CloseWithError(err)
	}()
	if _, err := io.CopyBuffer(struct{ io.Writer }{w}, input, make([]byte, 1<<20)); err != nil {
		return err
	}
	// Ctrl-C ends the writer too, and its end of the input may get here before the signal does.
	const signalDelay = 100 * time.Millisecond
	return errors.Join(retry.Sleep(ctx, signalDelay), in.command.Err())
}
