// Package history keeps what jobs did to their files. Each job has a text file
// of its own, which is only appended to, by the process that holds the job.
//
// A line is a tag and fields, separated by tabs, with text quoted as in Go:
//
//	job   STARTED OP FROM TO SOURCES
//	run
//	file  TIME RESULT SIZE SHA256 FROM TO PROBLEM
//	end   STATE [FILES BYTES]
//
// The totals are there if they are the whole job's, and nothing failed.
package history

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// The ending of a file's name is the format's version. Other files are left alone.
const ending = ".v1"

// Job is a job's heading and totals.
type Job struct {
	ID       string
	Started  time.Time
	Op       string
	From, To string
	Sources  int
	State    string // "" if its last run has not ended

	Files, Bytes, Failed int64
}

// File is what a job did to one entry.
type File struct {
	Time     time.Time
	Result   string
	Size     int64
	SHA256   string
	From, To string
	Problem  string
}

// The results that the totals treat apart. Every other counts as a file done.
const (
	Failed  = "failed"
	Skipped = "skipped"
)

func (j Job) line() string {
	return fmt.Sprintf("job\t%d\t%s\t%q\t%q\t%d\n", j.Started.UnixNano(), j.Op, j.From, j.To, j.Sources)
}

func (f File) line() string {
	return fmt.Sprintf("file\t%d\t%s\t%d\t%q\t%q\t%q\t%q\n", f.Time.Unix(), f.Result, f.Size, f.SHA256, f.From, f.To, f.Problem)
}

// fields reads a line field by field, and notes whether all were sound.
type fields struct {
	rest    string
	damaged bool
}

func (f *fields) word() (word string) {
	word, f.rest, _ = strings.Cut(f.rest, "\t")
	return word
}

func (f *fields) number() int64 {
	n, err := strconv.ParseInt(f.word(), 10, 64)
	f.damaged = f.damaged || err != nil
	return n
}

func (f *fields) text() string {
	text, err := strconv.Unquote(f.word())
	f.damaged = f.damaged || err != nil
	return text
}

func (f *fields) job() Job {
	return Job{Started: time.Unix(0, f.number()), Op: f.word(), From: f.text(), To: f.text(), Sources: int(f.number())}
}

func (f *fields) file() File {
	return File{Time: time.Unix(f.number(), 0), Result: f.word(), Size: f.number(), SHA256: f.text(), From: f.text(), To: f.text(), Problem: f.text()}
}
