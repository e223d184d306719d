package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"ferry/client"
	"ferry/config"
	"ferry/transfer"
	"ferry/ui"
)

// addBrowser makes the browser what the root command runs.
func (a *app) addBrowser(root *cobra.Command) {
	a.addTuningFlags(root)
	restore := root.Flags().Bool("restore", false, "start at the locations where the browser was last left")
	cwdFile := root.Flags().String("cwd-file", "", "on quitting, write the last local folder to this `file`, for the shell to follow")
	root.RunE = func(cmd *cobra.Command, args []string) error {
		if *restore && len(args) > 0 {
			return usageError{errors.New("--restore takes the place of LEFT and RIGHT; give one or the other")}
		}
		a.config.UI.Restore = *restore || a.config.UI.Restore && len(args) == 0
		return a.browse(cmd.Context(), args, *cwdFile)
	}
}

func (a *app) browse(ctx context.Context, args []string, cwdFile string) error {
	keys, err := a.config.Keymap()
	if err != nil {
		return usageError{fmt.Errorf("%s: %w", a.configPath, err)}
	}
	start := []string{".", config.Builtin + ":/"}
	copy(start, args)
	var dirs [2]client.Location
	for i, text := range start {
		if strings.HasSuffix(text, "/.") { // so that "day.zip/." leads inside
			text += "/"
		}
		if dirs[i], err = client.ParseLocation(a.remotes.Respell(text)); err != nil {
			return usageError{err}
		}
	}
	queue := a.openQueue(0)
	browser, err := ui.New(ui.Options{
		Left: dirs[0], Right: dirs[1], Remotes: a.remotes, Queue: queue, Keys: keys, Settings: a.config.UI, StateDir: a.stateDir(),
	})
	if err != nil {
		return usageError{fmt.Errorf("%s: %w", a.configPath, err)}
	} else if !term.IsTerminal(int(os.Stdout.Fd())) {
		return usageError{errors.New("the browser needs a terminal; see `ferry --help` for commands that do not")}
	}

	tellShell, err := openCwdFile(cwdFile)
	if err != nil {
		return err
	}

	// With as many threads as cores, a key waits behind sorting and hashing for
	// Go's 10 ms turns. With more, the kernel lets it go first.
	runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), 8))

	// A Ctrl-C that is meant for the editor or the shell must not end the browser,
	// so it looks after interrupts itself.
	ctx, stop := signal.NotifyContext(context.WithoutCancel(ctx), syscall.SIGHUP)
	defer stop()
	if err = errors.Join(browser.Run(ctx), tellShell(browser.LastFolder())); browser.KeepsGoing() {
		return errors.Join(err, a.keepGoing(queue))
	}
	err = errors.Join(err, queue.Close())
	for _, job := range queue.Poll().Jobs {
		if job.State == transfer.Paused && job.Resumable {
			fmt.Fprintln(a.stderr, "Some jobs are unfinished. Run `ferry resume`, or start the browser again, to carry on.")
			break
		}
	}
	return err
}

// openCwdFile opens the file at the start: a shell function that goes on after
// Ctrl-Z removes it, and its name must not be used again then.
func openCwdFile(path string) (write func(folder string) error, err error) {
	if path == "" {
		return func(string) error { return nil }, nil
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return nil, fmt.Errorf("--cwd-file: %w", err)
	}
	return func(folder string) error {
		_, err := file.WriteString(folder)
		return errors.Join(err, file.Close())
	}, nil
}
