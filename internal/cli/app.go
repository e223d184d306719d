package cli

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/adrg/xdg"
	"github.com/spf13/cobra"

	"ferry/client"
	"ferry/config"
	"ferry/internal/policy"
	"ferry/internal/policy/retry"
	"ferry/internal/remote"
	"ferry/transfer"
)

// A command with this annotation may name a config file that does not exist yet.
const createsConfig = "creates-config"

// app is what the commands share.
type app struct {
	stdin   *os.File
	stdout  *output
	stderr  io.Writer
	console *console

	ctx        context.Context // of the command
	started    bool            // the command line was understood
	configPath string
	config     config.Config
	remotes    *remote.Set
	flags      transferFlags
}

func newApp(stdin *os.File, stdout, stderr io.Writer) *app {
	return &app{stdin: stdin, stdout: &output{to: stdout}, stderr: stderr, console: newConsole(stdin, stderr)}
}

// start reads the config, once the command line has been checked.
func (a *app) start(cmd *cobra.Command, _ []string) (err error) {
	if err := cmd.ValidateFlagGroups(); err != nil {
		return err
	}
	a.ctx, a.started = cmd.Context(), true
	if path := cmd.CommandPath(); path == "ferry version" || strings.HasPrefix(path, "ferry help") || strings.HasPrefix(path, "ferry completion") {
		return nil
	}
	a.configPath = config.Path(a.configPath)
	a.config, err = config.Load(a.configPath)
	if _, creates := cmd.Annotations[createsConfig]; err != nil && (!creates || !errors.Is(err, fs.ErrNotExist)) {
		return usageError{err}
	}
	a.remotes = remote.NewSet(a.configPath, a.config)
	if a.console.interactive {
		a.remotes.SetAsker(a.console.ask)
	}
	return nil
}

func (a *app) close() {
	if a.remotes != nil {
		_ = a.remotes.Close() // the work is done; a failed logout only leaves a token to expire
	}
}

func (a *app) stateDir() string { return filepath.Join(xdg.StateHome, "ferry") }

// openQueue returns a queue set up by the flags and the config. Patience is
// that of [transfer.Options]; the browser has no limit to it, and can always ask.
func (a *app) openQueue(patience time.Duration) *transfer.Queue {
	flags, defaults := a.flags, a.config.Transfer
	return transfer.New(transfer.Options{
		Stores:             a.remotes,
		JournalDir:         a.stateDir(),
		PieceSize:          int64(flags.pieceSize.or(defaults.PieceSize)),
		MultipartThreshold: int64(flags.threshold.or(defaults.MultipartThreshold)),
		MaxDelete:          transfer.DeleteLimit(defaults.MaxDelete),
		Input:              standardInput{a.stdin, a.ctx},
		Patience:           patience,
		Unattended:         patience > 0 && !a.console.interactive,
		Tuning: transfer.Tuning{
			Parallel: cmp.Or(int(flags.parallel), defaults.Parallel),
			Rate:     int64(flags.rate.or(defaults.LimitRate)),
		},
	})
}

// open reads a location from the command line and finds its Store, which retries briefly.
func (a *app) open(arg string) (client.Store, client.Location, error) {
	loc, err := client.ParseLocation(a.remotes.Respell(arg))
	if err != nil {
		return nil, loc, usageError{err}
	}
	spelled := loc
	err = retry.Do(a.ctx, func() (err error) {
		loc, err = client.Locate(a.ctx, a.remotes, spelled, endsInSlash(arg) || meansContents(arg))
		return err
	})
	if err != nil {
		return nil, loc, located(spelled, err)
	}
	store, err := a.remotes.Store(loc.Remote)
	return policy.Wrap(store, retry.Briefly), loc, err
}

func (a *app) locations(args []string) ([]client.Location, error) {
	locations := make([]client.Location, len(args))
	for i, arg := range args {
		var err error
		if _, locations[i], err = a.open(arg); err != nil {
			return nil, err
		}
	}
	return locations, nil
}

// completeLocation offers the remotes, and leaves local paths to the shell.
func (a *app) completeLocation(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
	var offers []string
	if a.remotes != nil && typed != "" {
		for _, name := range a.remotes.Names() {
			if strings.HasPrefix(name, typed) {
				offers = append(offers, name+":")
			}
		}
	}
	if len(offers) == 0 {
		return nil, cobra.ShellCompDirectiveDefault
	}
	return offers, cobra.ShellCompDirectiveNoSpace
}

// each does something at every location, and goes on with the others if one fails.
func (a *app) each(args []string, do func(client.Store, client.Location) error) error {
	var failures []error
	for _, arg := range args {
		store, loc, err := a.open(arg)
		if err == nil {
			err = located(loc, do(store, loc))
		}
		failures = append(failures, err)
	}
	return errors.Join(failures...)
}
