package local

import (
	"context"
	"path/filepath"

	"github.com/moby/sys/mountinfo"

	"ferry/client"
)

// Mounts implements [client.MountLister].
func (s *Store) Mounts(_ context.Context, dir string) ([]client.Mount, error) {
	resolved, err := filepath.EvalSymlinks(osPath(dir))
	if err != nil {
		return nil, failure("stat", dir, err)
	}
	table, err := mountinfo.GetMounts(nil)
	if err != nil || len(table) == 0 {
		return nil, &client.Error{Op: "list the disks of", Path: resolved, Kind: client.ErrUnsupported, Err: err}
	}
	tree, mounts := client.LocalPath(resolved), make([]client.Mount, 1)
	for _, entry := range table {
		at := client.LocalPath(entry.Mountpoint)
		holds := at.Contains(tree) && len(at.Path) >= len(mounts[0].Path) // a later mount covers an earlier one
		if entry.FSType == "autofs" || !holds && !tree.Contains(at) {
			continue
		}
		mount := client.Mount{Path: at.Path, ID: entry.FSType + " " + serial(entry.Mountpoint, entry.FSType, entry.Source)}
		if holds {
			mounts[0] = mount
		} else {
			mounts = append(mounts, mount)
		}
	}
	return mounts, nil
}
