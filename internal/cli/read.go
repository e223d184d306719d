package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"ferry/client"
	"ferry/config"
	"ferry/internal/base/safetext"
	"ferry/transfer"
)

func (a *app) catCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "cat LOC...",
		Short: "Write files to standard output",
		Long:  "Write files to standard output. The exit status is 1 if what was written does not match the file's checksum.",
		Args:  cobra.MinimumNArgs(1),
		RunE:  func(cmd *cobra.Command, args []string) error { return a.cat(cmd.Context(), args) },
	}
}

func (a *app) cat(ctx context.Context, args []string) error {
	args, err := a.expand(ctx, args)
	if err != nil {
		return err
	}
	locations, err := a.locations(args)
	if err != nil {
		return err
	}
	return a.withQueue(func(queue *transfer.Queue) error {
		var failures []error
		for _, loc := range locations {
			failures = append(failures, located(loc, queue.Fetch(ctx, loc, a.stdout)))
		}
		return errors.Join(failures...)
	})
}

func (a *app) urlCommand() *cobra.Command {
	validFor := time.Hour
	cmd := &cobra.Command{
		Use:   "url [--expires 1h] LOC",
		Short: "Print a time-limited download link",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if validFor < time.Second {
				return usageError{errors.New("--expires must be a second or more")}
			}
			ctx := cmd.Context()
			return a.each(args, func(store client.Store, loc client.Location) error {
				sharer, ok := client.As[client.Sharer](store)
				if !ok {
					return errors.New("ferry cannot make links to files here")
				}
				if entry, err := store.Stat(ctx, loc.Path); err != nil || entry.IsDir() {
					return cmp.Or(err, transfer.ErrFolder)
				}
				link, err := sharer.Share(ctx, loc.Path, validFor)
				if err != nil {
					return err
				}
				if loc.Remote == config.Builtin {
					a.console.say("ferry: builtin: runs inside this process, so the link ends with it; to share files, use `ferry serve`")
				}
				_, err = fmt.Fprintln(a.stdout, safetext.Line(link))
				return err
			})
		},
	}
	cmd.Flags().Var((*durationFlag)(&validFor), "expires", "how long the link works, such as 30m, 12h or 7d")
	return cmd
}
