//go:build linux

package main

import (
	"context"
	"crypto/rand"
	"fmt"
	mathrand "math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"ferry/client"
	originapi "ferry/client/origin"
	"ferry/internal/policy/retry"
)

// gatewayStore returns a bucket on MinIO, for this scenario alone.
func (b *bench) gatewayStore() *store {
	s := &store{direct: b.fork()}
	b.later(s.direct.cleanUp)
	s.openMinIO()
	return s
}

func (b *bench) gatewayLargeFile() {
	s, file := b.gatewayStore(), b.file(gib)
	gateway, want := s.direct.serve("--state-dir", b.empty("state"), s.root), strings.Fields(b.run("sha256sum", file))[0]
	got := medians(b.runs, func() sample {
		defer s.wipe(s.root)
		took := b.postRaw(gateway, file)
		if stored := s.direct.run("ferry", "stat", "--json", s.root+"/copy"); !strings.Contains(stored, want) {
			check(fmt.Errorf("the object is not the file: %s", stored))
		}
		took.mib = peakMiB(gateway.cmd.Process.Pid)
		return took
	}, func() sample {
		defer s.wipe(s.root)
		return timed(s.direct.command("ferry", "cp", file, s.root+"/copy"))
	})
	timeAndMemory("1 GiB by `/post/raw` through the gateway to MinIO", got[0], "`ferry cp` to MinIO", got[1])
}

// cuttable returns an address that leads to target, but for the time of a cut.
func (b *bench) cuttable(target string) (address string, cut func(time.Duration)) {
	var isCut atomic.Bool
	pass := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: target})
	pass.ErrorHandler = func(http.ResponseWriter, *http.Request, error) { panic(http.ErrAbortHandler) }
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if isCut.Load() {
			panic(http.ErrAbortHandler)
		}
		pass.ServeHTTP(w, r)
	}))
	b.later(proxy.Close)
	return proxy.Listener.Addr().String(), func(lasting time.Duration) {
		isCut.Store(true)
		proxy.CloseClientConnections()
		check(retry.Sleep(b.ctx, lasting))
		isCut.Store(false)
	}
}

// gatewayFaults has 64 clients upload for a minute, while the gateway is killed
// and the store is cut off, three times each. rclone then reads the bucket.
func (b *bench) gatewayFaults() {
	const clients, rounds, pause = 64, 3, 5 * time.Second
	s := b.gatewayStore()
	address, cut := b.cuttable(s.address)
	s.use(b, address)
	b.later(func() { b.env = nil })
	args := []string{"--state-dir", b.empty("state"), s.root}
	gateway := b.serve(args...)
	config := originapi.Config{URL: "http://" + gateway.address, Username: "bench", Password: originapi.Secret(password)}

	var acknowledged sync.Map // name to SHA-256
	var working sync.WaitGroup
	ctx, stop := context.WithCancel(b.ctx)
	defer stop()
	for range clients {
		api := must(originapi.New(config))
		working.Go(func() {
			for ctx.Err() == nil {
				name := rand.Text()
				if sum, err := uploadSomehow(ctx, api, "/"+name); err == nil {
					acknowledged.Store(name, sum)
				} else {
					_ = retry.Sleep(ctx, 200*time.Millisecond)
				}
			}
		})
	}
	for range rounds {
		check(retry.Sleep(b.ctx, pause))
		cut(pause + time.Second) // longer than the gateway's own retries
		check(retry.Sleep(b.ctx, pause))
		check(gateway.cmd.Process.Kill())
		_ = gateway.cmd.Wait()
		gateway = b.serve(append(args, "--listen", gateway.address)...)
		check(retry.Sleep(b.ctx, pause-time.Second))
	}
	stop()
	working.Wait()
	b.awaitJoins(originapi.NewStore(must(originapi.New(config))))

	stored, count, lost := s.direct.run("rclone", "hashsum", "sha256", "--download", s.root), 0, 0
	for name, sum := range acknowledged.Range {
		if count++; !strings.Contains(stored, fmt.Sprintf("%s  %s\n", sum, name)) {
			lost++
		}
	}
	row("64 clients for a minute, with 3 kills of the gateway and 3 cuts of the store: files lost", "", float64(lost), "acknowledged", float64(count))
	if lost > 0 || count == 0 {
		check(fmt.Errorf("%d of %d acknowledged files are not in the store", lost, count))
	}
}

// uploadSomehow sends a new file in one request or in pieces, and does not wait for a join.
func uploadSomehow(ctx context.Context, api *originapi.Client, path string) (sha256 string, err error) {
	const pieceSize = 64 << 10
	data := make([]byte, 1+mathrand.IntN(3*pieceSize))
	_, _ = rand.Read(data)
	src, store := client.Bytes(data, time.Time{}), originapi.NewStore(api)
	if mathrand.IntN(3) > 0 {
		_, err = api.PostRaw(ctx, path, src, originapi.PostOptions{})
		return src.SHA256, err
	}
	id, err := store.Begin(ctx, path, client.Manifest{})
	for i, piece := range slices.Backward(slices.Collect(slices.Chunk(data, pieceSize))) {
		if err == nil {
			err = store.PutPiece(ctx, id, i+1, client.Bytes(piece, time.Time{}))
		}
	}
	if err == nil {
		_, err = api.PostComplete(ctx, id.ID, "")
	}
	return src.SHA256, err
}

func (b *bench) awaitJoins(store client.Multipart) {
	ctx, cancel := context.WithTimeout(b.ctx, 2*time.Minute)
	defer cancel()
	for cookie := ""; ; {
		page := must(store.Uploads(ctx, cookie))
		if slices.ContainsFunc(page.Uploads, func(u client.Upload) bool { return u.Phase == client.Joining }) {
			check(retry.Sleep(ctx, time.Second))
		} else if cookie = page.Next; cookie == "" {
			return
		}
	}
}
