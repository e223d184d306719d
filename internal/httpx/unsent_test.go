//go:build linux || darwin

package httpx

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"ferry/client"
)

type zeros struct{ taken atomic.Int64 }

func (z *zeros) Read(p []byte) (int, error) {
	z.taken.Add(int64(len(p)))
	return len(p), nil
}

func TestABodyIsNotTakenFarAheadOfTheWire(t *testing.T) {
	over := make(chan struct{})
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { <-over }))
	server.Config.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		_ = conn.(*net.TCPConn).SetReadBuffer(64 << 10)
		return ctx
	}
	server.Start()
	defer server.Close()
	defer close(over)
	var body zeros
	err := exchange(t, Options{StallAfter: stallAfter}, server.URL, &body)
	if taken := body.taken.Load(); taken > 1<<20 || !errors.Is(err, client.ErrBusy) {
		t.Errorf("%d bytes were taken for a server that reads none, and the stall gives %v", taken, err)
	}
}

func BenchmarkLoopbackUpload(b *testing.B) {
	const size = 256 << 20
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.CopyBuffer(struct{ io.Writer }{io.Discard}, r.Body, make([]byte, 1<<20))
	}))
	defer server.Close()
	transport, _ := NewTransport(Options{})
	b.SetBytes(size)
	for b.Loop() {
		req, _ := http.NewRequestWithContext(b.Context(), http.MethodPut, server.URL, io.LimitReader(&zeros{}, size))
		req.ContentLength = size
		if _, err := transport.Exchange(req, 0); err != nil {
			b.Fatal(err)
		}
	}
}
