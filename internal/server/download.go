package server

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"mime"
	"net/http"
	"net/url"
	"path"
	"strings"
	"time"

	"ferry/internal/originwire"
	"ferry/internal/server/auth"
	"ferry/internal/server/volume"
)

const (
	linkPrefix    = "/download"
	maxLinkExpiry = 1 << 31
)

var downloadCodes = missing(codes{volume.ErrIsFolder: -1, auth.ErrBadLink: originwire.CodeBadToken, errOther: -5})

// baseURL is the server as the client knows it.
func baseURL(x *exchange) *url.URL {
	base := &url.URL{Scheme: "http", Host: x.request.Host, Path: "/"}
	if x.request.TLS != nil || x.header("X-Forwarded-Proto") == "https" {
		base.Scheme = "https"
	}
	return base
}

func (s *Server) mediaVaultURL(c *call) (any, error) {
	seconds, ok := c.args.number("expiry", 0, maxLinkExpiry)
	if !ok {
		return nil, errExpiry
	}
	file, err := volume.Clean(c.args.text("path"))
	if err != nil {
		return nil, err
	}
	if errors.Is(s.files(c.session.Grant).CheckTarget(c.context(), file, volume.Options{}), volume.ErrIsFolder) {
		return nil, volume.ErrIsFolder
	}
	expires := time.Now().Add(time.Duration(cmp.Or(seconds, defaultExpiry)) * time.Second)
	link := baseURL(c.exchange)
	link.Path, link.RawPath = linkPrefix+file, linkPrefix+originwire.EscapePath(file)
	link.RawQuery = s.keys.SignLink(c.session.Grant, file, expires).Encode()
	return originwire.Links{Message: "success", Download: link.String(), Preview: link.String() + "&preview=1"}, nil
}

// followLink reports false if the address is not meant as a download link.
func (s *Server) followLink(address *url.URL) (grant auth.Grant, file string, isLink bool, err error) {
	if file, isLink = strings.CutPrefix(address.Path, linkPrefix); !isLink || !address.Query().Has("signature") {
		return grant, "", false, nil
	}
	grant, err = s.keys.CheckLink(file, address.Query())
	return grant, file, true, err
}

// ownPath reads a URL's path as replies spell it or, failing that, as requests do.
func ownPath(grant auth.Grant, urlPath string) string {
	if inside, ok := volume.Within(grant.Display("/"), urlPath); ok {
		return inside
	}
	return urlPath
}

func (s *Server) serveDownload(x *exchange) {
	grant, file, isLink, err := s.followLink(x.request.URL)
	if !isLink {
		grant, err = s.tokenGrant(x)
		file = ownPath(grant, x.request.URL.Path)
	}
	if err == nil {
		x.user = grant.User.Name
		err = sendFile(x, s.files(grant), file)
	}
	if err == nil {
		return
	}
	refused := downloadCodes.refuse(x, err)
	if errors.Is(err, auth.ErrBadLink) {
		refused.status = http.StatusForbidden
	} else if refused.Code == downloadCodes[volume.ErrNotFound] {
		refused.status = http.StatusNotFound
	}
	x.reply(refused.status, "text/plain; charset=utf-8", []byte(refused.Message+"\n"))
}

// sendFile makes only HEAD wait for a large file's checksum.
func sendFile(x *exchange, files volume.Files, file string) (err error) {
	var hashed volume.Info
	if x.request.Method == http.MethodHead {
		if hashed, err = checksumInTime(x, files, file); err != nil {
			return err
		}
	}
	f, err := files.Open(x.context(), file, firstRead(x))
	if err != nil {
		return err
	}
	defer f.Close()
	if hashed.Stamp == f.Info.Stamp {
		f.Info.SHA256 = cmp.Or(f.Info.SHA256, hashed.SHA256)
	}
	if f.Info.SHA256 != "" {
		x.Header().Set(originwire.Checksum, f.Info.SHA256)
	}
	disposition := "attachment"
	if x.request.URL.Query().Has("preview") {
		disposition = "inline"
	}
	x.Header().Set("Content-Disposition", mime.FormatMediaType(disposition, map[string]string{"filename": path.Base(file)}))
	x.Header().Set("Content-Type", f.Info.ContentType)
	x.Header().Set("Cache-Control", "private, no-cache")
	x.Header().Set("Referrer-Policy", "no-referrer")
	x.Header().Set("ETag", `"`+f.Info.Stamp+`"`)
	http.ServeContent(x, x.request, "", f.Info.ModTime, f.ReadSeekCloser)
	return nil
}

// firstRead guesses what a download will read, so that a store's failure can
// still be the reply's status. [http.ServeContent] has the last word.
func firstRead(x *exchange) volume.Use {
	var first, last int64
	switch n, _ := fmt.Sscanf(x.header("Range"), "bytes=%d-%d", &first, &last); {
	case x.request.Method == http.MethodHead:
		return volume.Use{}
	case first < 0:
		return volume.Use{Length: 1}
	case n == 2 && last >= first && last < math.MaxInt64:
		return volume.Use{Offset: first, Length: last - first + 1}
	}
	return volume.Use{Offset: first, Length: -1}
}
