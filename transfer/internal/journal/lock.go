package journal

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
)

// ErrBusy means that another process holds the job.
var ErrBusy = errors.New("another ferry is already running this job")

// Lock takes a job for this process, until unlock is called or the process
// ends, however it ends.
func (j *Journal) Lock(job string) (unlock func(), err error) {
	if j.dir == "" {
		return func() {}, nil
	}
	// Lock files are made and removed only under this guard, so that nobody
	// locks one that is about to vanish.
	guarded := func(step func() error) error {
		guard := flock.New(filepath.Join(j.dir, "locks", "guard"))
		if err := guard.Lock(); err != nil {
			return err
		}
		defer guard.Close()
		return step()
	}
	lock := flock.New(filepath.Join(j.dir, "locks", "job-"+job))
	err = guarded(func() error {
		taken, err := lock.TryLock()
		if err == nil && !taken {
			return ErrBusy
		}
		return err
	})
	return func() {
		_ = guarded(func() error { return errors.Join(lock.Close(), os.Remove(lock.Path())) }) // a stray empty file does no harm
		_ = lock.Close()
	}, err
}
