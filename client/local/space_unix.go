//go:build linux || darwin || freebsd

package local

import (
	"context"

	"golang.org/x/sys/unix"

	"ferry/client"
)

// FreeSpace implements [client.SpaceTeller].
func (s *Store) FreeSpace(_ context.Context, dir string) (int64, error) {
	var disk unix.Statfs_t
	if err := unix.Statfs(osPath(dir), &disk); err != nil {
		return 0, failure("measure", dir, err)
	} else if disk.Blocks == 0 { // such as /proc
		return 0, client.ErrUnsupported
	}
	return max(int64(disk.Bavail), 0) * int64(disk.Bsize), nil //nolint:unconvert // the types differ by system
}
