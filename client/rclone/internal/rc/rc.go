// Package rc runs the user's rclone, and talks to its remote control.
package rc

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/sync/semaphore"

	"ferry/client"
)

// Root is what calls name the remote. It is an alias that only our rclone
// knows, since the user's own spelling may hold a secret, or a ] that no
// download address can carry.
const Root = "ferryroot:"

// Group is the parameter that gives a call a count of errors of its own, under
// a new name. Such a call also fails for an error that rclone has only logged.
const Group = "_group"

// Config says how rclone is to run.
type Config struct {
	Remote string
	File   string // "" is the config file that rclone finds itself
	// Password is called if that file turns out to be encrypted.
	Password func(context.Context) (string, error)
	Refused  func()
}

// Params are the arguments of a call. Each method has its own.
type Params map[string]any

// Client starts rclone when it is first needed, and again if it has ended.
type Client struct {
	config Config

	turn     *semaphore.Weighted // guards the rest, and can be given up on
	running  *process
	password string
	closed   bool
}

// New does no I/O.
func New(config Config) *Client { return &Client{config: config, turn: semaphore.NewWeighted(1)} }

// Close ends rclone.
func (c *Client) Close() {
	_ = c.turn.Acquire(context.Background(), 1) // it fails only with its context
	defer c.turn.Release(1)
	if c.closed = true; c.running != nil {
		c.running.stop()
	}
}

func (c *Client) process(ctx context.Context) (_ *process, err error) {
	if err := c.turn.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer c.turn.Release(1)
	switch {
	case c.closed:
		return nil, errors.New("the remote has been closed")
	case c.running != nil && !c.running.hasEnded():
		return c.running, nil
	}
	c.running, err = start(ctx, c.config, c.password)
	if errors.Is(err, ErrLocked) && c.config.Password != nil {
		if c.password, err = c.config.Password(ctx); err == nil {
			c.running, err = start(ctx, c.config, c.password)
		}
		if errors.Is(err, ErrLocked) && c.config.Refused != nil {
			c.config.Refused()
		}
	}
	return c.running, err
}

// Call runs a method, and decodes its answer into reply unless that is nil.
func (c *Client) Call(ctx context.Context, method string, params Params, reply any) error {
	p, err := c.process(ctx)
	if err != nil {
		return err
	}
	if err = p.call(ctx, method, params, reply); err != nil || params[Group] == nil {
		return err
	}
	var stats struct{ LastError string }
	group := Params{"group": params[Group]}
	if err := cmp.Or(p.call(ctx, "core/stats", group, &stats), p.call(ctx, "core/stats-delete", group, nil)); err != nil || stats.LastError == "" {
		return err
	}
	failure := &client.Error{Reason: "rclone: " + stats.LastError}
	if strings.HasSuffix(stats.LastError, "permission denied") {
		failure.Kind = client.ErrDenied
	}
	return failure
}

// Get reads a file of the remote, or the part that a Range header names.
func (c *Client) Get(ctx context.Context, file, byteRange string) (io.ReadCloser, error) {
	p, err := c.process(ctx)
	if err != nil {
		return nil, err
	}
	address := url.URL{Path: "/[" + Root + "]/" + file}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://localhost"+address.EscapedPath(), nil)
	if err != nil {
		return nil, err
	}
	if byteRange != "" {
		req.Header.Set("Range", byteRange)
	}
	answer, err := p.send(req, file)
	if err != nil {
		return nil, err
	}
	return download{answer, ctx}, nil
}

// download marks a body that breaks off as worth asking for again.
type download struct {
	io.ReadCloser
	ctx context.Context
}

func (d download) Read(p []byte) (int, error) {
	n, err := d.ReadCloser.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		if err = d.ctx.Err(); err == nil {
			err = &client.Error{Kind: client.ErrTemporary, Reason: "the download broke off"}
		}
	}
	return n, err
}

func (p *process) call(ctx context.Context, method string, params Params, reply any) error {
	body, err := json.Marshal(params)
	if err != nil {
		return err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://localhost/"+method, bytes.NewReader(body))
	if err != nil {
		return err
	}
	req.Header.Set("Content-Type", "application/json")
	var names []string
	for _, key := range []string{"remote", "srcRemote", "dstRemote", "srcFs", "dstFs"} {
		if name, ok := params[key].(string); ok {
			names = append(names, strings.TrimPrefix(name, Root))
		}
	}
	answer, err := p.send(req, names...)
	if err != nil {
		return err
	}
	defer answer.Close()
	if body, err = io.ReadAll(answer); err != nil {
		return p.lost(ctx)
	}
	if reply == nil {
		return nil
	}
	if err := json.Unmarshal(body, reply); err != nil {
		return fmt.Errorf("rclone's answer to %s cannot be read: %w", method, err)
	}
	return nil
}

// send returns the body of a good answer. paths are those that the request is about.
func (p *process) send(req *http.Request, paths ...string) (io.ReadCloser, error) {
	req.SetBasicAuth(user, p.secret)
	resp, err := p.transport.RoundTrip(req)
	if err != nil {
		return nil, p.lost(req.Context())
	}
	if resp.StatusCode == http.StatusOK || resp.StatusCode == http.StatusPartialContent {
		return resp.Body, nil
	}
	defer resp.Body.Close()
	var failure struct{ Error string }
	if json.NewDecoder(io.LimitReader(resp.Body, 1<<20)).Decode(&failure) != nil {
		// A file that was found but could not be opened is a bare 404, whatever the cause.
		return nil, &client.Error{Kind: client.ErrTemporary, Reason: "rclone could not open it", Code: resp.Status}
	}
	return nil, classify(failure.Error, paths)
}
