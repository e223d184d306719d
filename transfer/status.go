package transfer

import (
	"time"

	"ferry/client"
)

// JobID identifies a job. The same Request has the same ID in every process.
type JobID string

// State is where a job stands.
type State string

// The states of a job.
const (
	Queued    State = "queued"
	Running   State = "running"
	Paused    State = "paused"
	Done      State = "done"
	Failed    State = "failed" // it did what it could; see Failures
	Cancelled State = "cancelled"
)

// Finished reports whether the job has ended, well or not.
func (s State) Finished() bool { return s == Done || s == Failed || s == Cancelled }

// Job is a snapshot of a job. It does not change once it has been handed out.
type Job struct {
	ID      JobID
	Request Request
	State   State

	Scanning bool // the totals are still growing
	Files    Tally
	Bytes    Tally
	Skipped  int   // files left as they were: by policy, or because they match
	Retimed  int   // files whose content matched, and that were given the source's time
	Replaced int   // files that were overwritten
	Deleted  int   // extra files that a Sync removed
	Sent     int64 // bytes that this process moved, repeats included

	Speed    float64 // bytes a second, lately
	TimeLeft time.Duration
	Elapsed  time.Duration

	Active   []File
	Failures []Failure
	Findings []Finding // of a Verify or a Sum, in no order
	Examined Examined
	Conflict *Conflict // the question that the job is waiting on, if any

	// Waiting says why a running job is getting nowhere, such as a stalled
	// connection or a remote that is away. It is "" while all is well.
	Waiting string

	Policy Policy // for its conflicts: the Request's, or the user's answer for all

	// A watch has totals and failures for each Round, from 0. Between two, it is Watching.
	Round    int
	Watching bool

	// Resumable is set on a paused or failed job that has work in the journal.
	Resumable bool
}

// Tally counts towards a total. Done includes what was skipped or failed.
type Tally struct{ Done, Total int64 }

// Fraction returns the part that is done, from 0 to 1.
func (t Tally) Fraction() float64 {
	if t.Total <= 0 {
		return 0
	}
	return min(float64(t.Done)/float64(t.Total), 1)
}

// File is a file on its way.
type File struct {
	Pair
	Bytes     Tally
	Verifying bool         // all is sent, and it is being joined or checked
	Pieces    []PieceState // nil unless it is a multipart upload
}

// PieceState is the state of one piece of a multipart upload.
type PieceState uint8

// The states of a piece.
const (
	PieceWaiting PieceState = iota
	PieceSending
	PieceDone
)

// Failure names something that a job did not do, and why.
type Failure struct {
	Location client.Location
	Err      error
}

// Conflict asks what to do about a target that exists. See [Queue.Resolve].
type Conflict struct {
	Pair
	Source, Target client.Entry // Target is client.NameOnly if the remote cannot tell more
}

// Update is everything that happened since the last one was taken.
type Update struct {
	Jobs     []Job // all of them, in queue order
	Changes  []Change
	Overflow bool     // there were too many changes to list; reload what is shown
	Notices  []string // warnings, for the user to read
}

// Change is an entry that a job made, replaced or removed.
type Change struct {
	Location client.Location
	Entry    client.Entry // of a removed one, only Name and Kind are set
	Removed  bool
}

// Interrupted is a job in the journal that no process is running.
type Interrupted struct {
	ID      JobID
	Request Request // submit it to resume the job
	Started time.Time
	Uploads []client.UploadID // its unfinished multipart uploads, on the target's remote

	// How far it had come, to within a second. They are zero if that is not known.
	Files, Bytes Tally
	Scanning     bool // the totals were still growing
}
