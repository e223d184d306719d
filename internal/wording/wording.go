// Package wording has the phrases that the commands and the browser share.
package wording

import (
	"fmt"
	"time"

	"github.com/dustin/go-humanize"

	"ferry/client"
	"ferry/transfer"
)

// Size writes a number of bytes, such as "1.2 GiB".
func Size(bytes int64) string { return humanize.IBytes(uint64(max(bytes, 0))) }

// Count writes a number and a noun, such as "1,200 files".
func Count[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return humanize.Comma(int64(n)) + " " + noun
}

// Moment writes a time in full.
func Moment(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Local().Format(time.DateTime)
}

// Stage says how far a file has got, where its percentage does not.
func Stage(file transfer.File) string {
	done := 0
	for _, piece := range file.Pieces {
		if piece == transfer.PieceDone {
			done++
		}
	}
	switch {
	case file.Verifying:
		return "verifying"
	case file.Pieces != nil:
		return fmt.Sprintf("piece %d/%d", done, len(file.Pieces))
	}
	return ""
}

// Ends returns the first source of a request, and its target if it has one.
func Ends(r transfer.Request) (from, to client.Location) {
	if len(r.Pairs) > 0 {
		return r.Pairs[0].From, r.Pairs[0].To
	}
	if r.Op == transfer.Pipe {
		return client.Location{Path: "/-"}, r.Target
	}
	if len(r.Sources) == 0 {
		return r.BadNames[0].Dir, r.Target
	}
	return r.Sources[0], r.Target
}

// Left says how much an interrupted job has still to do.
func Left(job transfer.Interrupted) string {
	text := Size(job.Bytes.Total-job.Bytes.Done) + " of " + Size(job.Bytes.Total) + " left, in " + Count(job.Files.Total-job.Files.Done, "file")
	if job.Scanning {
		return "at least " + text
	}
	return text
}

// Standing is the state of a job of any process, in one word.
func Standing(job transfer.Outside) string {
	switch {
	case !job.Held:
		return "interrupted"
	case job.Watching:
		return "watching"
	}
	return string(job.State)
}
