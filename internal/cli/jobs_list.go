package cli

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"ferry/internal/base/safetext"
	"ferry/internal/wording"
	"ferry/transfer"
)

func (a *app) jobsCommand() *cobra.Command {
	var asJSON, pause, cancel bool
	cmd := &cobra.Command{
		Use:   "jobs [--json | --pause | --cancel] [ID...]",
		Short: "Show, pause or cancel the jobs of all processes",
		Long: `List the running and interrupted copies, moves and syncs of every ferry, with
their progress. A paused job goes on with "ferry resume [--detach] ID".`,
		RunE: func(cmd *cobra.Command, ids []string) error {
			if (pause || cancel) && len(ids) == 0 {
				return usageError{errors.New("name the jobs by their ids, which `ferry jobs` lists")}
			}
			return a.withQueue(func(queue *transfer.Queue) (err error) {
				if !pause && !cancel {
					return a.listJobs(queue, ids, asJSON)
				}
				want := transfer.Paused
				if cancel {
					want = transfer.Cancelled
				}
				for _, id := range ids {
					err = errors.Join(err, queue.Steer(cmd.Context(), transfer.JobID(id), want))
				}
				return err
			})
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object for each job")
	cmd.Flags().BoolVar(&pause, "pause", false, "stop the jobs until they are resumed")
	cmd.Flags().BoolVar(&cancel, "cancel", false, "end the jobs for good, removing their unfinished uploads and partial files")
	cmd.MarkFlagsMutuallyExclusive("json", "pause", "cancel")
	return cmd
}

func (a *app) listJobs(queue *transfer.Queue, ids []string, asJSON bool) error {
	jobs, err := queue.Outside()
	for _, notice := range queue.Poll().Notices {
		a.console.warn(notice)
	}
	for _, id := range ids {
		if !slices.ContainsFunc(jobs, func(job transfer.Outside) bool { return string(job.ID) == id }) {
			err = errors.Join(err, fmt.Errorf("no job has the id %q; it may have ended", id))
		}
	}
	if len(jobs) == 0 && err == nil && a.console.screen != nil {
		a.console.say("no job is running or interrupted")
	}
	for _, job := range jobs {
		switch {
		case len(ids) > 0 && !slices.Contains(ids, string(job.ID)):
		case asJSON:
			err = errors.Join(err, writeJSON(a.stdout, a.jobToJSON(job)))
		default:
			fmt.Fprintf(a.stdout, "%s  %-11s  %s\n", job.ID, wording.Standing(job), safetext.Line(title(job.Request)+": "+jobProgress(job)))
		}
	}
	return err
}

func jobProgress(job transfer.Outside) string {
	done := job.Bytes
	if done.Total == 0 {
		done = job.Files
	}
	facts := []string{
		fmt.Sprintf("%d%%", int(done.Fraction()*100)),
		humanize.Comma(job.Files.Done) + " of " + wording.Count(job.Files.Total, "file"),
		wording.Size(job.Bytes.Done) + " of " + wording.Size(job.Bytes.Total),
	}
	if job.Watching {
		facts = []string{wording.Count(job.Files.Total, "file")}
	}
	if job.Speed > 0 {
		facts = append(facts, wording.Size(int64(job.Speed))+"/s")
	}
	if job.Scanning && job.Held && !job.Watching {
		facts = append(facts, "scanning")
	} else if job.TimeLeft > 0 {
		facts = append(facts, job.TimeLeft.Round(time.Second).String()+" left")
	}
	if job.Failed > 0 {
		facts = append(facts, fmt.Sprintf("%d failed", job.Failed))
	}
	if job.Waiting != "" {
		facts = append(facts, job.Waiting)
	}
	return strings.Join(facts, ", ")
}

// jobJSON is a promise to scripts: add fields, change none.
type jobJSON struct {
	ID        transfer.JobID `json:"id"`
	Op        transfer.Op    `json:"op"`
	State     string         `json:"state"`
	From      string         `json:"from"`
	To        string         `json:"to"`
	Started   *string        `json:"started"`
	Files     int64          `json:"files"`
	FilesDone int64          `json:"files_done"`
	Bytes     int64          `json:"bytes"`
	BytesDone int64          `json:"bytes_done"`
	Scanning  bool           `json:"scanning"`
	Speed     int64          `json:"speed"`
	Failed    int            `json:"failed"`
	Watch     bool           `json:"watch,omitempty"`
	Waiting   string         `json:"waiting,omitempty"`
	PID       int            `json:"pid,omitempty"`
	Log       string         `json:"log,omitempty"`
}

func (a *app) jobToJSON(job transfer.Outside) jobJSON {
	from, to := wording.Ends(job.Request)
	object := jobJSON{
		ID: job.ID, Op: job.Request.Op, State: wording.Standing(job), From: from.String(), To: to.String(), Started: timeToJSON(job.Started),
		Files: job.Files.Total, FilesDone: job.Files.Done, Bytes: job.Bytes.Total, BytesDone: job.Bytes.Done, Scanning: job.Scanning,
		Speed: int64(job.Speed), Failed: job.Failed, Watch: job.Request.Watch, Waiting: job.Waiting, PID: job.PID,
	}
	if _, err := os.Stat(a.logPath(job.ID)); err == nil {
		object.Log = a.logPath(job.ID)
	}
	return object
}
