package s3

import (
	"cmp"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/httpx"
)

const defaultRegion = "us-east-1"

// site knows the address and the region of each bucket.
type site struct {
	endpoint *url.URL // nil for Amazon's regional ones
	region   string
	virtual  bool     // the bucket goes in the endpoint's host
	learned  sync.Map // bucket to the region that the server named
}

func newSite(address, region string, virtual bool) (*site, error) {
	if region != "" && !onlyOf(region, "-_") {
		return nil, fmt.Errorf("%q is not a region such as us-east-1", region)
	}
	if address == "" {
		return &site{region: cmp.Or(region, defaultRegion)}, nil
	}
	endpoint, err := httpx.ParseEndpoint(address)
	if err != nil {
		return nil, err
	}
	if named, ok := amazonRegion(endpoint); ok {
		return &site{region: cmp.Or(region, named, defaultRegion)}, nil
	}
	if virtual && net.ParseIP(endpoint.Hostname()) != nil {
		return nil, fmt.Errorf("virtual_host needs a url with a host's name, not the address %s", endpoint.Hostname())
	}
	return &site{endpoint: endpoint, virtual: virtual, region: cmp.Or(region, defaultRegion)}, nil
}

// amazonRegion recognises https://s3.amazonaws.com and https://s3.REGION.amazonaws.com.
func amazonRegion(endpoint *url.URL) (string, bool) {
	service, isAmazon := strings.CutSuffix(endpoint.Host, ".amazonaws.com")
	service, region, _ := strings.Cut(service, ".")
	return region, isAmazon && service == "s3" && !strings.Contains(region, ".") && endpoint.Scheme == "https" && endpoint.Path == ""
}

func (s *site) amazon() bool { return s.endpoint == nil }

func (s *site) regionOf(bucket string) string {
	if region, ok := s.learned.Load(bucket); ok {
		return region.(string)
	}
	return s.region
}

// learn notes a bucket's region, unless it is no region's name.
func (s *site) learn(bucket, region string) bool {
	if !onlyOf(region, "-_") {
		return false
	}
	s.learned.Store(bucket, region)
	return true
}

// locate puts the bucket in the path, unless the server wants it in the host, as
// Amazon does, and its name can be part of one.
func (s *site) locate(name objstore.Name) (address, region string) {
	region = s.regionOf(name.Container)
	endpoint, marks := s.endpoint, "-."
	if s.amazon() {
		endpoint, marks = &url.URL{Scheme: "https", Host: "s3." + region + ".amazonaws.com"}, "-"
		if strings.HasPrefix(region, "cn-") {
			endpoint.Host += ".cn"
		}
	}
	if bucket := name.Container; (s.virtual || s.amazon()) && onlyOf(bucket, marks) && bucket == strings.ToLower(bucket) {
		return endpoint.Scheme + "://" + bucket + "." + endpoint.Host + endpoint.EscapedPath() + "/" + objstore.Escape(name.Key), region
	}
	return endpoint.String() + objstore.Escape(name.Path()), region
}

// onlyOf reports whether text is made of ASCII letters, digits and the marks.
func onlyOf(text, marks string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && !strings.ContainsRune(marks, r)
	})
}

// validBucket is lenient, because old buckets break today's rules.
func validBucket(name string) bool { return len(name) >= 3 && len(name) <= 255 && onlyOf(name, "-._:") }

func badBucket(op string, bucket objstore.Name) error {
	return objstore.Fail(op, bucket, client.ErrInvalidName, "a bucket's name has 3 to 63 lower-case letters, digits, dots and hyphens")
}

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
