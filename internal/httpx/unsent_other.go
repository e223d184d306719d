//go:build !linux && !darwin

package httpx

import "syscall"

func limitUnsent(_, _ string, _ syscall.RawConn) error { return nil }
