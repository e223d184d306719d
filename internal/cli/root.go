// Package cli is ferry's command line.
package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"ferry/internal/base/notice"
	"ferry/internal/remote"
)

// The exit statuses, besides 0.
const (
	exitFailed = 1
	exitUsage  = 2
)

// version is set by the release build.
var version string

// usageError is a mistake in the command line or the config.
type usageError struct{ err error }

func (e usageError) Error() string { return e.err.Error() }
func (e usageError) Unwrap() error { return e.err }

// errReported is a failure that the user has already been told about.
var errReported = errors.New("failed")

// Run runs ferry with the arguments that follow its name, and returns its exit status.
func Run(args []string) int {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	defer stop()
	context.AfterFunc(ctx, stop) // a second Ctrl-C ends the process at once

	a := newApp(os.Stdin, os.Stdout, os.Stderr)
	root := a.rootCommand()
	root.SetArgs(spellOutHuman(root, args))
	return a.run(ctx, root)
}

func (a *app) run(ctx context.Context, root *cobra.Command) int {
	cmd, err := root.ExecuteContextC(notice.To(ctx, a.console.warn))
	a.close()
	if lost := a.stdout.err(); lost != nil && (err == nil || !a.started) {
		a.started, err = true, lost
	}
	switch {
	case err == nil:
		return 0
	case errors.Is(err, errReported):
		return exitFailed
	case !a.started:
		a.console.problem(fmt.Errorf("%w; see `%s --help`", err, cmd.CommandPath()))
		return exitUsage
	}
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	a.console.problem(err)
	if _, usage := errors.AsType[usageError](err); usage || errors.Is(err, remote.ErrUnknown) {
		return exitUsage
	}
	return exitFailed
}

// Command returns the tree of commands, to make manuals and completions from.
func Command() *cobra.Command { return newApp(os.Stdin, io.Discard, io.Discard).rootCommand() }

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "ferry [LEFT] [RIGHT]",
		Short: "A two-pane file manager for remote storage",
		Long: `Ferry browses and moves files between the disk, SFTP, Origin Storage, Swift and S3.

Without a command it opens the browser on LEFT and RIGHT, which default to the
current folder and builtin:/. NAME:/path is a path on a remote; anything else is
local. Write ./a:b for a local name with a colon.

The exit status is 0 if all was done, 1 if something failed, and 2 for a mistake
in the command line or the config.`,
		Version:           buildVersion(),
		Args:              a.browserArgs,
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: a.start,
		ValidArgsFunction: a.completeLocation,

		SuggestionsMinimumDistance: 2,
	}
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.PersistentFlags().StringVar(&a.configPath, "config", "", "read this config `FILE`, not $FERRY_CONFIG or the default")
	a.addBrowser(root)
	root.AddCommand(
		a.lsCommand(), a.duCommand(), a.statCommand(), a.catCommand(), a.urlCommand(),
		a.cpCommand(), a.mvCommand(), a.rmCommand(), a.mkdirCommand(),
		a.verifyCommand(), a.sumCommand(),
		a.syncCommand(), a.packCommand(), a.uploadsCommand(), a.setTypeCommand(), a.setTimeCommand(), a.keypairCommand(),
	)
	for _, takesLocations := range root.Commands() {
		takesLocations.ValidArgsFunction = a.completeLocation
	}
	root.AddCommand(a.historyCommand(), a.jobsCommand(), a.resumeCommand(), a.remoteCommand(), a.serveCommand(), a.versionCommand())
	return root
}

// browserArgs catches a mistyped command, which would otherwise open as a folder.
func (a *app) browserArgs(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	if _, err := os.Lstat(args[0]); err != nil && !strings.ContainsAny(args[0], `:/\~`) {
		if similar := cmd.SuggestionsFor(args[0]); len(similar) > 0 {
			return fmt.Errorf("%q is neither a command nor a folder; did you mean %q?", args[0], similar[0])
		}
		return fmt.Errorf("%q is neither a command nor a folder", args[0])
	}
	return cobra.MaximumNArgs(2)(cmd, args)
}

func (a *app) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version",
		Args:  cobra.NoArgs,
		Run:   func(*cobra.Command, []string) { fmt.Fprintln(a.stdout, "ferry version", buildVersion()) },
	}
}

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "(devel)" {
		return cmp.Or(version, info.Main.Version, "devel")
	}
	return cmp.Or(version, "devel")
}
