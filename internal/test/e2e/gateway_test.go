//go:build unix

package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"ferry/client"
	"ferry/internal/test/cloudtest"
	"ferry/internal/test/storetest"
)

func TestGatewayMistakes(t *testing.T) {
	t.Parallel()
	h := servingHome(t)
	for args, want := range map[string]string{
		"builtin:/":                      "needs --state-dir",
		"--state-dir=s builtin:/nothing": "no such file",
		"--state-limit=1GiB served":      "only for serving a remote",
	} {
		if got := h.run(t, strings.Fields("serve --listen=127.0.0.1:0 "+args)...); got.status == 0 || !strings.Contains(got.stderr, want) {
			t.Errorf("serve %s exits with %d and %q, want %q", args, got.status, got.stderr, want)
		}
	}
}

func TestGatewayWithOtherPeoplesClients(t *testing.T) {
	t.Parallel()
	runOtherPeoplesClients(t, func(t *testing.T, h *home) *served {
		target := cloudtest.New(t, cloudtest.MinIO)
		h.useTarget(t, target, target.URL)
		return startServing(t, h.command("serve", "--listen=127.0.0.1:0", "--state-dir=state", "r:/"+target.Bucket))
	})
}

func TestGatewayFinishesAJoinAfterAKill(t *testing.T) {
	t.Parallel()
	h, target := servingHome(t), cloudtest.New(t, cloudtest.MinIO)
	var holding, held atomic.Bool
	h.useTarget(t, target, cloudtest.Proxy(t, target.URL, func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if holding.Load() && r.URL.Query().Get("partNumber") == "2" {
			held.Store(true)
			panic(http.ErrAbortHandler)
		}
		pass.ServeHTTP(w, r)
	}))
	start := func() *served {
		return startServing(t, h.command("serve", "--listen=127.0.0.1:0", "--state-dir=state", "--state-limit=40MiB", "r:/"+target.Bucket+"/prefix"))
	}
	s, data := start(), storetest.Random(11<<20)
	id, _ := cloudtest.SendPieces(t, s.store(), "/file", data, 1<<20+1)
	holding.Store(true)
	completed := make(chan error, 1)
	go func(store client.Multipart) { completed <- store.Complete(t.Context(), id) }(s.store())
	s.until("the join's start", held.Load)
	s.kill()
	t.Log("the call that was cut off:", <-completed)
	holding.Store(false)

	s = start()
	s.until("the join's end", func() bool { return strings.Contains(h.run(t, "ls", "r:/"+target.Bucket+"/prefix").stdout, "file") })
	s.kill()
	s.must(os.RemoveAll(filepath.Join(h.dir, "state")))
	entry, err := start().store().Stat(t.Context(), "/file")
	if want := client.Bytes(data, storetest.ModTime); err != nil || entry.SHA256 != want.SHA256 || entry.ModTime.Unix() != want.ModTime.Unix() {
		t.Errorf("without the state, the file is %+v (%v)", entry, err)
	}
}
