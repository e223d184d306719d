package rclone

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"strconv"
	"time"

	"ferry/client"
	"ferry/client/rclone/internal/rc"
)

// upload has rclone fetch src from ferry, which is the one way to give it a
// stream together with its size and time. The address is on loopback, cannot be
// guessed, and works once.
func (s *Store) upload(ctx context.Context, t *traits, file string, src client.Source) (sums, error) {
	remote, err := encodePath(file)
	if err != nil {
		return sums{}, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	content, err := src.Open(ctx)
	if err != nil {
		return sums{}, err
	}
	defer content.Close()
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return sums{}, err
	}
	f := &feed{path: "/" + rand.Text(), src: src, content: content, sent: newSummer(t), turn: make(chan struct{}, 1), done: make(chan struct{})}
	f.turn <- struct{}{}
	server := &http.Server{Handler: f, ReadHeaderTimeout: time.Minute, ErrorLog: log.New(io.Discard, "", 0)}
	go func() { _ = server.Serve(listener) }() // it ends with Close

	err = s.rclone.Call(ctx, "operations/copyurl", rc.Params{"fs": rc.Root, "remote": remote, "url": "http://" + listener.Addr().String() + f.path}, nil)
	_ = server.Close() // nothing more is wanted of it
	if err != nil {
		cancel()
	}
	select {
	case <-f.turn:
		return sums{}, cmp.Or(err, errors.New("rclone did not fetch the content"))
	case <-f.done:
	}
	if f.readErr != nil && (err == nil || !errors.Is(f.readErr, context.Canceled)) {
		return sums{}, f.readErr
	}
	sent := f.sent.sums()
	if err == nil && sent.sha256 != src.SHA256 {
		err = &client.Error{Kind: client.ErrChecksum, Reason: "what was sent does not match the source's checksum"}
	}
	return sent, err
}

// feed serves one upload's content.
type feed struct {
	path    string
	src     client.Source
	content io.Reader
	sent    *summer
	turn    chan struct{} // holds the right to read content
	done    chan struct{} // closed after that
	readErr error
}

func (f *feed) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if subtle.ConstantTimeCompare([]byte(r.URL.Path), []byte(f.path)) == 0 {
		http.NotFound(w, r)
		return
	}
	select {
	case <-f.turn:
		defer close(f.done)
	default:
		http.Error(w, "it has been fetched", http.StatusServiceUnavailable)
		return
	}
	w.Header().Set("Content-Length", strconv.FormatInt(f.src.Size, 10))
	w.Header().Set("Content-Type", "application/octet-stream")
	if !f.src.ModTime.IsZero() { // Go's parser takes a fraction that HTTP does not have
		w.Header().Set("Last-Modified", f.src.ModTime.UTC().Format("Mon, 02 Jan 2006 15:04:05.999999999 GMT"))
	}
	_, _ = io.CopyN(w, f, f.src.Size) // rclone reports a short body
}

func (f *feed) Read(p []byte) (int, error) {
	n, err := f.content.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		f.readErr = err
	}
	_, _ = f.sent.Write(p[:n]) // a hash never fails
	return n, err
}
