package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/internal/wording"
)

// uploadsOptions are the flags of the uploads command.
type uploadsOptions struct {
	json, all                bool
	abort, restart, complete string
	abortOlder               durationFlag
}

func (a *app) uploadsCommand() *cobra.Command {
	var opts uploadsOptions
	cmd := &cobra.Command{
		Use:   "uploads [--json] REMOTE:",
		Short: "List a remote's unfinished multipart uploads, or act on them",
		Long:  "List a remote's unfinished multipart uploads, those of other clients too.\nWith a path after the colon, only those below it count.",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			store, loc, err := a.open(args[0])
			if err != nil {
				return err
			}
			multipart, ok := client.As[client.Multipart](store)
			switch {
			case loc.IsLocal():
				return usageError{fmt.Errorf("%s is not a remote; write a name and a colon, as in `ferry uploads builtin:`", args[0])}
			case !ok && opts.abort+opts.restart+opts.complete != "":
				return fmt.Errorf("%s takes each file in one piece, so it has no unfinished uploads", loc.Remote)
			case !ok:
				return nil
			}
			ctx := cmd.Context()
			uploads, err := listUploads(ctx, multipart, loc)
			switch {
			case err != nil:
				return located(loc, err)
			case cmd.Flags().Changed("abort"):
				return actOnUpload(ctx, uploads, opts.abort, multipart.Abort)
			case cmd.Flags().Changed("restart"):
				return actOnUpload(ctx, uploads, opts.restart, multipart.Restart)
			case cmd.Flags().Changed("complete"):
				return actOnUpload(ctx, uploads, opts.complete, multipart.Complete)
			case cmd.Flags().Changed("abort-older"):
				return a.abortOlder(ctx, multipart, uploads, time.Duration(opts.abortOlder))
			}
			return a.printUploads(uploads, opts)
		},
	}
	flags := cmd.Flags()
	flags.BoolVar(&opts.json, "json", false, "print one JSON object a line")
	flags.BoolVarP(&opts.all, "all", "a", false, "list finished uploads too")
	flags.StringVar(&opts.abort, "abort", "", "drop the upload with this `ID`, and its pieces")
	flags.StringVar(&opts.restart, "restart", "", "repeat the failed join of the upload with this `ID`")
	flags.StringVar(&opts.complete, "complete", "", "join the pieces that the upload with this `ID` has, unverified")
	flags.Var(&opts.abortOlder, "abort-older", "drop every unfinished upload older than this, such as 12h or 7d")
	cmd.MarkFlagsMutuallyExclusive("abort", "restart", "complete", "abort-older")
	return cmd
}

func listUploads(ctx context.Context, store client.Multipart, below client.Location) (uploads []client.Upload, err error) {
	for cookie, more := "", true; more; {
		page, err := store.Uploads(ctx, cookie)
		if err != nil {
			return nil, err
		}
		for _, upload := range page.Uploads {
			if below.IsRoot() || below.Contains(client.Location{Remote: below.Remote, Path: upload.Path}) {
				uploads = append(uploads, upload)
			}
		}
		cookie, more = page.Next, page.Next != "" && page.Next != cookie
	}
	return uploads, nil
}

func actOnUpload(ctx context.Context, uploads []client.Upload, id string, act func(context.Context, client.UploadID) error) error {
	i := slices.IndexFunc(uploads, func(upload client.Upload) bool { return upload.ID == id })
	if i < 0 {
		return fmt.Errorf("no upload has the id %q; list them with `ferry uploads`", id)
	}
	return act(ctx, uploads[i].UploadID)
}

func (a *app) abortOlder(ctx context.Context, store client.Multipart, uploads []client.Upload, age time.Duration) error {
	var failures []error
	for _, upload := range uploads {
		open := upload.Phase == client.Receiving || upload.Phase == client.JoinFailed
		if !open || upload.Created.IsZero() || time.Since(upload.Created) < age {
			continue
		}
		err := store.Abort(ctx, upload.UploadID)
		if failures = append(failures, err); err == nil {
			fmt.Fprintln(a.stdout, safetext.Line("aborted "+upload.ID+" "+upload.Path))
		}
	}
	return errors.Join(failures...)
}

func (a *app) printUploads(uploads []client.Upload, opts uploadsOptions) error {
	uploads = slices.DeleteFunc(uploads, func(upload client.Upload) bool { return upload.Phase == client.Finished && !opts.all })
	if opts.json || len(uploads) == 0 {
		for _, upload := range uploads {
			if err := writeJSON(a.stdout, uploadToJSON(upload)); err != nil {
				return err
			}
		}
		return nil
	}
	table := tabwriter.NewWriter(a.stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "ID\tSTATE\tSTARTED\tPIECES\tHELD\tPATH")
	for _, upload := range uploads {
		state, started := cmp.Or(upload.State, "-"), "-"
		if upload.Problem != "" {
			state += " (" + upload.Problem + ")"
		}
		if !upload.Created.IsZero() {
			started = humanize.Time(upload.Created)
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%d\t%s\t%s\n",
			safetext.Line(upload.ID), safetext.Line(state), started, upload.Pieces, wording.Size(upload.Bytes), safetext.Line(upload.Path))
	}
	return table.Flush()
}
