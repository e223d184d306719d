package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"ferry/config"
	"ferry/internal/base/safetext"
	"ferry/internal/remote"
)

func (a *app) remoteCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "remote",
		Short: "Add, list, test, remove and import remotes",
		Args:  cobra.NoArgs,
		RunE:  func(*cobra.Command, []string) error { return a.listRemotes() },
	}
	cmd.AddCommand(a.remoteAddCommand(), a.remoteImportCommand(), &cobra.Command{
		Use:     "list",
		Aliases: []string{"ls"},
		Short:   "List the remotes: name, type, address and user",
		Args:    cobra.NoArgs,
		RunE:    func(*cobra.Command, []string) error { return a.listRemotes() },
	}, &cobra.Command{
		Use:               "test NAME",
		Short:             "Log in to a remote, and say which steps work",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: a.completeLocation,
		RunE:              func(cmd *cobra.Command, args []string) error { return a.testRemote(cmd.Context(), remoteName(args[0])) },
	}, &cobra.Command{
		Use:               "remove NAME",
		Aliases:           []string{"rm"},
		Short:             "Remove a remote and its stored secret; the files on it stay",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: a.completeLocation,
		RunE: func(cmd *cobra.Command, args []string) error {
			return asUsage(a.remotes.Remove(cmd.Context(), remoteName(args[0])))
		},
	})
	return cmd
}

// remoteName takes a name as it is written in a location, too.
func remoteName(arg string) string { return strings.TrimSuffix(strings.TrimSuffix(arg, ":/"), ":") }

// asUsage marks a failure to change the config. Nil stays nil.
func asUsage(err error) error {
	if err == nil || errors.Is(err, context.Canceled) {
		return err
	}
	return usageError{err}
}

func (a *app) listRemotes() error {
	if _, err := remote.Found(); err != nil {
		a.console.problem(err)
	}
	table := tabwriter.NewWriter(a.stdout, 0, 0, 2, ' ', 0)
	for _, name := range a.remotes.Names() {
		settings, err := a.remotes.Settings(name)
		if err != nil {
			a.console.problem(err)
		}
		address := cmp.Or(settings.Address(), "-")
		if name == config.Builtin {
			address = "(built in)"
		}
		user := cmp.Or(settings.Username, settings.UserID, settings.ApplicationCredential, settings.Profile, "-")
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", name, settings.Type, safetext.Line(address), safetext.Line(user))
	}
	return table.Flush()
}

func (a *app) testRemote(ctx context.Context, name string) error {
	steps, err := a.remotes.Test(ctx, name)
	for _, step := range steps {
		fmt.Fprintln(a.stdout, "ok ", safetext.Line(step))
	}
	return err
}
