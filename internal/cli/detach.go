package cli

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"ferry/client"
	"ferry/internal/remote"
	"ferry/internal/wording"
	"ferry/transfer"
)

// handover is what a detached process reads from its standard input. It answers
// with one line: takenOver, or why not.
type handover struct {
	Jobs     []transfer.JobID // in queue order
	Policies map[transfer.JobID]transfer.Policy
	Typed    remote.Typed
}

const (
	takeOverFlag = "take-over"
	takenOver    = "taken over"
)

func (a *app) addDetachFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&a.flags.detach, "detach", false, "print the job's id and return; the job goes on in the background")
	for _, other := range []string{"dry-run", "list", "discard"} {
		if cmd.Flags().Lookup(other) != nil {
			cmd.MarkFlagsMutuallyExclusive("detach", other)
		}
	}
}

// detach hands new or interrupted jobs to a process of their own.
func (a *app) detach(ctx context.Context, queue *transfer.Queue, requests ...transfer.Request) error {
	var h handover
	for _, req := range requests {
		if err := a.logIn(ctx, req); err != nil {
			return err
		}
		id, err := queue.Park(req)
		if errors.Is(err, transfer.ErrInvalid) {
			return usageError{err}
		} else if err != nil {
			return err
		}
		h.Jobs = append(h.Jobs, id)
	}
	if err := a.handOver(h, queue.Tuning()); err != nil {
		return err
	}
	for _, id := range h.Jobs {
		fmt.Fprintln(a.stdout, id)
	}
	if a.console.screen != nil {
		a.sayDetached(h.Jobs)
	}
	return nil
}

func (a *app) resumeDetached(ctx context.Context, queue *transfer.Queue, jobs []transfer.Interrupted) error {
	var requests []transfer.Request
	for _, job := range jobs {
		job.Request.OnConflict = cmp.Or(a.flags.onConflict.Policy, job.Request.OnConflict)
		requests = append(requests, job.Request)
	}
	return a.detach(ctx, queue, requests...)
}

// checkSources finds the commonest mistakes while the user is still there.
func (a *app) checkSources(ctx context.Context, req transfer.Request) error {
	const checked = 20
	if req.Op == transfer.Move && len(req.Sources) > 1 { // an earlier run may have moved some
		return nil
	}
	for _, source := range req.Sources[:min(len(req.Sources), checked)] {
		entry, err := a.stat(ctx, source)
		if err == nil && entry.IsDir() && req.NoFolders {
			err = transfer.ErrFolder
		}
		if errors.Is(err, client.ErrNotFound) || errors.Is(err, client.ErrLogin) || errors.Is(err, transfer.ErrFolder) {
			return explain(transfer.Failure{Location: source, Err: err})
		}
	}
	return ctx.Err()
}

// logIn makes the remotes of a job ask for what they need. All other trouble is left to the job.
func (a *app) logIn(ctx context.Context, req transfer.Request) error {
	from, to := wording.Ends(req)
	ends := append([]client.Location{from, to}, req.Sources...)
	for _, pair := range req.Pairs {
		ends = append(ends, pair.From, pair.To)
	}
	reached := map[string]bool{"": true}
	for _, at := range ends {
		if reached[at.Remote] {
			continue
		}
		reached[at.Remote] = true
		if _, err := a.stat(ctx, at); errors.Is(err, client.ErrLogin) || errors.Is(err, context.Canceled) {
			return located(at, err)
		}
	}
	return nil
}

func (a *app) stat(ctx context.Context, at client.Location) (client.Entry, error) {
	store, err := a.remotes.Store(at.Remote)
	if err != nil {
		return client.Entry{}, err
	}
	return store.Stat(ctx, at.Path)
}

// keepGoing closes the browser's queue, and hands over the jobs that were not paused.
func (a *app) keepGoing(queue *transfer.Queue) error {
	before := queue.Poll().Jobs
	if err := queue.Close(); err != nil {
		return err
	}
	h := handover{Policies: map[transfer.JobID]transfer.Policy{}}
	for _, job := range queue.Poll().Jobs {
		paused := slices.ContainsFunc(before, func(was transfer.Job) bool { return was.ID == job.ID && was.State == transfer.Paused })
		switch {
		case job.State != transfer.Paused:
		case !job.Resumable:
			a.console.say("ferry: stopped, as it cannot go on in the background: %s", title(job.Request))
		case paused:
			a.console.say("ferry: still paused, until `ferry resume %s`: %s", job.ID, title(job.Request))
		default:
			h.Jobs, h.Policies[job.ID] = append(h.Jobs, job.ID), job.Policy
		}
	}
	err := a.handOver(h, queue.Tuning())
	if err == nil {
		a.sayDetached(h.Jobs)
	}
	return err
}

func (a *app) sayDetached(jobs []transfer.JobID) {
	if len(jobs) > 0 {
		a.console.say("%s going on in the background; `ferry jobs` shows the progress. Messages go to %s", wording.Count(len(jobs), "job"), a.logPath(jobs[0]))
	}
}

// handOver starts the detached process, and waits until it has the jobs.
func (a *app) handOver(h handover, tuning transfer.Tuning) error {
	if len(h.Jobs) == 0 {
		return nil
	}
	h.Typed = a.remotes.Typed()
	if err := a.startDetached(h, tuning); err != nil {
		return fmt.Errorf("cannot go on in the background: %w; run `ferry resume` to go on here", err)
	}
	return nil
}

func (a *app) startDetached(h handover, tuning transfer.Tuning) error {
	var input bytes.Buffer
	program, err := os.Executable()
	if err = errors.Join(err, gob.NewEncoder(&input).Encode(h)); err != nil {
		return err
	}
	log, err := a.openLog(h.Jobs)
	if err != nil {
		return err
	}
	defer log.Close()
	cmd := exec.Command(program, a.detachedArgs(h.Jobs, tuning)...)
	cmd.Stdin, cmd.Stderr, cmd.SysProcAttr = &input, log, ownSession()
	replies, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	defer replies.Close()
	if err := cmd.Start(); err != nil {
		return err
	}
	reply, _ := bufio.NewReader(replies).ReadString('\n') // no reply is a failure too
	if reply = strings.TrimSpace(reply); reply != takenOver {
		_ = cmd.Wait()
		return errors.New(cmp.Or(reply, "its process has ended, and "+log.Name()+" may say why"))
	}
	return cmd.Process.Release()
}

func (a *app) detachedArgs(jobs []transfer.JobID, tuning transfer.Tuning) []string {
	args := []string{"resume", "--" + takeOverFlag, fmt.Sprint("--parallel=", tuning.Parallel), fmt.Sprint("--limit-rate=", tuning.Rate)}
	for name, flag := range map[string]sizeFlag{"piece-size": a.flags.pieceSize, "multipart-threshold": a.flags.threshold} {
		if flag.set {
			args = append(args, fmt.Sprintf("--%s=%d", name, int64(flag.size)))
		}
	}
	if _, err := os.Stat(a.configPath); err == nil {
		args = append(args, "--config="+a.configPath)
	}
	for _, id := range jobs {
		args = append(args, string(id))
	}
	return args
}
