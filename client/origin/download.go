package origin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"ferry/client"
	"ferry/internal/base/lazy"
	"ferry/internal/base/pin"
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
	req.Header = httpx.RangeHeader(offset, length)
	resp, err := (&http.Client{Transport: c.transport}).Do(req)
	if err != nil {
		return nil, httpx.Wrap(about.op, path, err)
	}
	if pinned := pin.Version(ctx); pinned != "" && c.contradicts(resp, pinned) {
		resp.Body.Close()
		return nil, &client.Error{Op: about.op, Path: path, Kind: client.ErrChanged}
	}
	if resp.StatusCode != http.StatusOK && resp.StatusCode != http.StatusPartialContent {
		if resp.Body.Close(); resp.StatusCode == http.StatusRequestedRangeNotSatisfiable {
			return http.NoBody, nil
		}
		return nil, httpx.StatusError(about.op, path, resp.StatusCode, resp.Header)
	}
	body, err := httpx.Range(resp, offset, length)
	if errors.Is(err, httpx.ErrOtherRange) {
		err = about.garbled(err)
	}
	return body, err
}

// A file's version starts with its checksum and size, or with the stamp of ferry's
// server, which is the download's ETag and has the size in the same place.
var versionStart = lazy.Regexp(`^(?:([0-9a-f]{64})|[0-9a-f]+)-([0-9a-f]+)-`)

// contradicts reports whether a download is of another version of its file.
func (c *Client) contradicts(resp *http.Response, version string) bool {
	start := versionStart().FindStringSubmatch(version)
	if start == nil || resp.StatusCode/100 != 2 && resp.StatusCode != http.StatusRequestedRangeNotSatisfiable {
		return false
	}
	_, total, _ := strings.Cut(resp.Header.Get("Content-Range"), "/")
	if size, err := strconv.ParseInt(total, 10, 64); err == nil && strconv.FormatInt(size, 16) != start[2] {
		return true
	}
	if sum := resp.Header.Get(originwire.Checksum); start[1] != "" {
		return sum != "" && !strings.EqualFold(sum, start[1])
	}
	stamp := strings.Trim(resp.Header.Get("Etag"), `"`)
	return !c.noLinks.Load() && strings.Count(stamp, "-") == 2 && !strings.HasPrefix(version, strings.TrimPrefix(stamp, `W/"`)+"-")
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
