package origin

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"maps"
	"mime/multipart"
	"net/http"
	"net/url"
	"path"
	"strconv"
	"strings"
	"time"

	"ferry/client"
	"ferry/internal/httpx"
	"ferry/internal/originwire"
)

const (
	signatureLife = 15 * time.Minute // allows for clocks that differ
	// A smaller body is sent whole before any refusal of it can come.
	smallBody = 64 << 10
)

// post is a request to one of the HTTP routes.
type post struct {
	subject
	route  string
	header http.Header
	body   client.Source
}

// post sends a request with the token or a signature. It returns the reply's
// header with an error too, if there was a reply.
func (c *Client) post(ctx context.Context, p post) (replied http.Header, err error) {
	if c.config.Auth == AuthSigned {
		return c.postSigned(ctx, p)
	}
	err = c.withToken(ctx, p.subject, func(token string) error {
		header := maps.Clone(p.header)
		if header.Set(originwire.Authorization, token); c.usesAgent() {
			header.Set("Authorization", "Bearer "+token)
		}
		resp, err := c.sendBody(ctx, p, header)
		if replied = resp.Header; err == nil {
			err = p.check(resp)
		}
		if t := c.logins.current.Load(); t != nil && p.body.Size > smallBody && errors.Is(err, client.ErrTemporary) && Code(err) == 0 {
			t.doubted.Store(true)
		}
		return err
	})
	return replied, err
}

func (c *Client) postSigned(ctx context.Context, p post) (http.Header, error) {
	secretKey, err := c.config.Password(ctx)
	if err != nil {
		return nil, err
	}
	p.header.Set(originwire.Nonce, rand.Text())
	p.header.Set(originwire.Signature, originwire.Sign(p.route, p.header, c.config.Username, secretKey, time.Now().Add(signatureLife)))
	resp, err := c.sendBody(ctx, p, p.header)
	if err != nil {
		return nil, err
	}
	if err = p.check(resp); tokenRefused(err) {
		if c.config.Refused != nil {
			c.config.Refused()
		}
		err = &client.Error{Op: p.op, Path: p.path, Kind: client.ErrLogin, Code: strconv.Itoa(originwire.CodeBadToken),
			Reason: "the server refuses the signature (" + cmp.Or(httpx.Brief(message(resp)), "no reason given") + "); check the key pair and the clock"}
	}
	return resp.Header, err
}

func (c *Client) sendBody(ctx context.Context, p post, header http.Header) (httpx.Reply, error) {
	if p.body.Size == 0 {
		return c.send(ctx, p.subject, p.route, header, nil, 0)
	}
	body, err := p.body.Open(ctx)
	if err != nil {
		return httpx.Reply{}, err
	}
	return c.send(ctx, p.subject, p.route, header, body, p.body.Size)
}

// check reads the outcome of a request to an HTTP route.
func (s subject) check(resp httpx.Reply) error {
	code, err := strconv.Atoi(resp.Header.Get(originwire.Status))
	switch {
	case err != nil && resp.Status == http.StatusOK:
		return s.garbled(errors.New("it has no " + originwire.Status))
	case err == nil && code == 0 && resp.Status < http.StatusBadRequest:
		return nil
	case code == 0 || resp.Status == http.StatusTooManyRequests:
		return s.failed(resp)
	}
	failure, byStatus := s.refused(code, message(resp)), httpx.StatusError(s.op, s.path, resp.Status, resp.Header)
	if failure.RetryAfter = byStatus.RetryAfter; resp.Status == http.StatusForbidden {
		failure.Kind, failure.Reason = client.ErrDenied, httpx.Brief(message(resp))
	} else if failure.Kind == nil && resp.Status >= http.StatusInternalServerError {
		failure.Kind = byStatus.Kind
	}
	if errors.Is(failure, client.ErrTemporary) {
		failure.Err = cmp.Or(failure.Err, byStatus.Err)
	}
	return failure
}

// setFolder names a folder on a route where the guide promises no decoding.
// The slash keeps a blank at the end from being trimmed.
func setFolder(header http.Header, name, dir string) {
	if strings.ContainsFunc(dir, func(r rune) bool { return r < ' ' || r == 0x7f }) {
		header.Set(originwire.Encoding, originwire.UTF8)
		dir = originwire.EscapePath(dir)
	} else if strings.HasSuffix(dir, " ") {
		dir += "/"
	}
	header.Set(name, dir)
}

func repliedPath(sent, replied http.Header) string {
	p := replied.Get(originwire.Path)
	if decoded, err := url.QueryUnescape(p); err == nil && sent.Get(originwire.Encoding) != "" {
		return decoded
	}
	return p
}

