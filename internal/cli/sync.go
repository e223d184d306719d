package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/internal/wording"
	"ferry/transfer"
)

func (a *app) syncCommand() *cobra.Command {
	req := transfer.Request{Op: transfer.Sync}
	var dryRun bool
	cmd := &cobra.Command{
		Use:   "sync [--delete] [--dry-run | --watch] SRC DST",
		Short: "Make a folder's contents match another's",
		Long: `Copy to DST what is missing there or differs in size or time. A file that
differs is replaced, unless --on-conflict is skip or newer. With --delete, also
remove what SRC lacks, but only if every file arrived, every listing was complete
and SRC is on the same disks as the last time.`,
		Args: cobra.ExactArgs(2),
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
			return a.withQueue(func(queue *transfer.Queue) error {
				if err := a.confirmEmptySource(cmd.Context(), queue, args[0], &req); err != nil {
					return err
				}
				return a.follow(cmd.Context(), queue, req)
			})
		},
	}
	cmd.Flags().BoolVar(&req.DeleteExtras, "delete", false, "remove from DST what SRC does not have")
	cmd.Flags().StringVar((*string)(&req.MaxDelete), "max-delete", "", "delete nothing, and fail, if there are more than `N` extra files; N may be a share such as 20%")
	cmd.Flags().BoolVar(&req.AcceptSource, "accept-source", false, "delete although SRC is on another disk than the last time")
	cmd.Flags().BoolVarP(&dryRun, "dry-run", "n", false, "print what would be done, and change nothing")
	cmd.Flags().BoolVar(&req.Checksum, "checksum", false, "compare content, not size and time")
	addFaithfulFlag(cmd, &req.Faithful)
	a.addTransferFlags(cmd)
	a.addFilterFlags(cmd)
	a.addDetachFlag(cmd)
	cmd.Flags().BoolVar(&req.Watch, "watch", false, "then follow the local folder SRC, and sync again whenever it has changed")
	cmd.MarkFlagsMutuallyExclusive("watch", "dry-run")
	cmd.Flags().Lookup("on-conflict").Usage = "if a target differs: overwrite, skip or newer (default " + string(transfer.Overwrite) + ")"
	return cmd
}

// confirmEmptySource asks a person before a source without files empties its target.
func (a *app) confirmEmptySource(ctx context.Context, queue *transfer.Queue, arg string, req *transfer.Request) error {
	store, source, err := a.open(arg)
	if err != nil || !req.DeleteExtras || !a.console.interactive {
		return err
	}
	for found, err := range client.Walk(ctx, store, source.Path) {
		if err != nil || !found.IsDir() {
			return nil // the job names the error
		}
	}
	var count int64
	_, err = queue.Plan(ctx, *req, func(step transfer.Step) {
		if step.Action == transfer.Remove {
			if req.PlannedExtras = append(req.PlannedExtras, step.Location); !step.Dir {
				count++
			}
		}
	})
	if err != nil || count == 0 {
		return ctx.Err()
	}
	answer, err := a.console.ask(ctx, fmt.Sprintf("%s is empty. Delete %s in %s [y/N]?", source, wording.Count(count, "file"), req.Target), false)
	if answer = strings.ToLower(strings.TrimSpace(answer)); err != nil || answer != "y" && answer != "yes" {
		return errors.New("nothing was done")
	}
	return nil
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
