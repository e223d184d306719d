//go:build unix

package sysfile

import (
	"io/fs"
	"syscall"
)

// The errors that Windows numbers its own way.
const (
	ErrOtherDisk = syscall.EXDEV
	ErrNotEmpty  = syscall.ENOTEMPTY
	ErrDiskFull  = syscall.ENOSPC
)

// Inode tells a file from one that has taken its name.
func Inode(info fs.FileInfo) uint64 { return info.Sys().(*syscall.Stat_t).Ino }
