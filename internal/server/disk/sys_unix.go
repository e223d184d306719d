//go:build unix

package disk

import (
	"fmt"
	"io/fs"
	"syscall"
)

const (
	nonBlocking  = syscall.O_NONBLOCK // or opening a FIFO would hang
	errOtherDisk = syscall.EXDEV
	errNotEmpty  = syscall.ENOTEMPTY
	errDiskFull  = syscall.ENOSPC
)

// stamp includes the change time, which a program that restores the
// modification time cannot set back.
func stamp(info fs.FileInfo) string {
	return fmt.Sprintf("%x-%x-%x", info.Sys().(*syscall.Stat_t).Ino, info.Size(), changeTime(info).UnixNano())
}
