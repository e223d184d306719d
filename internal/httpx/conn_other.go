//go:build !linux

package httpx

import "net"

func kernelCount(net.Conn) (n int64, ok bool) { return 0, false }
