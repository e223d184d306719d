package origin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"ferry/client"
	"ferry/internal/httpx"
	"ferry/internal/originwire"
)

// A link need last only until its download begins.
const downloadLinkLife = 10 * time.Minute

// Download reads length bytes of a file from offset, or fewer if it ends first.
// A length of [client.ToEnd] reads the rest. It goes by a MediaVault link or,
// if the server makes none, by [Config.EgressURL]. Neither is sent the token.
func (c *Client) Download(ctx context.Context, path string, offset, length int64) (io.ReadCloser, error) {
	about := subject{op: "download", path: path}
	link, err := c.downloadLink(ctx, about)
	if err != nil {
		return nil, err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, link, nil)
	if err != nil {
		return nil, about.garbled(errors.New("the link is not a URL"))
	}
	if length != client.ToEnd {
		req.Header.Set("Range", fmt.Sprintf("bytes=%d-%d", offset, offset+max(length, 1)-1))
	} else if offset > 0 {
		req.Header.Set("Range", fmt.Sprintf("bytes=%d-", offset))
	}
	resp, err := c.download.Do(req)
	if err != nil {
		return nil, httpx.Wrap(about.op, path, err)
	}
	if err := seek(about, resp, offset); err != nil {
		_ = resp.Body.Close()
		if errors.Is(err, io.EOF) {
			return http.NoBody, nil
		}
		return nil, err
	}
	if length == client.ToEnd {
		return resp.Body, nil
	}
	return readCloser{io.LimitReader(resp.Body, length), resp.Body}, nil
}

// seek brings a reply's body to offset, wherever the server chose to start it.
// It returns [io.EOF] if the file ends before that.
func seek(about subject, resp *http.Response, offset int64) error {
	var start int64
	switch resp.StatusCode {
	case http.StatusOK:
	case http.StatusPartialContent:
		if _, err := fmt.Sscanf(resp.Header.Get("Content-Range"), "bytes %d-", &start); err != nil || start > offset {
			return about.garbled(errors.New("it has another range than was asked for"))
		}
	case http.StatusRequestedRangeNotSatisfiable:
		return io.EOF
	default:
		return httpx.StatusError(about.op, about.path, resp.StatusCode, resp.Header)
	}
	_, err := io.CopyN(io.Discard, resp.Body, offset-start)
	return err
}

func (c *Client) downloadLink(ctx context.Context, about subject) (string, error) {
	if c.config.Auth == AuthSigned {
		return "", needsToken(about)
	}
	if !c.noLinks.Load() {
		links, err := c.MediaVaultURL(ctx, about.path, downloadLinkLife)
		if !errors.Is(err, client.ErrUnsupported) {
			return strings.TrimSpace(links.Download), err
		} else if c.config.EgressURL == "" {
			return "", &client.Error{Op: about.op, Path: about.path, Code: fmt.Sprint(Code(err)),
				Reason: "the server makes no download links; set egress_url to the address that serves its files"}
		}
		c.noLinks.Store(true)
	}
	_, err := c.wirePath(about.op, about.path)
	return c.config.EgressURL + originwire.EscapePath(join(c.config.Subdir, about.path)), err
}
