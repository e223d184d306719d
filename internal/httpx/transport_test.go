package httpx

import (
	"bytes"
	"compress/gzip"
	"encoding/pem"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"ferry/client"
)

const stallAfter = 500 * time.Millisecond

// exchange posts body to url and reads the whole reply.
func exchange(t *testing.T, opts Options, url string, body io.Reader) error {
	t.Helper()
	transport, err := NewTransport(opts)
	if err != nil {
		t.Fatal(err)
	}
	defer transport.CloseIdleConnections()
	resp, err := (&http.Client{Transport: transport}).Post(url, "", body)
	if err != nil {
		return Wrap("post", "/file", err)
	}
	defer resp.Body.Close()
	_, err = io.Copy(io.Discard, resp.Body)
	return err
}

// drip writes size bytes at a time, for several times the stall limit.
func drip(w io.Writer, size int, pause time.Duration) {
	for range 3 * stallAfter / pause {
		if _, err := w.Write(make([]byte, size)); err != nil {
			return
		}
		if flusher, ok := w.(http.Flusher); ok {
			flusher.Flush()
		}
		time.Sleep(pause)
	}
}

func TestStalls(t *testing.T) {
	slowSource := func() io.Reader {
		r, w := io.Pipe()
		go func() { drip(w, 1, 2*stallAfter); _ = w.Close() }()
		return r
	}
	large := func() io.Reader { return bytes.NewReader(make([]byte, 32<<20)) }
	for name, c := range map[string]struct {
		body    func() io.Reader
		serve   func(w http.ResponseWriter, req *http.Request, over <-chan struct{})
		stalled bool
	}{
		"no reply":            {nil, func(_ http.ResponseWriter, _ *http.Request, over <-chan struct{}) { <-over }, true},
		"upload is not read":  {large, func(_ http.ResponseWriter, _ *http.Request, over <-chan struct{}) { <-over }, true},
		"a byte now and then": {nil, func(w http.ResponseWriter, _ *http.Request, _ <-chan struct{}) { drip(w, 1, stallAfter/5) }, true},
		"slow and steady":     {nil, func(w http.ResponseWriter, _ *http.Request, _ <-chan struct{}) { drip(w, 1024, stallAfter/20) }, false},
		"the source is slow": {slowSource, func(_ http.ResponseWriter, req *http.Request, _ <-chan struct{}) {
			_, _ = io.Copy(io.Discard, req.Body)
		}, false},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			over := make(chan struct{})
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) { c.serve(w, req, over) }))
			defer server.Close()
			defer close(over)
			var body io.Reader
			if c.body != nil {
				body = c.body()
			}
			err := exchange(t, Options{StallAfter: stallAfter}, server.URL, body)
			if stalled := errors.Is(err, client.ErrTemporary) && strings.Contains(err.Error(), "stalled"); stalled != c.stalled || !stalled && err != nil {
				t.Errorf("got %v, want stalled = %t", err, c.stalled)
			}
		})
	}
}

func TestFailuresNameTheirCause(t *testing.T) {
	plain := httptest.NewServer(http.NotFoundHandler())
	defer plain.Close()
	secured := httptest.NewTLSServer(http.NotFoundHandler())
	defer secured.Close()
	closed := httptest.NewServer(nil)
	closed.Close()
	for url, want := range map[string]struct {
		kind error
		text string
	}{
		closed.URL + "/?signature=secret":              {client.ErrTemporary, "cannot reach"},
		secured.URL:                                    {client.ErrLogin, "set ca_file"},
		strings.Replace(plain.URL, "http", "https", 1): {client.ErrLogin, "does not speak TLS"},
	} {
		err := exchange(t, Options{}, url, nil)
		if !errors.Is(err, want.kind) || !strings.Contains(err.Error(), want.text) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s gave %v, want the kind %q and %q", url, err, want.kind, want.text)
		}
	}

	caFile := filepath.Join(t.TempDir(), "ca.pem")
	if err := os.WriteFile(caFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: secured.Certificate().Raw}), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := exchange(t, Options{CAFile: caFile}, secured.URL, nil); err != nil {
		t.Errorf("with the authority trusted: %v", err)
	}
}

func TestACompressedReply(t *testing.T) {
	listing := strings.Repeat("<Key>name</Key>", 1000)
	var packed bytes.Buffer
	zipper := gzip.NewWriter(&packed)
	if _, err := io.WriteString(zipper, listing); err != nil || zipper.Close() != nil {
		t.Fatal(err)
	}
	read := func(body []byte, asked bool, limit int) (string, error) {
		req := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/", nil)
		if asked {
			AcceptGzip(req)
		}
		resp := &http.Response{Request: req, Header: http.Header{"Content-Encoding": {"gzip"}}, Body: io.NopCloser(bytes.NewReader(body))}
		reply, err := ReadReply(resp, int64(limit))
		return string(reply.Body), err
	}
	whole := packed.Bytes()
	if got, err := read(whole, true, len(listing)); got != listing || err != nil {
		t.Errorf("it reads as %d bytes (%v)", len(got), err)
	}
	if got, err := read(whole, false, len(listing)); got != string(whole) || err != nil {
		t.Errorf("what was stored compressed reads as %d bytes (%v)", len(got), err)
	}
	if _, err := read(whole, true, len(listing)-1); err == nil {
		t.Error("the limit does not hold for what it unpacks to")
	}
	if _, err := read(whole[:len(whole)-4], true, len(listing)); !errors.Is(err, client.ErrTemporary) {
		t.Errorf("one that is cut short gives %v", err)
	}
}

func TestRetryAfter(t *testing.T) {
	for value, want := range map[string]time.Duration{"7": 7 * time.Second, "": 0, "-1": 0, "soon": 0, "Mon, 02 Jan 2006 15:04:05 GMT": 0} {
		got := StatusError("", "", http.StatusTooManyRequests, http.Header{"Retry-After": {value}})
		if got.RetryAfter != want || !errors.Is(got, client.ErrTemporary) {
			t.Errorf("Retry-After %q gave %+v, want %v", value, got, want)
		}
	}
}
