package server

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"ferry/internal/base/sysfile"
	"ferry/internal/httpx"
	"ferry/internal/server/auth"
	"ferry/internal/server/volume"
)

const (
	maxFetches   = 16
	maxRedirects = 5
	// A copy that ends within this is done, or has its error, when the call returns.
	fetchPatience = time.Second
)

// origin is where a copy comes from: a file that is open, or another host.
type origin struct {
	file   *volume.File
	remote *url.URL
}

func (s *Server) fetchFileHTTP(c *call) (any, error) {
	return s.fetch(c, c.args.text("path"), func() (origin, error) { return s.findOrigin(c, c.args.text("uri")) })
}

// copyFile is fetchFileHTTP's old name. Given two paths, it copies the first to the second.
func (s *Server) copyFile(c *call) (any, error) {
	if strings.Contains(c.args.text("uri"), "://") {
		return s.fetchFileHTTP(c)
	}
	return s.fetch(c, c.args.text("uri"), func() (origin, error) { return s.openOrigin(c.session.Grant, c.args.text("path")) })
}

func (s *Server) fetch(c *call, target string, find func() (origin, error)) (any, error) {
	var opts volume.Options
	switch c.args.text("flags") {
	case "1", "FF_CREATE_DESTDIR":
		opts.Parents = true
	case "0", "":
	default:
		return nil, errFlags
	}
	files := s.files(c.session.Grant)
	if err := files.CheckTarget(c.context(), target, opts); err != nil {
		return nil, err
	}
	select {
	case s.fetches <- struct{}{}:
	default:
		return nil, errBusy
	}
	from, err := find()
	if err != nil {
		<-s.fetches
		return nil, err
	}
	user := c.user
	done := s.tasks.Go(func(ctx context.Context) error {
		defer func() { <-s.fetches }()
		err := s.copyIn(ctx, from, files, target, opts)
		if err != nil {
			s.opts.Log.Error("fetch", "user", user, "file", target, "error", err)
		}
		return err
	})
	patience, limited := c.patience()
	if s.isGateway() { // where a copy takes longer, and has more ways to fail
		if from.file != nil && !limited {
			return 0, <-done // a script that hears of success may delete the source
		}
		patience = max(patience, s.opts.StorePatience)
	}
	select {
	case err = <-done:
	case <-time.After(max(patience, fetchPatience)):
	case <-c.context().Done():
	}
	return 0, err
}

func (s *Server) findOrigin(c *call, uri string) (origin, error) {
	grant := c.session.Grant
	// An account's name need not be a valid host name.
	scheme, rest, _ := strings.Cut(uri, "://")
	escaped, inAccount := strings.CutPrefix(rest, grant.User.Name+"/")
	if inAccount {
		uri = scheme + "://account/" + escaped
	}
	address, err := url.Parse(uri)
	if err != nil || address.Scheme != "http" && address.Scheme != "https" || strings.Contains(uri, " ") {
		return origin{}, errURI
	}
	if inAccount {
		if file, inside := volume.Within(grant.Subdir, address.Path); inside {
			return s.openOrigin(grant, file)
		}
		return origin{}, fmt.Errorf("%w: it is outside the token's sub-directory", errURI)
	}
	switch sharer, file, isLink, err := s.followLink(address); {
	case isLink && err == nil:
		return s.openOrigin(sharer, file)
	case !isLink && listed(address, []string{c.request.Host}):
		return s.openOrigin(grant, ownPath(grant, address.Path))
	case listed(address, s.opts.FetchHosts):
		if username := c.args.text("username"); username != "" {
			address.User = url.UserPassword(username, c.args.text("password"))
		}
		return origin{remote: address}, nil
	}
	return origin{}, fmt.Errorf("%w: the host is not in fetch_hosts", errURI)
}

func (s *Server) openOrigin(grant auth.Grant, file string) (origin, error) {
	f, err := s.files(grant).Open(s.tasks.Context(), file, volume.Use{Length: -1, Copy: true})
	if err != nil && !errors.Is(err, volume.ErrUnavailable) {
		err = fmt.Errorf("%w: %s", errNoSource, sysfile.Cause(err).Error())
	}
	return origin{file: &f}, err
}

func (s *Server) copyIn(ctx context.Context, from origin, files volume.Files, target string, opts volume.Options) (err error) {
	var body io.ReadCloser = from.file
	in := volume.Incoming{Size: -1}
	if from.file != nil {
		info := from.file.Info
		in.Size, in.SHA256, opts.ModTime, opts.ContentType = info.Size, info.SHA256, info.ModTime, info.ContentType
	} else if body, err = s.get(ctx, from.remote); err != nil {
		return err
	}
	defer body.Close()
	in.Body = body
	_, err = files.Write(ctx, target, in, opts)
	return err
}

// get reads from a listed host, and follows redirects only to listed hosts.
func (s *Server) get(ctx context.Context, address *url.URL) (io.ReadCloser, error) {
	transport, err := httpx.NewTransport(httpx.Options{})
	if err != nil {
		return nil, err
	}
	web := http.Client{Transport: transport, CheckRedirect: func(next *http.Request, via []*http.Request) error {
		if next.Close = true; len(via) > maxRedirects || !listed(next.URL, s.opts.FetchHosts) {
			return http.ErrUseLastResponse
		}
		return nil
	}}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, address.String(), nil)
	if err != nil {
		return nil, errURI
	}
	if password, given := address.User.Password(); given { // in the URL, a relative redirect would look unlisted
		req.SetBasicAuth(address.User.Username(), password)
	}
	req.Close, req.URL.User = true, nil
	resp, err := web.Do(req)
	if err != nil {
		return nil, errors.Unwrap(err) // without the URL, whose query may be a secret
	} else if resp.StatusCode != http.StatusOK {
		_ = resp.Body.Close()
		return nil, fmt.Errorf("%w: it answered with HTTP %d", errURI, resp.StatusCode)
	}
	return resp.Body, nil
}
