package journal

import (
	"errors"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
)

// ErrBusy means that another process holds the job.
var ErrBusy = errors.New("another ferry is already running this job")

// LockSoon is Lock, but outwaits a process that is only reading the job, or exiting.
func (j *Journal) LockSoon(job string) (unlock func(), err error) {
	for range 20 {
		if unlock, err = j.Lock(job); !errors.Is(err, ErrBusy) {
			break
		}
		time.Sleep(25 * time.Millisecond)
	}
	return unlock, err
}

// Lock takes a job for this process, until unlock is called or the process
// ends, however it ends.
func (j *Journal) Lock(job string) (unlock func(), err error) {
	if j.dir == "" {
		return func() {}, nil
	}
	lock := j.lockOf(job)
	err = j.guarded(func() error {
		taken, err := lock.TryLock()
		if err == nil && !taken {
			return ErrBusy
		}
		return err
	})
	return func() {
		_ = j.guarded(func() error { return errors.Join(lock.Close(), os.Remove(lock.Path())) }) // a stray empty file does no harm
		_ = lock.Close()
	}, err
}

// Shared reports whether other processes see this journal.
func (j *Journal) Shared() bool { return j.dir != "" }

// Held reports whether a process has the job. Asking never makes a Lock fail.
func (j *Journal) Held(job string) (held bool) {
	lock := j.lockOf(job)
	if _, err := os.Stat(lock.Path()); err != nil || !j.Shared() {
		return false
	}
	_ = j.guarded(func() error { // a job that cannot be locked cannot be run either
		free, err := lock.TryLock()
		if held = err == nil && !free; free {
			return errors.Join(lock.Close(), os.Remove(lock.Path()))
		}
		return err
	})
	return held
}

func (j *Journal) lockOf(job string) *flock.Flock {
	return flock.New(filepath.Join(j.dir, "locks", "job-"+job))
}

// Lock files are made and removed only under this guard, so that nobody locks
// one that is about to vanish.
func (j *Journal) guarded(step func() error) error {
	guard := flock.New(filepath.Join(j.dir, "locks", "guard"))
	if err := guard.Lock(); err != nil {
		return err
	}
	defer guard.Close()
	return step()
}
