package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"ferry/client"
	"ferry/internal/retry"
	"ferry/transfer"
)

func (a *app) rmCommand() *cobra.Command {
	var recursive bool
	cmd := &cobra.Command{
		Use:               "rm [-r] LOC...",
		Short:             "Delete files and folders for good",
		Args:              cobra.MinimumNArgs(1),
		ValidArgsFunction: a.completeLocation,
		RunE: func(cmd *cobra.Command, args []string) error {
			for _, arg := range args {
				if end := lastSegment(arg); end == "." || end == ".." {
					return usageError{fmt.Errorf("%s: to delete this folder, give its name instead of %q", arg, end)}
				}
			}
			sources, err := a.locations(args)
			if err != nil {
				return err
			}
			if err := a.checkSlashes(cmd.Context(), args); err != nil {
				return err
			}
			return a.runJob(cmd.Context(), transfer.Request{Op: transfer.Delete, Sources: sources, NoFolders: !recursive})
		},
	}
	cmd.Flags().BoolVarP(&recursive, "recursive", "r", false, "delete folders with their contents")
	return cmd
}

// checkSlashes refuses a file that is spelt as a folder. On an object store,
// "a/" may be a folder beside the file "a", which is not what is meant.
func (a *app) checkSlashes(ctx context.Context, args []string) error {
	for _, arg := range args {
		if !endsInSlash(arg) && !meansContents(arg) {
			continue
		}
		store, loc, err := a.open(arg)
		if err != nil {
			return err
		}
		entry, err := retry.Briefly(ctx, func() (client.Entry, error) { return store.Stat(ctx, loc.Path) })
		if err == nil && !entry.IsDir() {
			return fmt.Errorf("%s: it is a file, not a folder; leave out the slash if you mean the file", arg)
		} else if err != nil && !errors.Is(err, client.ErrNotFound) {
			return located(loc, err)
		}
	}
	return nil
}

func (a *app) mkdirCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "mkdir LOC...",
		Short:             "Make folders, and their missing parents",
		Args:              cobra.MinimumNArgs(1),
		ValidArgsFunction: a.completeLocation,
		RunE: func(cmd *cobra.Command, args []string) error {
			var failures []error
			for _, arg := range args {
				store, loc, err := a.open(arg)
				if err == nil {
					err = located(loc, retry.Do(cmd.Context(), func() error { return store.Mkdir(cmd.Context(), loc.Path) }))
				}
				failures = append(failures, err)
			}
			return errors.Join(failures...)
		},
	}
}
