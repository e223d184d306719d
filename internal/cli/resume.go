package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"ferry/internal/base/safetext"
	"ferry/internal/wording"
	"ferry/transfer"
)

func (a *app) resumeCommand() *cobra.Command {
	var list, discard, takeOver bool
	cmd := &cobra.Command{
		Use:   "resume [--list | --discard | --detach] [ID...]",
		Short: "Finish interrupted jobs",
		Long:  "Finish the interrupted copies, moves and syncs with these ids, or all of them.\nJobs that another ferry is running are left alone.",
		RunE: func(cmd *cobra.Command, ids []string) error {
			if takeOver {
				return a.takeOver(cmd.Context())
			}
			return a.withQueue(func(queue *transfer.Queue) error {
				jobs, err := a.interrupted(queue, ids)
				if a.flags.detach && err == nil {
					return a.resumeDetached(cmd.Context(), queue, jobs)
				}
				failures := []error{err}
				for _, job := range jobs {
					switch {
					case cmd.Context().Err() != nil:
						return errors.Join(append(failures, errReported)...)
					case list:
						_, err = fmt.Fprintf(a.stdout, "%s  %s  %s\n", job.ID, wording.Moment(job.Started), safetext.Line(title(job.Request)))
					case discard:
						err = queue.Discard(cmd.Context(), job.ID)
					case job.Request.Watch && len(ids) != 1:
						a.console.say("left out, as it never ends: %s; run `ferry resume %s`, or add --detach", title(job.Request), job.ID)
					default:
						err = a.resume(cmd.Context(), queue, job)
					}
					failures = append(failures, err)
				}
				return errors.Join(failures...)
			})
		},
	}
	cmd.Flags().BoolVar(&list, "list", false, "only list the jobs")
	cmd.Flags().BoolVar(&discard, "discard", false, "give the jobs up, removing their unfinished uploads and partial files")
	cmd.MarkFlagsMutuallyExclusive("list", "discard")
	a.addTransferFlags(cmd)
	a.addDetachFlag(cmd)
	cmd.Flags().BoolVar(&takeOver, takeOverFlag, false, "")
	cmd.Flags().Lookup(takeOverFlag).Hidden = true
	return cmd
}

func (a *app) interrupted(queue *transfer.Queue, ids []string) ([]transfer.Interrupted, error) {
	jobs, err := queue.Interrupted()
	for _, notice := range queue.Poll().Notices {
		a.console.say("ferry: %s", notice)
	}
	for _, id := range ids {
		if !slices.ContainsFunc(jobs, func(job transfer.Interrupted) bool { return string(job.ID) == id }) {
			return nil, fmt.Errorf("no interrupted job has the id %q; see `ferry resume --list`", id)
		}
	}
	if len(jobs) == 0 && err == nil {
		a.console.say("nothing to resume")
	}
	return slices.DeleteFunc(jobs, func(job transfer.Interrupted) bool { return len(ids) > 0 && !slices.Contains(ids, string(job.ID)) }), err
}

func (a *app) resume(ctx context.Context, queue *transfer.Queue, job transfer.Interrupted) error {
	if policy := a.flags.onConflict.Policy; policy != "" {
		job.Request.OnConflict = policy
	}
	a.console.say("resuming: %s", title(job.Request))
	if job.Files.Total > 0 && a.console.screen != nil {
		a.console.say("%s", wording.Left(job))
	}
	err := a.follow(ctx, queue, job.Request)
	if err != nil && !errors.Is(err, errReported) {
		a.console.problem(err)
		return errReported
	}
	return err
}

func title(req transfer.Request) string {
	from, to := wording.Ends(req)
	if req.Watch {
		req.Watch = false
		return strings.Replace(title(req), "sync", "sync --watch", 1)
	}
	if req.DeleteExtras {
		return fmt.Sprintf("sync --delete %s to %s", from, to)
	}
	if count := len(req.Sources) + len(req.Pairs); count > 1 {
		return fmt.Sprintf("%s %s and %d more to %s", req.Op, from, count-1, to)
	}
	return fmt.Sprintf("%s %s to %s", req.Op, from, to)
}
