package local

import (
	"context"

	"golang.org/x/sys/windows"
)

// FreeSpace implements [client.SpaceTeller].
func (s *Store) FreeSpace(_ context.Context, dir string) (int64, error) {
	var free uint64
	name, err := windows.UTF16PtrFromString(osPath(dir))
	if err == nil {
		err = windows.GetDiskFreeSpaceEx(name, &free, nil, nil)
	}
	return int64(free), failure("measure", dir, err)
}
