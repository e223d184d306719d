package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"ferry/internal/policy/retry"
	"ferry/transfer/internal/journal"
)

const (
	// How often a Queue tells other processes of its jobs, and reads their wishes.
	attendEvery     = 250 * time.Millisecond
	attendIdleEvery = time.Second
	answerPatience  = 30 * time.Second
)

// Outside is a job in the journal that this Queue does not hold. Its Job has the
// state, the totals and the speed, as they were about a second ago.
type Outside struct {
	Job
	Started time.Time
	Held    bool // by another process; otherwise it is interrupted, and Paused
	PID     int  // of that process
	Failed  int  // the number of its failures
}

// Outside lists the jobs of other processes and the interrupted ones, oldest first.
func (q *Queue) Outside() ([]Outside, error) {
	q.bookkeeping.Lock()
	defer q.bookkeeping.Unlock()
	if q.isClosed() {
		return nil, errClosed
	}
	ids, err := q.journal().JobIDs()
	var all []Outside
	for _, id := range ids {
		q.mu.Lock()
		j := q.find(JobID(id))
		q.mu.Unlock()
		if j != nil && !j.released() {
			continue
		}
		if found, ok := q.outside(id); ok {
			all = append(all, found)
		}
	}
	return all, err
}

func (q *Queue) isClosed() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.closed
}

func (q *Queue) outside(id string) (Outside, bool) {
	saved, ok := q.journal().Job(id)
	record, err := decode(JobID(id), saved.Description)
	if !ok || err != nil { // Interrupted reports a damaged one
		return Outside{}, false
	}
	held, book := q.journal().Held(id), q.journal().Book(id)
	p, _ := book.Progress()
	holder, _ := book.Holder()
	if _, ok := q.journal().Job(id); !ok { // it has ended meanwhile, and must not look interrupted
		return Outside{}, false
	}
	found := Outside{Started: saved.Started, Held: held, Job: Job{
		ID: JobID(id), Request: Request(record.Request), State: Paused, Resumable: !held,
		Files: Tally{p.FilesDone, p.Files}, Bytes: Tally{p.BytesDone, p.Bytes}, Scanning: p.Scanning,
	}}
	if held {
		found.State, found.PID, found.Failed = cmp.Or(State(holder.State), Running), holder.PID, holder.Failed
		found.Speed, found.Waiting, found.Watching = float64(holder.Speed), holder.Waiting, holder.Watching
		if holder.Speed > 0 && !p.Scanning {
			found.TimeLeft = time.Duration(min((p.Bytes-p.BytesDone)/holder.Speed, 1e9)) * time.Second
		}
	}
	return found, true
}

// Steer brings an [Outside] job into the state Paused, Running or Cancelled, and
// waits for that. An interrupted job is set going with Submit instead.
func (q *Queue) Steer(ctx context.Context, id JobID, want State) error {
	if want != Paused && want != Running && want != Cancelled {
		return fmt.Errorf("a job cannot be made %s", want)
	}
	deadline := time.Now().Add(answerPatience)
	for asked := false; ; asked = true {
		job, exists := q.outside(string(id))
		switch {
		case !exists && asked:
			return nil
		case !exists:
			return fmt.Errorf("no job has the id %q; it may have ended", id)
		case !job.Held && want == Cancelled:
			if err := q.Discard(ctx, id); !errors.Is(err, journal.ErrBusy) {
				return err
			}
		case !job.Held && want == Running:
			return fmt.Errorf("no process has the job %s any more; resume it", id)
		case want == Paused && (job.State == Paused || job.State == Failed), want == Running && (job.State == Running || job.State == Queued || asked && job.State == Failed):
			return nil
		case time.Now().After(deadline):
			return fmt.Errorf("process %d, which has the job %s, does not answer; it may be suspended", job.PID, id)
		}
		if err := errors.Join(q.journal().Book(string(id)).Wish(string(want)), retry.Sleep(ctx, attendEvery/2)); err != nil {
			return err
		}
	}
}

// Park puts a job in the journal without running it, for another process to resume.
func (q *Queue) Park(req Request) (JobID, error) {
	if err := req.validate(); err != nil {
		return "", err
	}
	q.bookkeeping.Lock()
	defer q.bookkeeping.Unlock()
	j, err := q.adopt(req.id(), req)
	if err != nil {
		return "", err
	}
	q.release(j, true)
	if _, saved := q.journal().Job(string(j.id)); !saved || !q.journal().Shared() {
		return "", errors.New("the job cannot be kept in the journal, so no other process can take it over")
	}
	return j.id, nil
}

// attend keeps other processes told of a job, and does as they wish, until it is released.
func (q *Queue) attend(j *job, book journal.Book) {
	var told journal.Holder
	for pause := attendEvery; ; {
		select {
		case <-j.left:
			return
		case <-time.After(pause):
		}
		switch State(book.TakeWish()) {
		case Paused:
			q.Pause(j.id)
		case Running:
			q.Resume(j.id)
		case Cancelled:
			q.Cancel(j.id)
		}
		q.mu.Lock()
		job := j.snapshot()
		q.mu.Unlock()
		now := journal.Holder{
			PID: os.Getpid(), State: string(job.State), Waiting: job.Waiting, Speed: int64(job.Speed), Failed: len(job.Failures), Watching: job.Watching,
		}
		if job.Conflict != nil {
			now.Waiting = "waiting for an answer in its own terminal"
		}
		if now != told {
			book.SaveHolder(now)
		}
		if told, pause = now, attendEvery; job.State != Running || job.Watching {
			pause = attendIdleEvery
		}
	}
}
