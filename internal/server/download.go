package server

import (
	"cmp"
	"errors"
	"mime"
	"net/http"
	"net/url"
	"path"
	"strings"
	"time"

	"ferry/internal/originwire"
	"ferry/internal/server/auth"
	"ferry/internal/server/disk"
)

const (
	linkPrefix    = "/download"
	maxLinkExpiry = 1 << 31
)

var downloadCodes = missing(codes{disk.ErrIsFolder: -1, auth.ErrBadLink: originwire.CodeBadToken, errOther: -5})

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
	file, err := disk.Clean(c.args.text("path"))
	if err != nil {
		return nil, err
	}
	if errors.Is(s.files(c.session.Grant).CheckTarget(file, disk.Options{}), disk.ErrIsFolder) {
		return nil, disk.ErrIsFolder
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
	if inside, ok := disk.Within(grant.Display("/"), urlPath); ok {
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
	} else if refused.Code == downloadCodes[disk.ErrNotFound] {
		refused.status = http.StatusNotFound
	}
	x.reply(refused.status, "text/plain; charset=utf-8", []byte(refused.Message+"\n"))
}

// sendFile makes only HEAD wait for a large file's checksum.
func sendFile(x *exchange, files disk.Scope, file string) (err error) {
	var hashed disk.Info
	if x.request.Method == http.MethodHead {
		if hashed, err = checksumInTime(x, files, file); err != nil {
			return err
		}
	}
	f, err := files.Open(file)
	if err != nil {
		return err
	}
	defer f.Close()
	if hashed.Stamp == f.Info.Stamp && hashed.SHA256 != "" {
		x.Header().Set(originwire.Checksum, hashed.SHA256)
	} else if f.Info.SHA256 != "" || f.Info.Size <= disk.SmallFile {
		if sum, err := f.Sum(x.context()); err == nil {
			x.Header().Set(originwire.Checksum, sum)
		}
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
	http.ServeContent(x, x.request, "", f.Info.ModTime, f.File)
	return nil
}
