package objstore

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"ferry/client"
	"ferry/internal/httpx"
)

const (
	maxReplySize = 64 << 20
	maxErrorSize = 16 << 10
	slowestCopy  = 5 << 20 // bytes a second
	parallelism  = 8
)

// Request is one call to an object store.
type Request struct {
	Op     string // names the call in errors
	Method string
	Name   Name
	Query  url.Values
	Header http.Header
	Body   *client.Source
}

// Build returns the request for an address that is already escaped.
func (r Request) Build(ctx context.Context, address string) (*http.Request, error) {
	if len(r.Query) > 0 {
		address += "?" + strings.ReplaceAll(r.Query.Encode(), "+", "%20")
	}
	req, err := http.NewRequestWithContext(ctx, r.Method, address, nil)
	if err != nil {
		return nil, r.Wrap(err)
	}
	if r.Header != nil {
		req.Header = r.Header.Clone()
	}
	req.Header.Set("User-Agent", "ferry")
	if r.Body != nil && r.Body.Size > 0 {
		req.ContentLength = r.Body.Size
		req.GetBody = func() (io.ReadCloser, error) { return r.Body.Open(ctx) }
		if req.Body, err = req.GetBody(); err != nil {
			return nil, r.Wrap(err)
		}
	}
	return req, nil
}

// Wrap names the call in an error, keeping its kind.
func (r Request) Wrap(err error) error { return httpx.Wrap(r.Op, r.Name.Path(), err) }

// Reply is a response that has been read to its end.
type Reply struct {
	Header http.Header
	Size   int64 // the Content-Length
	Body   []byte
}

// ReadReply reads and closes a response that is not a file's content.
func ReadReply(resp *http.Response) (Reply, error) {
	defer resp.Body.Close()
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxReplySize+1))
	if len(body) > maxReplySize {
		err = errors.New("the server's reply is too large")
	}
	return Reply{resp.Header, resp.ContentLength, body}, err
}

// ReadError closes a failed response, and returns as much of it as is useful.
func ReadError(resp *http.Response) []byte {
	defer resp.Body.Close()
	body, _ := io.ReadAll(io.LimitReader(resp.Body, maxErrorSize)) // the status says enough
	return body
}

// Brief makes one short line of a server's message.
func Brief(message string) string {
	const most = 200
	line := []rune(strings.Join(strings.Fields(message), " "))
	if len(line) > most {
		return string(line[:most]) + "..."
	}
	return string(line)
}

// WithoutSecret makes a server's message fit to show, even if it quotes the request.
func WithoutSecret(message, secret string) string {
	if secret != "" {
		message = strings.ReplaceAll(message, secret, "***")
	}
	return Brief(message)
}

// ParseEndpoint checks a server's address, and drops a slash at its end.
func ParseEndpoint(address string) (*url.URL, error) {
	endpoint, err := url.Parse(strings.TrimRight(address, "/"))
	if err != nil || endpoint.Host == "" || endpoint.Scheme != "http" && endpoint.Scheme != "https" ||
		endpoint.User != nil || endpoint.RawQuery != "" || endpoint.Fragment != "" {
		return nil, errors.New("the url must look like https://host/path, without a user name or a query")
	}
	return endpoint, nil
}

// Escape encodes all of a path but its slashes and unreserved characters.
func Escape(path string) string {
	return strings.NewReplacer("+", "%20", "%2F", "/").Replace(url.QueryEscape(path))
}

// ErrRange is wrapped by the error for a range that starts after the file's end.
var ErrRange = errors.New("the range is outside the file")

// Open implements [client.Store]'s method with a function that sends requests.
func Open(ctx context.Context, send func(context.Context, Request) (*http.Response, error), path string, offset, length int64) (io.ReadCloser, error) {
	name, err := ParseFile("download", path)
	if err != nil {
		return nil, err
	}
	req := Request{Op: "download", Method: http.MethodGet, Name: name}
	switch {
	case length == 0:
		req.Method = http.MethodHead
	case length > 0:
		req.Header = http.Header{"Range": {fmt.Sprintf("bytes=%d-%d", offset, offset+length-1)}}
	case offset > 0:
		req.Header = http.Header{"Range": {fmt.Sprintf("bytes=%d-", offset)}}
	}
	resp, err := send(ctx, req)
	if errors.Is(err, ErrRange) {
		return http.NoBody, nil
	} else if err != nil {
		return nil, err
	}
	if err := seek(resp, offset); length != 0 && err != nil {
		resp.Body.Close()
		return nil, req.Wrap(err)
	}
	if length < 0 {
		return resp.Body, nil
	}
	return limitedBody{io.LimitReader(resp.Body, length), resp.Body}, nil
}

// seek brings a body to the offset, also if the server ignored the range. Some
// servers send a range under status 200.
func seek(resp *http.Response, offset int64) error {
	if resp.StatusCode != http.StatusPartialContent && resp.Header.Get("Content-Range") == "" {
		_, err := io.CopyN(io.Discard, resp.Body, offset)
		return Ignore(err, io.EOF)
	}
	if !strings.HasPrefix(resp.Header.Get("Content-Range"), fmt.Sprintf("bytes %d-", offset)) {
		return errors.New("the server sent another part of the file than was asked for")
	}
	return nil
}

type limitedBody struct {
	io.Reader
	io.Closer
}

// AllowCopy gives the server time to copy that many bytes before it replies.
func AllowCopy(ctx context.Context, size int64) context.Context {
	return httpx.AllowWork(ctx, time.Duration(size/slowestCopy)*time.Second)
}

// AllowJoin gives the server time to check and join that many pieces.
func AllowJoin(ctx context.Context, pieces int) context.Context {
	return httpx.AllowWork(ctx, time.Minute+time.Duration(pieces)*200*time.Millisecond)
}

// Tidy returns a context for a short clean-up after a call, even a cancelled one.
func Tidy(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
}

// Each calls do for the items, a few at a time, until one call fails.
func Each[T any](ctx context.Context, items []T, do func(ctx context.Context, i int, item T) error) error {
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(parallelism)
	for i, item := range items {
		if groupCtx.Err() != nil {
			break
		}
		group.Go(func() error { return do(groupCtx, i, item) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}

// Count writes a number with its noun.
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
