package sysfile

import (
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/windows"
)

// The errors that Windows numbers its own way.
const (
	ErrOtherDisk = windows.ERROR_NOT_SAME_DEVICE
	ErrNotEmpty  = windows.ERROR_DIR_NOT_EMPTY
	ErrDiskFull  = windows.ERROR_DISK_FULL
)

// Inode is 0, since Windows does not list one.
func Inode(fs.FileInfo) uint64 { return 0 }

// ChangeTime is the creation time, the nearest that Windows lists.
func ChangeTime(info fs.FileInfo) int64 {
	return info.Sys().(*syscall.Win32FileAttributeData).CreationTime.Nanoseconds()
}

// RenameExclusive refuses a target that exists.
func RenameExclusive(source, target string) error { return RenameIfFree(source, target) }

// StartWriteback begins to flush a part of a file, or with a length of 0 all from offset on.
func StartWriteback(*os.File, int64, int64) {}
