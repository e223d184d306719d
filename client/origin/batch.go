package origin

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strconv"

	"ferry/internal/originwire"
)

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
