package local

import (
	"fmt"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/windows"
)

const (
	noFollow     = 0
	errOtherDisk = windows.ERROR_NOT_SAME_DEVICE
	errNotEmpty  = windows.ERROR_DIR_NOT_EMPTY
	errDiskFull  = windows.ERROR_DISK_FULL
)

func version(info fs.FileInfo) string {
	created := info.Sys().(*syscall.Win32FileAttributeData).CreationTime
	return fmt.Sprintf("%x-%x-%x", created.Nanoseconds(), info.Size(), info.ModTime().UnixNano())
}

func sparse(fs.FileInfo) bool { return false }

type owners struct{}

func (*owners) of(fs.FileInfo) string { return "" }

func renameExclusive(source, target string) error { return renameIfFree(source, target) }

func startWriteback(*os.File, int64, int64) {}
