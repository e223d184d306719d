package link

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"
)

// A busy machine can only make a link slower, so the test checks the least time.
func TestLinkDelaysAndCounts(t *testing.T) {
	const size, clients = 100_000, 2
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { _, _ = io.Copy(io.Discard, r.Body) }))
	defer server.Close()
	for name, shape := range map[string]Shape{
		"a handshake and a request": {RoundTrip: 100 * time.Millisecond},
		"each connection's rate":    {PerConnection: 5 * size},
		"the rate of all":           {Total: 5 * size * clients},
	} {
		l, err := Start(server.Listener.Addr().String(), shape)
		if err != nil {
			t.Fatal(err)
		}
		var posts sync.WaitGroup
		began, web := time.Now(), http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
		for range clients {
			posts.Go(func() {
				if reply, err := web.Post("http://"+l.Addr, "", bytes.NewReader(make([]byte, size))); err != nil {
					t.Error(err)
				} else {
					_ = reply.Body.Close()
				}
			})
		}
		posts.Wait()
		if took := time.Since(began); took < 200*time.Millisecond {
			t.Errorf("%s: it took only %v", name, took)
		}
		for deadline := time.Now().Add(10 * time.Second); (l.Up() < clients*size || l.Down() == 0) && time.Now().Before(deadline); {
			time.Sleep(time.Millisecond) // bytes are counted just after they arrive
		}
		if l.Up()/size != clients || l.Down() == 0 || l.Down() > size || l.Connections() != clients {
			t.Errorf("%s: %d bytes up and %d down on %d connections", name, l.Up(), l.Down(), l.Connections())
		}
		l.Close()
	}
}
