package s3

import (
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"ferry/client/internal/objstore"
	"ferry/internal/httpx"
)

var amazonHost = regexp.MustCompile(`(^|\.)s3([.-][a-z]{2}(-[a-z]+)+-\d+)?\.amazonaws\.com(\.cn)?$`)

// redirect returns the address that a reply sends a request on to, or "". A
// signed request goes only to the same service, and only for the same key.
func (s *site) redirect(f *fault, from string, name objstore.Name) string {
	was, err := url.Parse(from)
	if err != nil || f.status/100 != 3 || f.status == http.StatusSeeOther || f.header.Get("Location") == "" {
		return ""
	}
	to, err := was.Parse(f.header.Get("Location"))
	if err != nil || to.Scheme != was.Scheme && to.Scheme != "https" || to.User != nil ||
		!s.owns(strings.ToLower(to.Hostname())) || name.Key != "" && !strings.HasSuffix(to.Path, "/"+name.Key) {
		return ""
	}
	return to.Scheme + "://" + to.Host + objstore.Escape(to.Path)
}

func (s *site) owns(host string) bool {
	if s.amazon() {
		return amazonHost.MatchString(host)
	}
	own := strings.ToLower(s.endpoint.Hostname())
	return host == own || strings.HasSuffix(host, "."+own)
}

// destination names, without a path or a query, where the server says to go.
func (f *fault) destination() string {
	if to, err := url.Parse(f.header.Get("Location")); err == nil && to.Host != "" {
		return httpx.Brief(to.Scheme + "://" + to.Host)
	}
	return httpx.Brief(f.Endpoint)
}
