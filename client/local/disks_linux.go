package local

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// clocks remembers how finely each disk keeps times.
type clocks struct{ byDevice sync.Map }

func (c *clocks) precision(file string, info fs.FileInfo) time.Duration {
	stat := info.Sys().(*syscall.Stat_t)
	known, ok := c.byDevice.Load(stat.Dev)
	if !ok {
		known = diskPrecision(file)
		c.byDevice.Store(stat.Dev, known)
	}
	if precision := known.(time.Duration); precision != time.Nanosecond || stat.Ctim.Nsec != 0 {
		return precision
	}
	return 0 // ext4 with small inodes keeps whole seconds
}

// diskPrecision is zero for shares and FUSE, which may have any disk behind them.
func diskPrecision(file string) time.Duration {
	const zfs = 0x2fc12fc1
	var disk unix.Statfs_t
	_ = unix.Statfs(file, &disk) // a disk that will not say is unknown too
	switch uint32(disk.Type) {
	case unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC, unix.F2FS_SUPER_MAGIC, unix.TMPFS_MAGIC, unix.OVERLAYFS_SUPER_MAGIC, zfs:
		return time.Nanosecond
	case unix.EXFAT_SUPER_MAGIC:
		return 10 * time.Millisecond
	case unix.MSDOS_SUPER_MAGIC:
		return 2 * time.Second
	}
	return 0
}

// serial tells a disk from others of its type, or is "". Most types make their
// fsid from the device's number, which changes from one plugging in to the next.
func serial(mountPoint, diskType, device string) string {
	var disk unix.Statfs_t
	if (diskType == "ext4" || diskType == "ext3" || diskType == "btrfs") && unix.Statfs(mountPoint, &disk) == nil {
		return fmt.Sprintf("%x", disk.Fsid.Val)
	}
	const byUUID = "/dev/disk/by-uuid"
	links, _ := os.ReadDir(byUUID)
	device, err := filepath.EvalSymlinks(device)
	for _, link := range links {
		if leadsTo, _ := filepath.EvalSymlinks(filepath.Join(byUUID, link.Name())); err == nil && leadsTo == device {
			return link.Name()
		}
	}
	return ""
}
