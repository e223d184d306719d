//go:build unix

package limit

import (
	"math"
	"syscall"
)

// openFiles returns how many files the process may have open.
func openFiles() int64 {
	limit := syscall.Rlimit{Cur: math.MaxInt32}
	_ = syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit)
	return int64(min(limit.Cur, math.MaxInt32))
}
