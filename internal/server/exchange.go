package server

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/netip"
	"os"
	"strconv"
	"strings"
	"time"
)

const (
	// A reader may pause for longer than a sender has reason to.
	readerPatience = 5
	sendChunk      = 1 << 20
	// A client that is still sending may miss a refusal, so this much is heard out.
	maxDrain = 16 << 20
)

var errBrokenBody = errors.New("the request's body ended early")

// exchange is one request and its reply. It ends a peer's long silences, and
// gathers the line for the access log.
type exchange struct {
	http.ResponseWriter
	request *http.Request
	control *http.ResponseController
	idle    time.Duration

	started        time.Time
	status         int
	received, sent int64
	bodyErr        error
	user           string
	notes          []slog.Attr
}

func newExchange(w http.ResponseWriter, r *http.Request, idle time.Duration) *exchange {
	return &exchange{ResponseWriter: w, request: r, control: http.NewResponseController(w), idle: idle, started: time.Now()}
}

func (x *exchange) context() context.Context { return x.request.Context() }

func (x *exchange) header(name string) string { return x.request.Header.Get(name) }

func (x *exchange) note(attrs ...slog.Attr) { x.notes = append(x.notes, attrs...) }

func (x *exchange) peer() netip.Addr {
	peer, _ := netip.ParseAddrPort(x.request.RemoteAddr)
	return peer.Addr()
}

// bearer returns the token in the Authorization header, if any.
func (x *exchange) bearer() string {
	if scheme, token, _ := strings.Cut(x.header("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(token)
	}
	return ""
}

// patience returns how long the client would like to wait (RFC 7240).
func (x *exchange) patience() (time.Duration, bool) {
	text, found := strings.CutPrefix(x.header("Prefer"), "wait=")
	seconds, err := strconv.ParseUint(text, 10, 31)
	return time.Duration(seconds) * time.Second, found && err == nil
}

// Read reads the request's body.
func (x *exchange) Read(p []byte) (n int, err error) {
	if x.bodyErr != nil {
		return 0, x.bodyErr
	}
	_ = x.control.SetReadDeadline(time.Now().Add(x.idle))
	n, err = x.request.Body.Read(p)
	x.received += int64(n)
	switch {
	case errors.Is(err, io.EOF):
		_ = x.control.SetReadDeadline(time.Time{}) // or it would cancel the request later
	case errors.Is(err, os.ErrDeadlineExceeded):
		err = fmt.Errorf("%w: nothing came for %s", errBrokenBody, x.idle)
	case err != nil:
		err = errBrokenBody
	}
	x.bodyErr = err
	return n, err
}

// readSmall returns a body that has at most limit bytes.
func (x *exchange) readSmall(limit int64) (body []byte, err error) {
	if x.request.ContentLength <= limit {
		if body, err = io.ReadAll(io.LimitReader(x, limit+1)); int64(len(body)) <= limit {
			return body, err
		}
	}
	return nil, fmt.Errorf("%w: the limit is %d KiB", errTooLarge, limit>>10)
}

// WriteHeader implements [http.ResponseWriter].
func (x *exchange) WriteHeader(status int) {
	if x.status != 0 {
		return
	}
	x.status = status
	if x.request.ContentLength != 0 && !errors.Is(x.bodyErr, io.EOF) {
		x.Header().Set("Connection", "close") // or net/http would read on before it replies
	}
	x.extendWrite()
	x.ResponseWriter.WriteHeader(status)
}

func (x *exchange) extendWrite() {
	_ = x.control.SetWriteDeadline(time.Now().Add(readerPatience * x.idle))
}

// Write implements [http.ResponseWriter].
func (x *exchange) Write(p []byte) (int, error) {
	x.WriteHeader(http.StatusOK)
	x.extendWrite()
	n, err := x.ResponseWriter.Write(p)
	x.sent += int64(n)
	return n, err
}

// ReadFrom keeps the kernel's sendfile in use for a download.
func (x *exchange) ReadFrom(r io.Reader) (total int64, err error) {
	part, ok := r.(*io.LimitedReader)
	if !ok {
		return io.Copy(struct{ io.Writer }{x}, r)
	}
	for x.WriteHeader(http.StatusOK); part.N > 0 && err == nil; {
		x.extendWrite()
		var n int64
		n, err = io.CopyN(x.ResponseWriter, part.R, min(part.N, sendChunk))
		part.N, total, x.sent = part.N-n, total+n, x.sent+n
	}
	return total, err
}

// reply sends a whole body, with its length.
func (x *exchange) reply(status int, contentType string, body []byte) {
	x.Header().Set("Content-Type", contentType)
	x.Header().Set("Content-Length", strconv.Itoa(len(body)))
	x.Header().Set("Cache-Control", "no-store")
	x.WriteHeader(status)
	_, _ = x.Write(body)
}

func (x *exchange) replyJSON(status int, contentType string, value any) {
	var body bytes.Buffer
	encoder := json.NewEncoder(&body)
	encoder.SetEscapeHTML(false) // shell scripts cut links out of the text
	_ = encoder.Encode(value)    // the wire types always encode
	x.reply(status, contentType+";charset=utf-8", body.Bytes())
}

// finish logs the path without its query, which may hold a token or a signature.
func (x *exchange) finish(log *slog.Logger) {
	if sending := x.header("Expect") == "" || x.received > 0; x.bodyErr == nil && x.request.ContentLength != 0 && sending {
		_ = x.control.Flush()
		_, _ = io.CopyN(io.Discard, x, maxDrain)
	}
	if x.bodyErr == nil && x.request.ContentLength != 0 {
		_ = x.control.SetReadDeadline(time.Now())
	}
	log.LogAttrs(context.Background(), slog.LevelInfo, "request", append([]slog.Attr{
		slog.String("from", x.peer().String()), slog.String("user", x.user),
		slog.String("method", x.request.Method), slog.String("path", x.request.URL.Path),
		slog.Int("status", cmp.Or(x.status, http.StatusOK)), slog.Int64("in", x.received), slog.Int64("out", x.sent),
		slog.Int64("ms", time.Since(x.started).Milliseconds()),
	}, x.notes...)...)
}
