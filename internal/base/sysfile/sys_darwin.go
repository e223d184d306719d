package sysfile

import (
	"errors"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// ChangeTime is in nanoseconds. A program that restores the modification time cannot set it back.
func ChangeTime(info fs.FileInfo) int64 { return info.Sys().(*syscall.Stat_t).Ctimespec.Nano() }

// RenameExclusive refuses a target that exists.
func RenameExclusive(source, target string) error {
	err := unix.RenamexNp(source, target, unix.RENAME_EXCL)
	if errors.Is(err, unix.ENOTSUP) {
		return RenameIfFree(source, target)
	}
	return err
}

// StartWriteback begins to flush a part of a file, or with a length of 0 all from offset on.
func StartWriteback(*os.File, int64, int64) {}
