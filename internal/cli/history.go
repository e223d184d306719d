package cli

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"ferry/internal/base/safetext"
	"ferry/internal/wording"
	"ferry/transfer"
)

func (a *app) historyCommand() *cobra.Command {
	var asJSON, forget bool
	var find string
	cmd := &cobra.Command{
		Use:   "history [--json] [ID]",
		Short: "Show past jobs, or what one did to each file",
		Long: fmt.Sprintf(`List past jobs, newest first. With an id, list what that job did to each file.
The history keeps the last %s jobs, up to %s.`, humanize.Comma(transfer.HistoryJobs), wording.Size(transfer.HistoryBytes)),
		Example: "  ferry history --find A001C003.mov",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			if slices.Contains(args, "") {
				return usageError{errors.New("the id is empty")}
			}
			id, out := cmp.Or(args...), bufio.NewWriter(a.stdout)
			err := a.withQueue(func(queue *transfer.Queue) error {
				switch {
				case forget:
					return queue.ClearHistory(id)
				case id != "":
					_, err := printPastFiles(out, queue, id, find, asJSON)
					return err
				case find != "":
					return findInHistory(out, queue, find, asJSON)
				}
				return printPastJobs(out, queue, asJSON)
			})
			if errors.Is(err, transfer.ErrNoSuchJob) {
				err = fmt.Errorf("the history has no job %q; see `ferry history`", id)
			}
			return cmp.Or(out.Flush(), err)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object a line")
	cmd.Flags().StringVar(&find, "find", "", "list the files with this `TEXT` in their source or target, in all jobs or the one")
	cmd.Flags().BoolVar(&forget, "clear", false, "forget all jobs, or the one")
	cmd.MarkFlagsMutuallyExclusive("clear", "find")
	return cmd
}

func printPastJobs(out io.Writer, queue *transfer.Queue, asJSON bool) error {
	jobs, unread := queue.History()
	for _, job := range jobs {
		var err error
		if asJSON {
			err = writeJSON(out, pastJobToJSON(job))
		} else {
			_, err = fmt.Fprintf(out, "%s  %s  %s: %s\n", job.ID, wording.Moment(job.Started), safetext.Line(wording.PastTitle(job)), wording.PastTotals(job))
		}
		if err != nil {
			return err
		}
	}
	return unread
}

func findInHistory(out io.Writer, queue *transfer.Queue, text string, asJSON bool) error {
	jobs, unread := queue.History()
	found := false
	for _, job := range jobs {
		some, err := printPastFiles(out, queue, job.ID, text, asJSON)
		if found = found || some; err != nil && !errors.Is(err, transfer.ErrNoSuchJob) {
			return err
		}
	}
	if !found && unread == nil {
		return fmt.Errorf("no file in the history has %q in its path", text)
	}
	return unread
}

func printPastFiles(out io.Writer, queue *transfer.Queue, id, text string, asJSON bool) (some bool, err error) {
	files, err := queue.PastFiles(id)
	for _, file := range files {
		if !strings.Contains(file.From, text) && !strings.Contains(file.To, text) {
			continue
		}
		if some = true; asJSON {
			err = writeJSON(out, pastFileToJSON(id, file))
		} else {
			_, err = fmt.Fprintln(out, safetext.Line(pastFileLine(file)))
		}
		if err != nil {
			break
		}
	}
	return some, err
}

func pastFileLine(file transfer.PastFile) string {
	line := fmt.Sprintf("%s  %-7s %s", wording.Moment(file.Time), file.Result, file.From)
	if file.To != "" {
		line += " to " + file.To
	}
	switch {
	case file.Problem != "":
		line += ": " + file.Problem
	case file.SHA256 != "":
		line += "  " + wording.Size(file.Size) + "  " + file.SHA256
	}
	return line
}
