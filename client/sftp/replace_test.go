package sftp

import (
	"context"
	"encoding/binary"
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"ferry/client/sftp/internal/wire"
)

// scripted is a server without extensions. It finds a file at every path, and
// answers each other request with the status that answer gives.
func scripted(t *testing.T, answer func(request string) wire.Code) *conn {
	const version, lstat, status, attrs = 2, 7, 101, 105
	near, far := net.Pipe()
	go func() {
		for {
			var size uint32
			if binary.Read(far, binary.BigEndian, &size) != nil {
				return
			}
			request := make([]byte, size)
			_, _ = io.ReadFull(far, request)
			kind, code := byte(status), wire.Code(0)
			switch {
			case size == 5:
				kind = version
			case request[0] == lstat:
				kind = attrs
			default:
				code = answer(string(request[5:]))
			}
			_, _ = far.Write(append(append([]byte{0, 0, 0, 13, kind}, request[1:5]...), 0, 0, 0, byte(code), 0, 0, 0, 0))
		}
	}()
	session, err := wire.Greet(near)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(session.Close)
	return &conn{Conn: session}
}

func TestAFileThatHasSteppedAsideIsNotLeftThere(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		slow := scripted(t, func(string) wire.Code {
			cancel()
			time.Sleep(15 * time.Second)
			return 0
		})
		if err := replace(ctx, slow, "/part", "/file"); err != nil {
			t.Errorf("on a slow server: %v", err)
		}
		ctx, cancel = context.WithCancel(t.Context())
		defer cancel()
		hung := scripted(t, func(string) wire.Code {
			cancel()
			time.Sleep(time.Hour)
			return 0
		})
		if began := time.Now(); replace(ctx, hung, "/part", "/file") == nil || time.Since(began) > 2*time.Minute {
			t.Errorf("on a server that hangs, a cancel took %s", time.Since(began))
		}
		time.Sleep(24 * time.Hour)

		stuck := scripted(t, func(request string) wire.Code {
			if strings.HasSuffix(request, "/file") {
				return wire.Denied
			}
			return 0
		})
		if err := failure("write", "/file", replace(t.Context(), stuck, "/part", "/file")); !strings.Contains(err.Error(), ".old") {
			t.Errorf("%q does not say where the old file is", err)
		}
	})
}
