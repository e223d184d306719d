package release

import (
	"io"
	"log"
	"math"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"regexp"
	"sync/atomic"
	"testing"

	"ferry/internal/test/cloudtest"
)

var swiftAccount = regexp.MustCompile(`^/v1/[^/]+/?$`)

// link is a proxy that counts the content going one way, and stalls at a mark.
type link struct {
	url         string
	container   string // the only one that a Swift account is seen to have, with its segments
	target      atomic.Pointer[url.URL]
	moved, mark atomic.Int64
	cut         chan struct{} // closing it fails the stalled requests
}

func newLink(t *testing.T, downloads bool) *link {
	l := &link{container: cloudtest.Name(), cut: make(chan struct{})}
	l.mark.Store(math.MaxInt64)
	proxy := &httputil.ReverseProxy{
		FlushInterval: -1,
		ErrorLog:      log.New(io.Discard, "", 0),
		ErrorHandler:  func(http.ResponseWriter, *http.Request, error) { panic(http.ErrAbortHandler) },
		// The Host header stays, so signatures hold and the server's links lead back here.
		Rewrite: func(r *httputil.ProxyRequest) {
			r.Out.URL.Scheme, r.Out.URL.Host = l.target.Load().Scheme, l.target.Load().Host
			// Else a survey of segments would read what other tests are writing.
			if query := r.Out.URL.Query(); swiftAccount.MatchString(r.Out.URL.Path) && query.Get("prefix") == "" {
				query.Set("prefix", l.container)
				r.Out.URL.RawQuery = query.Encode()
			}
			if !downloads && r.Out.Body != nil {
				r.Out.Body = counted{r.Out.Body, l, l.mark.Load(), t.Context().Done()}
			}
		},
		ModifyResponse: func(r *http.Response) error {
			if downloads {
				r.Body = counted{r.Body, l, l.mark.Load(), t.Context().Done()}
			}
			return nil
		},
	}
	server := httptest.NewServer(proxy)
	t.Cleanup(server.Close)
	l.url = server.URL
	return l
}

// leadTo returns the address by which target is reached through the link.
func (l *link) leadTo(t *testing.T, target string) string {
	parsed, err := url.Parse(target)
	must(t, err)
	l.target.Store(parsed)
	return l.url + parsed.Path
}

type counted struct {
	io.ReadCloser
	link      *link
	mark      int64 // as it was when the request began, so that a killed job sends no more
	testEnded <-chan struct{}
}

func (c counted) Read(p []byte) (int, error) {
	if c.link.moved.Load() >= c.mark {
		select {
		case <-c.link.cut:
		case <-c.testEnded:
		}
		return 0, io.ErrUnexpectedEOF
	}
	n, err := c.ReadCloser.Read(p)
	c.link.moved.Add(int64(n))
	return n, err
}
