package e2e

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"strings"
	"sync"
)

// moment is the stage of a request at which ferry dies.
type moment int

const (
	unsent     moment = iota // the server never hears of it
	halfSent                 // half of the body gets there, or back
	unanswered               // the server does it, and ferry never hears
	moments
)

// killer is a proxy's handler that sends kill -9 at a chosen request.
// Unlike a clock, that reaches every stage of a job on a machine of any speed.
type killer struct {
	busy sync.RWMutex // each request holds it for reading

	mu     sync.Mutex
	victim *exec.Cmd
	left   int
	when   moment
	where  string
}

// run runs cmd, kills it at the request with this number, if any, and says where that was.
// It returns once the server has answered all that was sent.
func (k *killer) run(cmd *exec.Cmd, request int, when moment) (where string, err error) {
	k.mu.Lock()
	k.victim, k.left, k.when, k.where = cmd, request, when, ""
	err = cmd.Start()
	k.mu.Unlock()
	if err != nil {
		return "", err
	}
	err = cmd.Wait()
	k.busy.Lock()
	defer k.busy.Unlock()
	k.left = 0
	return k.where, err
}

// changesOrCarries picks the requests that count. Most only look, and a kill at one is like a kill at the next.
func changesOrCarries(r *http.Request) bool {
	if r.Method == http.MethodGet {
		return r.URL.RawQuery == "" && r.URL.Path != "/info" && !strings.HasPrefix(r.URL.Path, "/auth/")
	}
	return r.Method != http.MethodHead
}

func (k *killer) handle(w http.ResponseWriter, r *http.Request, pass http.Handler) {
	k.busy.RLock()
	defer k.busy.RUnlock()
	ctx, cancel := context.WithCancel(context.WithoutCancel(r.Context())) // the proxy outwaits a dead client
	defer cancel()
	r = r.WithContext(ctx)

	if !changesOrCarries(r) {
		pass.ServeHTTP(w, r)
		return
	}
	k.mu.Lock()
	k.left--
	victim, when, now := k.victim, k.when, k.left == 0
	if now {
		k.where = fmt.Sprintf("killed with %s %s %s", r.Method, r.URL, [...]string{"unsent", "half sent", "unanswered"}[when])
	}
	k.mu.Unlock()
	if !now {
		pass.ServeHTTP(w, r)
		return
	}
	defer victim.Process.Kill() //nolint:errcheck // the caller of run sees how it ended
	if when == unsent {
		return
	}
	if when == halfSent {
		r.Body = io.NopCloser(io.LimitReader(r.Body, r.ContentLength/2))
	}
	reply := httptest.NewRecorder()
	pass.ServeHTTP(reply, r)
	if when == halfSent && r.Method == http.MethodGet {
		maps.Copy(w.Header(), reply.Header())
		w.WriteHeader(reply.Code)
		_, _ = io.CopyN(w, reply.Body, int64(reply.Body.Len()/2)) // the reader is about to die
	}
}
