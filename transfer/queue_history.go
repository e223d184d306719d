package transfer

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"ferry/client"
	"ferry/transfer/internal/history"
)

// The bounds of the history. Beyond either, the oldest jobs are dropped.
const (
	HistoryJobs  = 10_000
	HistoryBytes = 1 << 30
)

// PastJob is a job in the history. However often it was resumed, it is one job.
type PastJob struct {
	ID       string // its JobID, a dash, and what tells it from other jobs of the same Request
	Op       Op
	Started  time.Time
	From, To string // the first source, and the target if it has one
	Sources  int
	State    State // Done, Failed or Cancelled; Paused if it was interrupted or is still running

	Files, Bytes int64 // neither skipped nor failed
	Failed       int64
}

// PastFile is what a job did to one entry. A folder that was renamed or put in
// the trash is one entry.
type PastFile struct {
	Time     time.Time
	Result   Result
	From, To string
	Size     int64
	SHA256   string // empty unless the job learned it
	Problem  string
}

// Result is what became of a file.
type Result string

// The results.
const (
	Copied  Result = "copied"
	Moved   Result = "moved"
	Retimed Result = "retimed"
	Deleted Result = "deleted"
	Trashed Result = "trashed"
	Skipped Result = history.Skipped
	NotDone Result = history.Failed
)

// ErrNoSuchJob is the answer to an id that the history does not hold.
var ErrNoSuchJob = errors.New("the history has no such job")

func (q *Queue) shelf() history.Shelf {
	if q.opts.JournalDir == "" {
		return history.Shelf{}
	}
	return history.Shelf{Dir: filepath.Join(q.opts.JournalDir, "history"), MostJobs: HistoryJobs, MostBytes: HistoryBytes}
}

// History returns the past jobs of all processes, newest first.
func (q *Queue) History() ([]PastJob, error) {
	jobs, err := q.shelf().Jobs("")
	past := make([]PastJob, len(jobs))
	for i, job := range jobs {
		past[i] = PastJob{job.ID, Op(job.Op), job.Started, job.From, job.To, job.Sources, cmp.Or(State(job.State), Paused), job.Files, job.Bytes, job.Failed}
	}
	return past, err
}

// fullID takes a JobID for the newest job that had it.
func (q *Queue) fullID(id string) (string, error) {
	jobs, err := q.shelf().Jobs(id)
	for _, job := range jobs {
		if job.ID == id || strings.HasPrefix(job.ID, id+"-") {
			return job.ID, nil
		}
	}
	return "", cmp.Or(err, ErrNoSuchJob)
}

// PastFiles returns what a job did, in order, with its failures last.
func (q *Queue) PastFiles(id string) ([]PastFile, error) {
	id, err := q.fullID(id)
	if err != nil {
		return nil, err
	}
	_, files, err := q.shelf().Read(id)
	past := make([]PastFile, len(files))
	for i, file := range files {
		past[i] = PastFile{file.Time, Result(file.Result), file.From, file.To, file.Size, file.SHA256, file.Problem}
	}
	return past, err
}

// ClearHistory forgets the job with that id, or with "" all jobs.
func (q *Queue) ClearHistory(id string) error {
	if id == "" {
		return q.shelf().Clear()
	}
	id, err := q.fullID(id)
	if err != nil {
		return err
	}
	return q.shelf().Clear(id)
}

// historyOf does no I/O. The nonce lasts for as long as the job can be resumed.
func (q *Queue) historyOf(j *job) *history.Log {
	req := j.request
	if req.examines() {
		return nil
	}
	heading := history.Job{
		ID: fmt.Sprintf("%s-%.6s", j.id, strings.ToLower(j.nonce)), Started: time.Now(), Op: string(req.Op),
		To: spelled(req.Target), Sources: len(req.Sources) + len(req.Pairs) + len(req.BadNames),
	}
	if len(req.Pairs) > 0 {
		heading.From, heading.To = spelled(req.Pairs[0].From), spelled(req.Pairs[0].To)
	} else if sources := req.sources(); len(sources) > 0 {
		heading.From = spelled(sources[0])
	}
	return q.shelf().Log(heading, func(err error) {
		q.updates.notice(fmt.Sprintf("the history cannot be written (%v), so it lacks some of this job's files", err))
	})
}

func spelled(at client.Location) string {
	if at.Path == "" {
		return ""
	}
	return at.String()
}

// endHistory closes the record of a run that has returned.
func (q *Queue) endHistory(r *run, interrupted bool) {
	q.mu.Lock()
	state := r.job.state
	q.mu.Unlock()
	switch {
	case state == Cancelled:
	case interrupted:
		state = Paused
	case r.progress.failed() > 0:
		state = Failed
	default:
		state = Done
	}
	r.history.End(string(state))
}

// remember tells the history what became of an entry.
func (r *run) remember(result Result, pair Pair, entry client.Entry) {
	if r.history != nil {
		r.history.Add(history.File{
			Time: time.Now(), Result: string(result), From: spelled(pair.From), To: spelled(pair.To), Size: entry.Size, SHA256: entry.SHA256,
		})
	}
}

func (r *run) rememberFailure(failure Failure) {
	r.history.Add(history.File{Time: time.Now(), Result: history.Failed, From: spelled(failure.Location), Problem: failure.Err.Error()})
}

// rememberArrival comes before a move removes its source, since no later run would meet the file.
func (f *file) rememberArrival() {
	result, entry := Copied, client.Entry{Size: f.source.Size, SHA256: cmp.Or(f.record.SHA256, f.copy.SHA256)}
	if f.scan.moving {
		result = Moved
	}
	if f.copy.Link && f.keepsLink(f.source.Entry) {
		entry = client.Entry{}
	}
	f.run.remember(result, f.Pair, entry)
}
