package transfer

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"

	"ferry/client"
	"ferry/transfer/internal/journal"
)

// adopt locks a job for this process and picks up what the journal has of it.
func (q *Queue) adopt(id JobID, req Request) (*job, error) {
	if req.examines() { // any number of processes may look at once
		j := q.newJob(id, req)
		j.unlock.Store(new(func() {}))
		return j, nil
	}
	unlock, err := q.journal().LockSoon(string(id))
	if err != nil {
		return nil, err
	}
	j := q.newJob(id, req)
	j.unlock.Store(&unlock)
	if saved, ok := q.journal().Job(string(id)); ok {
		if d, err := decode(id, saved.Description); err == nil && d.Roots != nil {
			j.roots, j.nonce, j.ranBefore, j.inherited = d.Roots, d.Nonce, true, true
		}
	}
	q.bookOf(j).SaveJob(encode(j))
	q.bookOf(j).Hold(os.Getpid(), string(Running))
	return j, nil
}

func (q *Queue) bookOf(j *job) journal.Book {
	if !j.request.journalled() {
		return journal.Book{}
	}
	return q.journal().Book(string(j.id))
}

func (q *Queue) newJob(id JobID, req Request) *job {
	return &job{
		id: id, request: req, state: Queued, footprint: footprintOf(req), memory: memory{nonce: rand.Text()},
		question: newQuestion(req.OnConflict, q.updates), progress: &progress{updates: q.updates}, left: make(chan struct{}),
	}
}

// release lets other processes have the job. The caller holds q.bookkeeping.
func (q *Queue) release(j *job, keepInJournal bool) {
	if unlock := j.unlock.Swap(nil); unlock != nil {
		if !keepInJournal {
			q.journal().DeleteJob(string(j.id))
		}
		(*unlock)()
		close(j.left)
	}
}

// Interrupted lists the jobs in the journal that no process holds, oldest first.
func (q *Queue) Interrupted() ([]Interrupted, error) {
	q.bookkeeping.Lock()
	defer q.bookkeeping.Unlock()
	all, err := q.journal().Jobs()
	var idle []Interrupted
	for _, saved := range all {
		unlock, lockErr := q.journal().Lock(saved.ID)
		if lockErr != nil {
			continue
		}
		if found, ok := q.describe(saved.ID); ok {
			idle = append(idle, found)
		}
		unlock()
	}
	return idle, err
}

// describe reads a job that the caller has locked. It may have ended meanwhile.
func (q *Queue) describe(id string) (Interrupted, bool) {
	saved, ok := q.journal().Job(id)
	if !ok {
		return Interrupted{}, false
	}
	d, err := decode(JobID(id), saved.Description)
	if err != nil {
		q.updates.notice(fmt.Sprintf("a damaged job in the journal was dropped (%v); start it again", err))
		q.journal().DeleteJob(id)
		return Interrupted{}, false
	}
	found := Interrupted{ID: JobID(id), Request: Request(d.Request), Started: saved.Started}
	if p, ok := q.journal().Book(id).Progress(); ok {
		found.Files, found.Bytes, found.Scanning = Tally{p.FilesDone, p.Files}, Tally{p.BytesDone, p.Bytes}, p.Scanning
	}
	files, _ := q.journal().Book(id).Unfinished() // the journal reports its own failures
	for _, file := range files {
		if file.Upload != "" {
			found.Uploads = append(found.Uploads, client.UploadID{Path: file.Target.Path, ID: file.Upload})
		}
	}
	return found, true
}

// Discard gives up an interrupted job, as Cancel does a running one.
func (q *Queue) Discard(ctx context.Context, id JobID) error {
	unlock, err := q.journal().Lock(string(id))
	if err != nil {
		return err
	}
	defer unlock()
	found, ok := q.describe(string(id))
	if !ok {
		return fmt.Errorf("the journal has no job %s", id)
	}
	r := q.newSideRun(found.Request, q.journal().Book(string(id)))
	r.discardLeftovers(ctx)
	if err := ctx.Err(); err != nil {
		return err
	}
	q.journal().DeleteJob(string(id))
	var problems []error
	for _, failure := range r.progress.failures.all() {
		problems = append(problems, failure.Err)
	}
	return errors.Join(problems...)
}
