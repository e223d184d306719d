package origin

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"ferry/internal/httpx"
	"ferry/internal/originwire"
)

// A full page of the longest names is about a third of this.
const maxReplyBytes = 128 << 20

// message returns the server's own words, in any of the forms that they come in.
func message(r httpx.Reply) string {
	var body struct {
		originwire.Fault
		Nested originwire.Fault `json:"error"`
	}
	if json.Unmarshal(r.Body, &body) != nil && strings.HasPrefix(r.Header.Get("Content-Type"), "text/plain") {
		return strings.TrimSpace(string(r.Body))
	}
	return cmp.Or(body.Message, body.Nested.Message)
}

// send posts to a route, and follows no redirect, which would take the token
// along. The body, if it is a Closer, is closed.
func (c *Client) send(ctx context.Context, about subject, route string, header http.Header, body io.Reader, size int64) (httpx.Reply, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, c.config.URL+route, body)
	if err != nil {
		return httpx.Reply{}, httpx.Wrap(about.op, about.path, err)
	}
	req.Header, req.ContentLength = header, size
	resp, err := c.transport.Exchange(req, maxReplyBytes)
	return resp, httpx.Wrap(about.op, about.path, err)
}

type params = map[string]any

// request is a JSON-RPC call.
type request struct {
	subject
	method string
	params params
	header http.Header
}

// newRequest returns a call whose errors are about op on path.
func newRequest(method, op, path string, named params) request {
	return request{subject: subject{op, path, methodCodes[method]}, method: method, params: named}
}

func (r request) withHeader(header http.Header) request {
	r.header = header
	return r
}

func (r request) envelope(id int, token string) params {
	named := params{}
	if maps.Copy(named, r.params); token != "" {
		named["token"] = token
	}
	return params{"jsonrpc": "2.0", "id": id, "method": r.method, "params": named}
}

// call makes a call that needs a token. The result may be nil.
func (c *Client) call(ctx context.Context, r request, result any) error {
	return c.withToken(ctx, r.subject, func(token string) error { return c.callWith(ctx, r, token, result) })
}

// callOn makes a call about the subject's path.
func (c *Client) callOn(ctx context.Context, r request, result any) error {
	p, err := c.wirePath(r.op, r.path)
	if err != nil {
		return err
	}
	named := params{"path": p}
	maps.Copy(named, r.params)
	r.params = named
	return c.call(ctx, r, result)
}

func (c *Client) callWith(ctx context.Context, r request, token string, result any) error {
	body, err := c.postJSON(ctx, r, token, r.envelope(1, token))
	if err != nil {
		return err
	}
	var response originwire.Response
	if err := json.Unmarshal(body, &response); err != nil {
		return r.garbled(err)
	}
	return r.decode(response, result)
}

func (c *Client) postJSON(ctx context.Context, r request, token string, value any) ([]byte, error) {
	body, err := json.Marshal(value)
	if err != nil {
		return nil, httpx.Wrap(r.op, r.path, err)
	}
	header := http.Header{"Content-Type": {"application/json"}, "User-Agent": {originwire.UserAgent}}
	if maps.Copy(header, r.header); token != "" && c.usesAgent() {
		header.Set("Authorization", "Bearer "+token)
	}
	resp, err := c.send(ctx, r.subject, originwire.RouteRPC2, header, bytes.NewReader(body), int64(len(body)))
	if err == nil && resp.Status != http.StatusOK {
		err = r.failed(resp)
	}
	return resp.Body, err
}

// decode reads a result that is a code, an object with one, or an array.
func (s subject) decode(response originwire.Response, result any) error {
	if fault := response.Error; fault != nil {
		return s.refused(fault.Code, fault.Message)
	}
	switch bare, notBare := strconv.Atoi(string(response.Result)); {
	case notBare == nil && bare != 0:
		return s.refused(bare, "")
	case result == nil && (notBare == nil || bytes.HasPrefix(response.Result, []byte("["))):
		return nil
	case result == nil:
		result = new(originwire.Result)
	}
	const absent = 1 // no code is positive
	code := new(0)
	if object, ok := result.(interface{ Outcome() *originwire.Result }); ok {
		code = &object.Outcome().Code
		*code = absent
	}
	switch err := json.Unmarshal(response.Result, result); {
	case *code < 0:
		return s.refused(*code, "")
	case err != nil:
		return s.garbled(err)
	case *code != 0:
		return s.garbled(errors.New("the result has no code"))
	}
	return nil
}

// BatchCall is one call of a [Client.Batch].
type BatchCall struct {
	Method string
	Params map[string]any // by name, without the token; paths are as in the other methods

	Result json.RawMessage // set by Batch
	Err    error           // set by Batch; see [Code]
}

// Batch sends up to three calls in one request, and the server runs them in any
// order. Its own error means that the batch as a whole failed.
func (c *Client) Batch(ctx context.Context, calls ...*BatchCall) error {
	about := subject{op: "batch"}
	pending := calls
	return c.withToken(ctx, about, func(token string) error {
		if err := c.batch(ctx, about, token, pending); err != nil {
			return err
		}
		// After a new login, only the calls that were refused go again.
		pending = slices.DeleteFunc(slices.Clone(pending), func(call *BatchCall) bool { return !tokenRefused(call.Err) })
		if len(pending) > 0 {
			return pending[0].Err
		}
		return nil
	})
}

func (c *Client) batch(ctx context.Context, about subject, token string, calls []*BatchCall) error {
	requests, envelopes := make([]request, len(calls)), make([]params, len(calls))
	for i, call := range calls {
		r, err := c.batchRequest(call)
		if err != nil {
			return err
		}
		if requests[i], envelopes[i] = r, r.envelope(i, token); slices.Contains(tokenless, call.Method) {
			envelopes[i] = r.envelope(i, "")
		}
		call.Result, call.Err = nil, about.garbled(errors.New("a call has no answer"))
	}
	body, err := c.postJSON(ctx, request{subject: about}, token, envelopes)
	if err != nil {
		return err
	}
	var single originwire.Response
	if json.Unmarshal(body, &single) == nil && single.Error != nil {
		return about.decode(single, nil)
	}
	var responses []originwire.Response
	if err := json.Unmarshal(body, &responses); err != nil {
		return about.garbled(err)
	}
	for _, response := range responses {
		if i, err := strconv.Atoi(string(response.ID)); err == nil && 0 <= i && i < len(calls) {
			calls[i].Result, calls[i].Err = response.Result, requests[i].decode(response, nil)
		}
	}
	return nil
}

var tokenless = []string{"ping", "login", "authenticate"}

func (c *Client) batchRequest(call *BatchCall) (r request, err error) {
	r = newRequest(call.Method, call.Method, "", maps.Clone(call.Params))
	for _, name := range []string{"newpath", "oldpath", "path"} {
		if p, ok := r.params[name].(string); ok {
			r.path = p
			if r.params[name], err = c.wirePath(r.op, p); err != nil {
				break
			}
		}
	}
	return r, err
}
