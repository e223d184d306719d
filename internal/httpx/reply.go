package httpx

import (
	"errors"
	"fmt"
	"io"
	"net/http"
)

// Reply is a response that has been read to its end.
type Reply struct {
	Status int
	Header http.Header
	Size   int64 // the Content-Length
	Body   []byte
}

// ReadReply reads and closes a response that is not a file's content.
func ReadReply(resp *http.Response, limit int64) (Reply, error) {
	defer resp.Body.Close()
	body, err := io.ReadAll(io.LimitReader(resp.Body, limit+1))
	if int64(len(body)) > limit {
		err = errors.New("the server's reply is too large")
	}
	return Reply{resp.StatusCode, resp.Header, resp.ContentLength, body}, err
}

// Exchange sends a request and reads its reply, whatever the status. It follows no redirect.
func (t *Transport) Exchange(req *http.Request, limit int64) (Reply, error) {
	resp, err := t.RoundTrip(req)
	if err != nil {
		return Reply{}, err
	}
	return ReadReply(resp, limit)
}

// RangeHeader asks for length bytes from offset or, if length is negative, for the rest.
func RangeHeader(offset, length int64) http.Header {
	switch {
	case length >= 0:
		return http.Header{"Range": {fmt.Sprintf("bytes=%d-%d", offset, offset+max(length, 1)-1)}}
	case offset > 0:
		return http.Header{"Range": {fmt.Sprintf("bytes=%d-", offset)}}
	}
	return http.Header{}
}

// ErrOtherRange is the error for a reply that lacks the start of the range.
var ErrOtherRange = errors.New("the server sent another part of the file than was asked for")

// Range returns that range of a response, wherever the server chose to start:
// some ignore a range, and some send one under status 200.
func Range(resp *http.Response, offset, length int64) (body io.ReadCloser, err error) {
	var start int64
	if sent := resp.Header.Get("Content-Range"); sent != "" || resp.StatusCode == http.StatusPartialContent {
		if _, err = fmt.Sscanf(sent, "bytes %d-", &start); err != nil || start > offset {
			err = ErrOtherRange
		}
	}
	if err == nil {
		_, err = io.CopyN(io.Discard, resp.Body, offset-start)
	}
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		resp.Body.Close()
		return nil, err
	case length < 0:
		return resp.Body, nil
	}
	return Body{io.LimitReader(resp.Body, length), resp.Body}, nil
}

// Body reads from one thing and closes another.
type Body struct {
	io.Reader
	io.Closer
}
