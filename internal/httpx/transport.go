// Package httpx is the HTTP client that all remote back ends share. It reuses
// connections, verifies TLS, honours the proxy variables, ends stalled
// requests, and reports network failures as [client.Error] values.
package httpx

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"time"

	"ferry/client"
	"ferry/internal/base/textfile"
)

const (
	defaultStallAfter = 20 * time.Second
	connectTimeout    = 10 * time.Second
	idleConnections   = 256
	maxCAFileMiB      = 16
	maxHeaderSize     = 1 << 20
)

// Options configure a Transport. The zero value is ready to use.
type Options struct {
	CAFile     string        // PEM certificates to trust besides the system's
	StallAfter time.Duration // how long a request may make no real progress
}

// Transport is an [http.RoundTripper].
type Transport struct {
	inner      *http.Transport
	stallAfter time.Duration
}

// NewTransport fails only if the CA file cannot be used.
func NewTransport(opts Options) (*Transport, error) {
	roots, err := trustedRoots(opts.CAFile)
	if err != nil {
		return nil, err
	}
	dialer := net.Dialer{Timeout: connectTimeout, Control: limitUnsent}
	// HTTP/2 stays off: pieces gain from having a connection each, and a
	// stall is judged by the connection.
	return &Transport{stallAfter: cmp.Or(opts.StallAfter, defaultStallAfter), inner: &http.Transport{
		Proxy: http.ProxyFromEnvironment,
		DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := dialer.DialContext(ctx, network, address)
			if err != nil {
				return nil, err
			}
			return &countingConn{Conn: conn}, nil
		},
		TLSClientConfig:        &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12, ClientSessionCache: tls.NewLRUClientSessionCache(0)},
		TLSHandshakeTimeout:    connectTimeout,
		MaxIdleConnsPerHost:    idleConnections,
		MaxResponseHeaderBytes: maxHeaderSize,
		ExpectContinueTimeout:  time.Second,
		IdleConnTimeout:        time.Minute,
		DisableCompression:     true, // a file stored gzipped must arrive gzipped
	}}, nil
}

func trustedRoots(caFile string) (*x509.CertPool, error) {
	if caFile == "" {
		return nil, nil
	}
	pem, err := textfile.ReadBytes(caFile, maxCAFileMiB)
	if err != nil {
		return nil, fmt.Errorf("ca_file: %w", err)
	}
	roots, err := x509.SystemCertPool()
	if err != nil {
		roots = x509.NewCertPool()
	}
	if !roots.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("ca_file: %s holds no PEM certificate", caFile)
	}
	return roots, nil
}

// RoundTrip sends one request. An error from the request's own body comes back
// unchanged, so a failing disk is not taken for a failing network.
func (t *Transport) RoundTrip(req *http.Request) (*http.Response, error) {
	dog := startWatchdog(req, t.stallAfter)
	watched := req.WithContext(httptrace.WithClientTrace(dog.ctx, dog.trace()))
	if req.Body != nil && req.Body != http.NoBody {
		watched.Body = &requestBody{req.Body, dog}
	}
	resp, err := t.inner.RoundTrip(watched)
	if err != nil {
		defer dog.stop()
		return nil, dog.explain(err)
	}
	dog.gotReply()
	resp.Body = &responseBody{resp.Body, dog}
	return resp, nil
}

// CloseIdleConnections closes the connections that no request is using.
func (t *Transport) CloseIdleConnections() { t.inner.CloseIdleConnections() }

type workKey struct{}

// AllowWork returns a context whose requests wait that much longer for the
// reply, which may begin with a trickle of blanks. It is for calls that make a
// server copy or read a large file, or delete many.
func AllowWork(ctx context.Context, extra time.Duration) context.Context {
	return context.WithValue(ctx, workKey{}, extra)
}

// Reply is a response that has been read to its end.
type Reply struct {
	Status int
	Header http.Header
	Size   int64 // the Content-Length
	Body   []byte
}

// AcceptGzip lets the server compress a reply that [ReadReply] is to read.
func AcceptGzip(req *http.Request) { req.Header.Set("Accept-Encoding", "gzip") }

// ReadReply reads and closes a response that is not a file's content.
func ReadReply(resp *http.Response, limit int64) (Reply, error) {
	defer resp.Body.Close()
	body, err := io.ReadAll(io.LimitReader(resp.Body, limit+1))
	asked := resp.Request != nil && resp.Request.Header.Get("Accept-Encoding") == "gzip"
	if asked && resp.Header.Get("Content-Encoding") == "gzip" && len(body) > 0 && err == nil {
		if body, err = gunzip(body, limit+1); err != nil {
			err = &client.Error{Kind: client.ErrTemporary, Err: err, Reason: "the server's reply arrived damaged"}
		}
	}
	if int64(len(body)) > limit {
		err = errors.New("the server's reply is too large")
	}
	return Reply{resp.StatusCode, resp.Header, resp.ContentLength, body}, err
}

func gunzip(packed []byte, limit int64) ([]byte, error) {
	content, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(content, limit))
}

// Exchange sends a request and reads its reply, whatever the status. It follows no redirect.
func (t *Transport) Exchange(req *http.Request, limit int64) (Reply, error) {
	resp, err := t.RoundTrip(req)
	if err != nil {
		return Reply{}, err
	}
	return ReadReply(resp, limit)
}

// RangeHeader asks for length bytes from offset or, if length is negative, for the rest.
func RangeHeader(offset, length int64) http.Header {
	switch {
	case length >= 0:
		return http.Header{"Range": {fmt.Sprintf("bytes=%d-%d", offset, offset+max(length, 1)-1)}}
	case offset > 0:
		return http.Header{"Range": {fmt.Sprintf("bytes=%d-", offset)}}
	}
	return http.Header{}
}

// ErrOtherRange is the error for a reply that lacks the start of the range.
var ErrOtherRange = errors.New("the server sent another part of the file than was asked for")

// Range returns that range of a response, wherever the server chose to start:
// some ignore a range, and some send one under status 200.
func Range(resp *http.Response, offset, length int64) (body io.ReadCloser, err error) {
	var start int64
	if sent := resp.Header.Get("Content-Range"); sent != "" || resp.StatusCode == http.StatusPartialContent {
		if _, err = fmt.Sscanf(sent, "bytes %d-", &start); err != nil || start > offset {
			err = ErrOtherRange
		}
	}
	if err == nil {
		_, err = io.CopyN(io.Discard, resp.Body, offset-start)
	}
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		resp.Body.Close()
		return nil, err
	case length < 0:
		return resp.Body, nil
	}
	return Body{io.LimitReader(resp.Body, length), resp.Body}, nil
}

// Body reads from one thing and closes another.
type Body struct {
	io.Reader
	io.Closer
}
