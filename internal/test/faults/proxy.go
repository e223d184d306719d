// Package faults makes calls fail as real ones do: in a [Proxy] for a server on
// loopback, or in a policy around any Store.
package faults

import (
	"bytes"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
)

// Download is the [Call] name of every GET.
const Download = "download"

// Call is one request, as a [Rule] sees it.
type Call struct {
	Name   string // the JSON-RPC method, [Download], or else the route
	Count  int    // of the calls with this name so far, this one included
	Header http.Header
}

// Rule chooses the fault of a call. It may block, to hold the call back.
type Rule func(Call) Fault

// Fault is what goes wrong with one call. The zero value is nothing.
type Fault struct {
	Drop        bool // the server never sees the call
	LoseReply   bool // the server does the work, and the connection drops
	CutReply    bool // the connection drops halfway through the reply's body
	Stall       bool // nothing happens until the client gives up
	DamageBody  bool // one bit of the request's body flips
	DamageReply bool // one bit of the reply's body flips

	Status int // if set, the answer comes from the proxy, with these headers
	Header http.Header
}

// Proxy is an HTTP proxy for one server. It keeps the Host header, so links
// that the server makes lead back through it.
type Proxy struct {
	URL string

	target    *url.URL
	transport *http.Transport

	mu       sync.Mutex
	rule     Rule
	calls    map[string]int
	sent     int64
	received int64
}

// Start returns a Proxy without faults, which stops when the test ends.
func Start(t testing.TB, target string) *Proxy {
	parsed, err := url.Parse(target)
	if err != nil {
		t.Fatal(err)
	}
	p := &Proxy{target: parsed, calls: map[string]int{}, transport: &http.Transport{MaxIdleConnsPerHost: 64, DisableCompression: true}}
	server := httptest.NewServer(http.HandlerFunc(p.serve))
	p.URL = server.URL
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
		p.transport.CloseIdleConnections()
	})
	return p
}

// Set replaces the rule, and starts all counts again. Nil means no faults.
func (p *Proxy) Set(rule Rule) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.rule, p.calls, p.sent, p.received = rule, map[string]int{}, 0, 0
}

// On returns a Rule that gives the nth call of that name the fault.
func On(name string, nth int, fault Fault) Rule {
	return func(call Call) Fault {
		if call.Name == name && call.Count == nth {
			return fault
		}
		return Fault{}
	}
}

// Calls returns how many calls had one of the names, or with none, how many there were.
func (p *Proxy) Calls(names ...string) (n int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, name := range names {
		n += p.calls[name]
	}
	if len(names) == 0 {
		for _, count := range p.calls {
			n += count
		}
	}
	return n
}

// Content returns the bytes of files that went to the server and came from it.
func (p *Proxy) Content() (sent, received int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.sent, p.received
}

func (p *Proxy) count(total *int64, n int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	*total += n
}

func (p *Proxy) serve(w http.ResponseWriter, req *http.Request) {
	body, err := io.ReadAll(req.Body)
	name := nameOf(req, body)
	if strings.HasPrefix(name, "/") {
		p.count(&p.sent, int64(len(body)))
	}
	if err != nil {
		return
	}
	fault := p.choose(Call{Name: name, Header: req.Header})
	switch {
	case fault.Stall:
		<-req.Context().Done()
		return
	case fault.Drop:
		panic(http.ErrAbortHandler)
	case fault.Status != 0:
		answer(w, fault.Status, fault.Header)
		return
	case fault.DamageBody && len(body) > 0:
		body[len(body)/2] ^= 1
	}
	out := req.Clone(req.Context())
	out.RequestURI, out.URL.Scheme, out.URL.Host = "", p.target.Scheme, p.target.Host
	if out.Body = http.NoBody; len(body) > 0 {
		out.Body = io.NopCloser(bytes.NewReader(body))
	}
	resp, err := p.transport.RoundTrip(out)
	if err != nil {
		panic(http.ErrAbortHandler)
	}
	defer resp.Body.Close()
	p.relay(w, resp, fault, name == Download)
}

func (p *Proxy) choose(call Call) Fault {
	p.mu.Lock()
	p.calls[call.Name]++
	call.Count = p.calls[call.Name]
	rule := p.rule
	p.mu.Unlock()
	if rule == nil {
		return Fault{}
	}
	return rule(call)
}

func (p *Proxy) relay(w http.ResponseWriter, resp *http.Response, fault Fault, isContent bool) {
	if fault.LoseReply {
		panic(http.ErrAbortHandler)
	}
	var body io.Reader = resp.Body
	if fault.DamageReply || fault.CutReply {
		whole, _ := io.ReadAll(body) // a short one is only one more fault
		if fault.CutReply {
			whole = whole[:len(whole)/2]
		} else if len(whole) > 0 {
			whole[len(whole)/2] ^= 1
		}
		body = bytes.NewReader(whole)
	}
	answer(w, resp.StatusCode, resp.Header)
	n, err := io.Copy(w, body)
	if isContent {
		p.count(&p.received, n)
	}
	if err != nil || fault.CutReply {
		_ = http.NewResponseController(w).Flush()
		panic(http.ErrAbortHandler)
	}
}

func answer(w http.ResponseWriter, status int, header http.Header) {
	maps.Copy(w.Header(), header)
	w.WriteHeader(status)
}

func nameOf(req *http.Request, body []byte) string {
	var rpc struct{ Method string }
	switch {
	case req.Method == http.MethodGet:
		return Download
	case strings.HasPrefix(req.URL.Path, "/jsonrpc") && json.Unmarshal(body, &rpc) == nil:
		return rpc.Method
	}
	return req.URL.Path
}
