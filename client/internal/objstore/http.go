package objstore

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/singleflight"

	"ferry/client"
	"ferry/internal/httpx"
)

const (
	// MaxReplySize limits every reply but a file's content.
	MaxReplySize = 64 << 20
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
	if r.Method == http.MethodGet && r.Name.Key == "" { // a listing, which shrinks tenfold
		httpx.AcceptGzip(req)
	}
	if r.Body != nil && r.Body.Size > 0 {
		req.ContentLength = r.Body.Size
		req.GetBody = func() (io.ReadCloser, error) { return r.Body.Open(ctx) }
		if req.Body, err = req.GetBody(); err != nil {
			return nil, r.Wrap(err)
		}
	}
	return req, nil
}

// Wrap names the call in an error, if there is one, keeping its kind.
func (r Request) Wrap(err error) error { return httpx.Wrap(r.Op, r.Name.Path(), err) }

// Read reads and closes the response to r, if it has one.
func (r Request) Read(resp *http.Response, err error) (httpx.Reply, error) {
	if err != nil {
		return httpx.Reply{}, err
	}
	reply, err := httpx.ReadReply(resp, MaxReplySize)
	return reply, r.Wrap(err)
}

// ReadError closes a failed response, and returns as much of it as is useful.
func ReadError(resp *http.Response) httpx.Reply {
	reply, _ := httpx.ReadReply(resp, maxErrorSize) // the status says enough
	return reply
}

// WithoutSecret makes a server's message fit to show, even if it quotes the request.
func WithoutSecret(message, secret string) string {
	if secret != "" {
		message = strings.ReplaceAll(message, secret, "***")
	}
	return httpx.Brief(message)
}

// Escape encodes all of a path but its slashes and unreserved characters.
func Escape(path string) string {
	return strings.ReplaceAll(strings.ReplaceAll(url.QueryEscape(path), "+", "%20"), "%2F", "/")
}

// ErrRange is wrapped by the error for a range that starts after the file's end.
var ErrRange = errors.New("the range is outside the file")

// AllowCopy gives the server time to copy that many bytes before it replies.
func AllowCopy(ctx context.Context, size int64) context.Context {
	return httpx.AllowWork(ctx, time.Duration(size/slowestCopy)*time.Second)
}

// AllowJoin gives the server time to check and join that many pieces.
func AllowJoin(ctx context.Context, pieces int) context.Context {
	return httpx.AllowWork(ctx, time.Minute+time.Duration(pieces)*200*time.Millisecond)
}

// Discard aborts an upload that has failed, even in a cancelled call. What stays
// shows among the uploads.
func Discard(ctx context.Context, store client.Multipart, upload client.UploadID) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
	defer cancel()
	_ = store.Abort(ctx, upload)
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

// Map is [Each] for calls that have a result.
func Map[T, R any](ctx context.Context, items []T, do func(context.Context, T) (R, error)) ([]R, error) {
	results := make([]R, len(items))
	return results, Each(ctx, items, func(ctx context.Context, i int, item T) (err error) {
		results[i], err = do(ctx, item)
		return err
	})
}

// Share has callers that ask for one thing at the same time share one answer.
func Share[T any](ctx context.Context, calls *singleflight.Group, key string, ask func() (T, error)) (none T, err error) {
	for {
		select {
		case <-ctx.Done():
			return none, ctx.Err()
		case result := <-calls.DoChan(key, func() (any, error) { return ask() }):
			askerLeft := result.Shared && (errors.Is(result.Err, context.Canceled) || errors.Is(result.Err, context.DeadlineExceeded))
			if !askerLeft || errors.Is(result.Err, client.ErrTemporary) {
				return result.Val.(T), result.Err
			}
		}
	}
}
