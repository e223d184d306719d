package swift

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/httpx"
)

const meta objstore.Meta = "X-Object-Meta-"

const (
	dynamicHeader = "X-Object-Manifest"
	staticHeader  = "X-Static-Large-Object"

	statusRateLimited = 498
)

// api makes single calls to one account.
type api struct {
	*httpx.Transport
	identity *identity
	session  *objstore.Session[token]
	info     atomic.Pointer[clusterInfo]
	asking   singleflight.Group
}

// Send implements [objstore.Protocol].
func (a *api) Send(ctx context.Context, r objstore.Request) (resp *http.Response, err error) {
	err = a.session.Do(ctx, func(t token) error {
		req, err := r.Build(ctx, t.address(r.Name))
		if err != nil {
			return err
		}
		req.Header.Set("X-Auth-Token", t.ID)
		if resp, err = a.RoundTrip(req); err != nil { //nolint:bodyclose // the caller or failure closes it
			return r.Wrap(err)
		}
		if resp.StatusCode >= http.StatusMultipleChoices {
			return failure(r, resp)
		}
		return nil
	})
	return resp, err
}

func (a *api) call(ctx context.Context, r objstore.Request) (httpx.Reply, error) {
	return r.Read(a.Send(ctx, r)) //nolint:bodyclose // Read closes it
}

func decode[T any](r objstore.Request, body []byte) (value T, err error) {
	if len(body) > 0 && json.Unmarshal(body, &value) != nil {
		err = objstore.Fail(r.Op, r.Name, nil, "the server's reply is not the JSON that Swift sends")
	}
	return value, err
}

// pageTags takes the tags out of Swift's small HTML pages.
var pageTags = strings.NewReplacer("<html>", "", "</html>", "", "<h1>", "", "</h1>", ": ", "<p>", "", "</p>", "")

func failure(r objstore.Request, resp *http.Response) error {
	e := httpx.StatusError(r.Op, r.Name.Path(), resp.StatusCode, resp.Header)
	message := httpx.Brief(pageTags.Replace(string(objstore.ReadError(resp).Body)))
	says := func(text string) bool { return strings.Contains(strings.ToLower(message), text) }
	switch status := resp.StatusCode; {
	case status == http.StatusUnauthorized:
		e.Kind, e.Err = client.ErrLogin, objstore.ErrRejected
		e.Reason = "the storage server does not accept the token of this login; check the project and the region"
	case status == http.StatusForbidden:
		e.Reason = "permission denied; check the user's role and the container's access list"
	case status == http.StatusNotFound && r.Method == http.MethodPut && r.Header.Get("X-Copy-From") == "":
		e.Reason = "the container does not exist"
	case status == http.StatusUnprocessableEntity:
		e.Kind, e.Reason = client.ErrChecksum, "the server received other bytes than were sent"
	case status == http.StatusRequestedRangeNotSatisfiable:
		e.Err = objstore.ErrRange
	case status == http.StatusPreconditionFailed && r.Header.Get("If-None-Match") != "":
		e.Kind, e.Reason = client.ErrExists, ""
	case status == http.StatusPreconditionFailed && r.Header.Get("If-Match") != "":
		return objstore.Changed(r.Op, r.Name)
	case status == http.StatusConflict && r.Method == http.MethodDelete && r.Name.Key == "":
		if e.Kind, e.Reason = client.ErrNotEmpty, ""; says("versions") {
			e.Reason = "the container still holds old versions, which ferry never deletes; delete them with the swift command"
		}
	case status == http.StatusConflict && (says("symlink") || says("symbolic") || r.Method == http.MethodHead):
		e.Kind, e.Err, e.Reason = nil, errBrokenLink, ""
	case status == http.StatusConflict && r.Method == http.MethodGet:
		e.Reason = "a segment of this large object is missing or has changed"
	case status == http.StatusConflict:
		e.Kind, e.Reason = client.ErrTemporary, "another write got there first"
	case status == statusRateLimited:
		e.Kind, e.Err, e.Reason = client.ErrTemporary, client.ErrBusy, ""
	case status == http.StatusRequestEntityTooLarge && says("quota"):
		e.Kind, e.Reason = client.ErrNoSpace, "the quota is used up"
	case status == http.StatusBadRequest && (says("name length") || says("invalid utf")):
		e.Kind, e.Reason = client.ErrInvalidName, message
	case status == http.StatusBadRequest && says("mismatch"):
		e.Kind, e.Reason = client.ErrChecksum, "the server holds other segments than were sent: "+message
	case status == http.StatusBadRequest && says("404 not found"):
		e.Kind, e.Reason = client.ErrNotFound, "a segment is gone: "+message
	case e.Kind == nil:
		e.Reason = cmp.Or(message, e.Reason)
	}
	return e
}