// PostDirectory makes a folder, and with recursive, its missing parents.
func (c *Client) PostDirectory(ctx context.Context, dir string, recursive bool) error {
	about := subject{"make folder", dir, mkdirCodes}
	dir, err := c.wirePath(about.op, dir)
	if err != nil {
		return err
	}
	header := http.Header{"Content-Type": {"text/json"}, originwire.Recursive: {strconv.FormatBool(recursive)}}
	setFolder(header, originwire.Directory, dir)
	_, err = c.post(ctx, post{subject: about, route: originwire.RouteDirectory, header: header})
	return err
}

// PostOptions are the optional settings of an upload.
type PostOptions struct {
	Recursive    bool   // make missing folders
	ContentType  string // from the API's list; by default the server detects it
	Detect       string // "name", "content" or "auto"
	ExposeEgress string // "PARTIAL", "COMPLETE" or "POLICY"
}

// Stored is what the server says it has received.
type Stored struct {
	Path   string // with the account in front; "" for a piece
	Size   int64
	SHA256 string
}

func stored(sent, replied http.Header) Stored {
	size, _ := strconv.ParseInt(replied.Get(originwire.Size), 10, 64)
	return Stored{repliedPath(sent, replied), size, strings.ToLower(replied.Get(originwire.Checksum))}
}

// setIf sets the headers that have a value.
func setIf(header http.Header, values map[string]string) http.Header {
	for name, value := range values {
		if value != "" {
			header.Set(name, value)
		}
	}
	return header
}

// mtimeText is never "0", which the API takes to mean now.
func mtimeText(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return strconv.FormatInt(max(t.Unix(), 1), 10)
}

func targetHeader(file string) http.Header {
	return http.Header{
		originwire.Encoding: {originwire.UTF8}, originwire.Directory: {originwire.EscapePath(path.Dir(file))}, originwire.Basename: {originwire.EscapePath(path.Base(file))},
	}
}

func (o PostOptions) addTo(header http.Header, src client.Source) http.Header {
	if o.Recursive {
		header.Set(originwire.Recursive, "true")
	}
	if !src.Replace {
		header.Set("If-None-Match", "*")
	}
	return setIf(header, map[string]string{originwire.Checksum: src.SHA256, originwire.ContentType: o.ContentType, originwire.ContentDetect: o.Detect})
}

// filePath is wirePath for the name of a file, which the root is not.
func (c *Client) filePath(about subject) (string, error) {
	if join("/", about.path) == "/" {
		return "", &client.Error{Op: about.op, Path: about.path, Kind: client.ErrExists, Reason: "it is a folder"}
	}
	return c.wirePath(about.op, about.path)
}

// PostRaw uploads a file in one request. The server checks src.SHA256, if it
// is set. Without src.Replace, ferry's server refuses a name that is taken;
// others overwrite.
func (c *Client) PostRaw(ctx context.Context, file string, src client.Source, opts PostOptions) (Stored, error) {
	about := subject{"upload", file, postCodes}
	file, err := c.filePath(about)
	if err != nil {
		return Stored{}, err
	}
	header := setIf(opts.addTo(targetHeader(file), src), map[string]string{originwire.MTime: mtimeText(src.ModTime), originwire.ExposeEgress: opts.ExposeEgress})
	replied, err := c.post(ctx, post{about, originwire.RouteRaw, header, src})
	return stored(header, replied), err
}

// PostFile is [Client.PostRaw] as a browser's form would do it. The file must not be empty.
func (c *Client) PostFile(ctx context.Context, file string, src client.Source, opts PostOptions) (Stored, error) {
	about := subject{"upload", file, postCodes}
	file, err := c.filePath(about)
	if err != nil {
		return Stored{}, err
	}
	// Writes to a buffer cannot fail.
	var frame bytes.Buffer
	form := multipart.NewWriter(&frame)
	_ = form.WriteField("directory", path.Dir(file))
	_ = form.WriteField("basename", path.Base(file))
	_ = form.WriteField("mtime", cmp.Or(mtimeText(src.ModTime), "0"))
	_ = form.WriteField("expose_egress", cmp.Or(opts.ExposeEgress, "COMPLETE"))
	_, _ = form.CreateFormFile("uploadFile", originwire.EscapePath(path.Base(file)))
	split := frame.Len()
	_ = form.Close()

	body := client.Source{Size: src.Size + int64(frame.Len()), Open: func(ctx context.Context) (io.ReadCloser, error) {
		content, err := src.Open(ctx)
		return httpx.Body{Reader: io.MultiReader(bytes.NewReader(frame.Bytes()[:split]), content, bytes.NewReader(frame.Bytes()[split:])), Closer: content}, err
	}}
	header := opts.addTo(http.Header{"Content-Type": {form.FormDataContentType()}}, src)
	replied, err := c.post(ctx, post{about, originwire.RouteFile, header, body})
	return stored(header, replied), err
}
