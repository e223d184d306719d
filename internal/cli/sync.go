package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"ferry/internal/safetext"
	"ferry/transfer"
)

func (a *app) syncCommand() *cobra.Command {
	req := transfer.Request{Op: transfer.Sync}
	var dryRun bool
	cmd := &cobra.Command{
		Use:   "sync [--delete] [--dry-run] SRC DST",
		Short: "Make a folder's contents match another's",
		Long: `Copy to DST what is missing there or differs in size or time. A file that
differs is replaced, unless --on-conflict is skip or newer. With --delete, also
remove what SRC lacks, but only if nothing failed and every listing was complete.`,
		Args:              cobra.ExactArgs(2),
		ValidArgsFunction: a.completeLocation,
		RunE: func(cmd *cobra.Command, args []string) error {
			locations, err := a.locations(args)
			if err != nil {
				return err
			}
			req.Sources, req.Target, req.Include, req.Exclude = locations[:1], locations[1], a.flags.include, a.flags.exclude
			if req.OnConflict = a.flags.onConflict.Policy; req.OnConflict == transfer.Ask {
				return usageError{errors.New("sync does not ask; see what it would do with --dry-run")}
			}
			if dryRun {
				return a.withQueue(func(queue *transfer.Queue) error { return a.printPlan(cmd.Context(), queue, req) })
			}
			return a.runJob(cmd.Context(), req)
		},
	}
	cmd.Flags().BoolVar(&req.DeleteExtras, "delete", false, "remove from DST what SRC does not have")
	cmd.Flags().BoolVarP(&dryRun, "dry-run", "n", false, "print what would be done, and change nothing")
	cmd.Flags().BoolVar(&req.Checksum, "checksum", false, "compare content, not size and time")
	a.addTransferFlags(cmd)
	a.addFilterFlags(cmd)
	cmd.Flags().Lookup("on-conflict").Usage = "if a target differs: overwrite, skip or newer (default overwrite)"
	return cmd
}

func (a *app) printPlan(ctx context.Context, queue *transfer.Queue, req transfer.Request) error {
	failures, err := queue.Plan(ctx, req, func(step transfer.Step) {
		name := step.Location.String()
		if step.Dir {
			name += "/"
		}
		fmt.Fprintf(a.stdout, "%-7s %s\n", step.Action, safetext.Line(name))
	})
	if errors.Is(err, transfer.ErrInvalid) {
		return usageError{err}
	}
	for _, failure := range failures {
		err = errors.Join(err, explain(failure))
	}
	return err
}