// Head implements [objstore.Protocol].
func (a *api) Head(ctx context.Context, name objstore.Name) (client.Entry, error) {
	o, err := a.head(ctx, name)
	return o.Entry, err
}

// Create implements [objstore.Protocol].
func (a *api) Create(ctx context.Context, name objstore.Name) error {
	r := objstore.Request{Op: "mkdir", Method: http.MethodPut, Name: name}
	if name.Key != "" {
		r.Header = http.Header{"Content-Type": {objstore.FolderType}}
	}
	_, err := a.call(ctx, r)
	return err
}

// Delete implements [objstore.Protocol]. It leaves a manifest's segments alone.
func (a *api) Delete(ctx context.Context, name objstore.Name) error {
	_, err := a.call(ctx, objstore.Request{Op: "remove", Method: http.MethodDelete, Name: name})
	return err
}

// putVerified sends an object that the server keeps only if its MD5 is right.
func (a *api) putVerified(ctx context.Context, name objstore.Name, header http.Header, src client.Source) error {
	if !objstore.IsMD5(src.MD5) {
		return objstore.Fail("upload", name, nil, "the source has no MD5 to verify the upload by")
	}
	header.Set("Etag", src.MD5)
	reply, err := a.call(ctx, objstore.Request{Op: "upload", Method: http.MethodPut, Name: name, Header: header, Body: &src})
	if err != nil {
		return err
	}
	return wantETag("upload", name, reply.Header, src.MD5)
}

func wantETag(op string, name objstore.Name, header http.Header, want string) error {
	if got := objstore.ETag(header); got != want {
		return objstore.Fail(op, name, client.ErrChecksum, "the server stored the checksum %q, not %q", got, want)
	}
	return nil
}

func jsonSource[T any](value T) client.Source {
	data, _ := json.Marshal(value) // text and numbers cannot fail
	return client.Bytes(data, time.Time{})
}

// clusterInfo is what /info says. A nil part is a feature that the cluster lacks.
type clusterInfo struct {
	Swift struct {
		Version     string `json:"version"`
		MaxFileSize int64  `json:"max_file_size"`
	} `json:"swift"`
	SLO        *sloInfo     `json:"slo"`
	TempURL    *tempURLInfo `json:"tempurl"`
	BulkDelete struct {
		Most int `json:"max_deletes_per_request"`
	} `json:"bulk_delete"`
}

type sloInfo struct {
	MaxSegments    int   `json:"max_manifest_segments"`
	MinSegmentSize int64 `json:"min_segment_size"`
}

type tempURLInfo struct {
	Digests []string `json:"allowed_digests"`
}

// cluster reads /info once. A cluster that hides it is taken to have the
// features and limits of an old Swift.
func (a *api) cluster(ctx context.Context) (*clusterInfo, error) {
	if info := a.info.Load(); info != nil {
		return info, nil
	}
	return objstore.Share(ctx, &a.asking, "/info", func() (*clusterInfo, error) { return a.readInfo(ctx) })
}

func (a *api) readInfo(ctx context.Context) (*clusterInfo, error) {
	t, err := a.session.Value(ctx)
	if err != nil {
		return nil, err
	}
	const op = "read the cluster's limits"
	root, _ := t.splitURL()
	reply, err := a.identity.ask(ctx, root+"/info", objstore.Request{Op: op, Method: http.MethodGet})
	if err != nil {
		return nil, err
	}
	if e := httpx.StatusError(op, "", reply.Status, reply.Header); e.Kind == client.ErrTemporary { //nolint:errorlint // a kind, not a chain
		return nil, e
	}
	info := &clusterInfo{}
	if json.Unmarshal(reply.Body, info) != nil || info.Swift.MaxFileSize == 0 {
		info = &clusterInfo{SLO: &sloInfo{MaxSegments: 1000, MinSegmentSize: 1 << 20}, TempURL: &tempURLInfo{}}
		info.Swift.MaxFileSize = 5 << 30
	}
	a.info.Store(info)
	return info, nil
}
