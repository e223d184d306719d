package disk

import (
	"fmt"
	"io/fs"
	"syscall"
	"time"

	"golang.org/x/sys/windows"
)

const (
	nonBlocking  = 0
	errOtherDisk = windows.ERROR_NOT_SAME_DEVICE
	errNotEmpty  = windows.ERROR_DIR_NOT_EMPTY
	errDiskFull  = windows.ERROR_DISK_FULL
)

// changeTime is the creation time, the nearest that Windows lists.
func changeTime(info fs.FileInfo) time.Time {
	return time.Unix(0, info.Sys().(*syscall.Win32FileAttributeData).CreationTime.Nanoseconds())
}

func stamp(info fs.FileInfo) string {
	return fmt.Sprintf("%x-%x-%x", info.Size(), info.ModTime().UnixNano(), changeTime(info).UnixNano())
}
