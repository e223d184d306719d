package history

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"ferry/internal/base/batch"
)

// Shelf is the folder that holds the history.
type Shelf struct {
	Dir       string // "" keeps nothing
	MostJobs  int
	MostBytes int64
}

func (s Shelf) path(id string) string { return filepath.Join(s.Dir, id+ending) }

// Log takes the records of one run of a job. The nil Log keeps nothing.
type Log struct {
	shelf  Shelf
	job    Job
	warn   func(error)
	writes batch.Group[File]

	// These belong to whoever writes a batch.
	file    *os.File
	broken  bool
	resumed bool
	written int
}

// Log starts a run of the job. A job that does nothing leaves no trace.
func (s Shelf) Log(job Job, warn func(error)) *Log {
	if s.Dir == "" {
		return nil
	}
	return &Log{shelf: s, job: job, warn: warn}
}

// Add returns once the record would outlive the process. Those that wait together share a write.
func (l *Log) Add(file File) {
	if l != nil {
		_ = l.writes.Do(file, l.addAll) // it warns of its own failures
	}
}

func (l *Log) addAll(files []File) error {
	var lines strings.Builder
	for _, file := range files {
		lines.WriteString(file.line())
		l.job.count(file)
	}
	l.write(lines.String())
	return nil
}

func (j *Job) count(file File) {
	if file.Result == Failed {
		j.Failed++
	} else if file.Result != Skipped {
		j.Files, j.Bytes = j.Files+1, j.Bytes+file.Size
	}
}

func (l *Log) write(lines string) {
	if l.broken {
		return
	}
	var err error
	if l.file == nil {
		err = l.open()
	}
	if err == nil {
		_, err = l.file.WriteString(lines)
	}
	if l.written += len(lines); err != nil {
		l.broken = true
		l.warn(err)
	}
}

func (l *Log) open() (err error) {
	if err := os.MkdirAll(l.shelf.Dir, 0o700); err != nil {
		return err
	}
	if l.file, err = os.OpenFile(l.shelf.path(l.job.ID), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600); err != nil {
		return err
	}
	info, err := l.file.Stat()
	if err != nil {
		return err
	}
	start := l.job.line()
	if l.resumed = info.Size() > 0; l.resumed {
		start = "\n" // a crash may have cut the last line short
	}
	_, err = l.file.WriteString(start + "run\n")
	return err
}

// End says how the run has ended. Nothing may be added after it.
func (l *Log) End(state string) {
	if l == nil {
		return
	}
	if _, err := os.Stat(l.shelf.path(l.job.ID)); l.file == nil && err != nil {
		return
	}
	if l.write(""); l.resumed || l.job.Failed > 0 {
		l.write("end\t" + state + "\n")
	} else {
		l.write(fmt.Sprintf("end\t%s\t%d\t%d\n", state, l.job.Files, l.job.Bytes))
	}
	if err := l.file.Close(); err != nil && !l.broken {
		l.warn(err)
	}
	const much = 1 << 20
	if l.written > much || l.shelf.pruningIsDue() {
		l.shelf.prune(l.job.ID)
	}
}

// pruningIsDue spares a row of small jobs a look at every file for each.
func (s Shelf) pruningIsDue() bool {
	stamp := filepath.Join(s.Dir, "pruned")
	if info, err := os.Stat(stamp); err == nil && time.Since(info.ModTime()).Abs() < time.Minute {
		return false
	}
	_ = os.WriteFile(stamp, []byte("\n"), 0o600) // without it, pruning is only more frequent
	return true
}

// prune removes the jobs that were written to longest ago, until the rest are within bounds.
func (s Shelf) prune(spared string) {
	ids, _ := s.ids()
	var files []fs.FileInfo
	for _, id := range ids {
		if info, err := os.Stat(s.path(id)); err == nil {
			files = append(files, info)
		}
	}
	slices.SortFunc(files, func(a, b fs.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	var bytes int64
	for i, file := range files {
		if bytes += file.Size(); (i >= s.MostJobs || bytes > s.MostBytes) && file.Name() != spared+ending {
			_ = os.Remove(filepath.Join(s.Dir, file.Name())) // the next pruning tries again
		}
	}
}

// Clear removes those jobs, or all.
func (s Shelf) Clear(ids ...string) (err error) {
	if len(ids) == 0 {
		ids, err = s.ids()
	}
	for _, id := range ids {
		if failed := os.Remove(s.path(id)); !errors.Is(failed, fs.ErrNotExist) {
			err = errors.Join(err, failed)
		}
	}
	return err
}
