package objstore

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strings"

	"ferry/client"
	"ferry/internal/base/pin"
	"ferry/internal/httpx"
)

// Open implements [client.Store].
func (s Store) Open(ctx context.Context, path string, offset, length int64) (io.ReadCloser, error) {
	name, err := ParseFile("download", path)
	if err != nil {
		return nil, err
	}
	r := Request{Op: "download", Method: http.MethodGet, Name: name, Header: httpx.RangeHeader(offset, length)}
	if length == 0 {
		r.Method, r.Header = http.MethodHead, nil
	}
	pinned := pin.Version(ctx)
	resp, err := s.api.Send(ctx, r)
	switch {
	case errors.Is(err, ErrRange) && pinned != "": // the file may have shrunk, and this reply does not describe it
		return s.Open(ctx, path, 0, 0)
	case errors.Is(err, ErrRange):
		return http.NoBody, nil
	case err != nil:
		return nil, err
	case pinned != "" && s.meta.contradicts(resp.Header, pinned):
		resp.Body.Close()
		return nil, Fail(r.Op, name, client.ErrChanged, "")
	case length == 0:
		return http.NoBody, resp.Body.Close()
	}
	body, err := httpx.Range(resp, offset, length)
	return body, r.Wrap(err)
}

// contradicts reports whether a reply is about another version of its object.
// Some servers leave the ETag or the metadata out of a range.
func (m Meta) contradicts(reply http.Header, version string) bool {
	wantETag, wantMark, _ := strings.Cut(version, " ")
	etag := ETag(reply)
	if etag != "" && wantETag != "" && (etag != wantETag || m.Write(reply) == "") {
		return etag != wantETag
	}
	return m.mark(reply) != "" && m.mark(reply) != wantMark
}

// Get implements [client.Getter].
func (s Store) Get(ctx context.Context, path string) (client.Entry, io.ReadCloser, error) {
	name, err := ParseFile("download", path)
	if err != nil {
		return client.Entry{}, nil, err
	}
	entry, resp, err := s.api.Get(ctx, name)
	if err != nil {
		return client.Entry{}, nil, err
	}
	if entry.Size < 0 || entry.IsDir() || entry.Link {
		resp.Body.Close()
		return client.Entry{}, nil, Fail("download", name, client.ErrUnsupported, "the server's reply does not describe a file")
	}
	return entry, resp.Body, nil
}
