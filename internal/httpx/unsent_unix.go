//go:build linux || darwin

package httpx

import (
	"syscall"

	"golang.org/x/sys/unix"
)

// mostUnsent does not count what is on its way, so it does not limit a far link.
const mostUnsent = 128 << 10

// limitUnsent keeps the kernel from taking megabytes of a body that it has yet to
// send, so that what has been read from a body is a true measure of progress.
func limitUnsent(_, _ string, conn syscall.RawConn) error {
	return conn.Control(func(fd uintptr) {
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, mostUnsent) // without it, progress only runs ahead
	})
}
