//go:build unix

package local

import (
	"context"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// LinkTime implements [client.LinkTimer].
func (s *Store) LinkTime(_ context.Context, p string) (time.Time, error) {
	info, err := os.Lstat(osPath(p))
	if err != nil {
		return time.Time{}, failure("read the link", p, err)
	}
	return info.ModTime(), nil
}

// SetLinkTime implements [client.LinkTimer].
func (s *Store) SetLinkTime(_ context.Context, p string, modTime time.Time) error {
	stamp, err := unix.TimeToTimespec(modTime)
	if err == nil {
		err = unix.UtimesNanoAt(unix.AT_FDCWD, osPath(p), []unix.Timespec{stamp, stamp}, unix.AT_SYMLINK_NOFOLLOW)
	}
	return failure("set the time of", p, err)
}
