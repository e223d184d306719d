package s3

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/hex"
	"encoding/xml"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/minio/minio-go/v7/pkg/signer"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/httpx"
)

const meta objstore.Meta = "X-Amz-Meta-"

const (
	namespace = "http://s3.amazonaws.com/doc/2006-03-01/"
	emptyMD5  = "d41d8cd98f00b204e9800998ecf8427e"

	mostDetours  = 4        // redirects and corrections of one request
	smallBody    = 64 << 10 // is sent whole before any refusal of it can come
	renewalAhead = 5 * time.Minute
)

// folderTypes make an empty object a folder's marker, even without a slash.
var folderTypes = []string{objstore.FolderType, "application/x-directory", "httpd/unix-directory"}

// api makes single calls.
type api struct {
	site *site
	*httpx.Transport
	keys     func(context.Context) (Keys, error) // nil if requests go unsigned
	refused  func()
	session  *objstore.Session[Keys]
	defaults defaults
	habits
}

func (a *api) login(ctx context.Context) (objstore.Grant[Keys], error) {
	if a.keys == nil {
		return objstore.Grant[Keys]{}, nil
	}
	keys, err := a.keys(ctx)
	if err == nil && (keys.ID == "" || keys.Secret == "") {
		err = errors.New("the access key id or the secret key is empty")
	} else if err == nil && strings.ContainsFunc(keys.ID+keys.SessionToken, func(r rune) bool { return r < ' ' || r == 0x7f }) {
		err = errors.New("the access key id or the session token has a control character in it")
	}
	if err != nil {
		return objstore.Grant[Keys]{}, objstore.NoCredentials(ctx, err)
	}
	grant := objstore.Grant[Keys]{Value: keys, Expires: keys.Expires}
	if !keys.Expires.IsZero() {
		grant.Renew = keys.Expires.Add(-min(renewalAhead, time.Until(keys.Expires)/2))
	}
	return grant, nil
}

// Send implements [objstore.Protocol].
func (a *api) Send(ctx context.Context, r objstore.Request) (resp *http.Response, err error) {
	if r.Name.Container != "" && !validBucket(r.Name.Container) {
		return nil, &client.Error{Op: r.Op, Path: r.Name.Path(), Kind: client.ErrNotFound, Reason: "no bucket can have that name"}
	}
	err = a.session.Do(ctx, func(keys Keys) error {
		var f *fault
		resp, f, err = a.pursue(ctx, keys, r) //nolint:bodyclose // the caller closes it
		if f != nil {
			return f.describe(r, keys)
		}
		return err
	})
	if errors.Is(err, objstore.ErrRejected) && a.refused != nil {
		a.refused()
	}
	return resp, err
}

// pursue sends a request, and again if the server says where or how it belongs.
func (a *api) pursue(ctx context.Context, keys Keys, r objstore.Request) (resp *http.Response, f *fault, err error) {
	// Some servers would compare a copy with the MD5 of its request's empty body.
	if r.Method == http.MethodPut && r.Header.Get(copySourceHeader) == "" {
		r, _ = withMD5(r)
	}
	address, region := a.site.locate(r.Name)
	for range mostDetours {
		if resp, f, err = a.attempt(ctx, keys, r, address, region); f == nil {
			break
		}
		next := a.site.redirect(f, address, r.Name)
		corrected := f.Region != region && a.site.learn(r.Name.Container, f.Region)
		if corrected {
			address, region = a.site.locate(r.Name)
		} else if r.Method == http.MethodPut && strings.Contains(strings.ToUpper(f.Code+f.Message), "MD5") {
			r, corrected = withMD5(r)
		}
		if address = cmp.Or(next, address); next == "" && !corrected {
			break
		}
	}
	return resp, f, err
}

// withMD5 gives Content-MD5 to a request that lacks it, which has no body.
func withMD5(r objstore.Request) (_ objstore.Request, added bool) {
	if r.Header.Get("Content-Md5") != "" {
		return r, false
	}
	header := http.Header{"Content-Md5": {base64MD5(emptyMD5)}}
	maps.Copy(header, r.Header)
	r.Header = header
	return r, true
}

// attempt sends a request once. Content-MD5 is signed, so the body need not be.
func (a *api) attempt(ctx context.Context, keys Keys, r objstore.Request, address, region string) (*http.Response, *fault, error) {
	req, err := r.Build(ctx, address)
	if err != nil {
		return nil, nil, err
	}
	req.Header.Set("X-Amz-Content-Sha256", "UNSIGNED-PAYLOAD")
	req = signer.SignV4(*req, keys.ID, keys.Secret, keys.SessionToken, region)
	if req.ContentLength > smallBody && req.Header.Get("If-None-Match") != "" && !a.takesCondition.Load() {
		// A refusal in the middle of a body may look like a broken connection.
		// This is not signed, since proxies remove it.
		req.Header.Set("Expect", "100-continue")
		req.Close = true // or net/http would send the body after a refusal, to keep the connection
	}
	resp, err := a.RoundTrip(req)
	if err != nil {
		return nil, nil, r.Wrap(err)
	}
	if isRclone(resp.Header) {
		a.rclone.Store(true)
	}
	if resp.StatusCode < http.StatusMultipleChoices {
		return resp, nil, nil
	}
	f := parseFault(resp.StatusCode, resp.Header, objstore.ReadError(resp).Body)
	if r.Method == http.MethodHead && (f.status == http.StatusForbidden || f.status == http.StatusBadRequest || f.status == http.StatusMovedPermanently && f.Region == "") {
		f = cmp.Or(a.explain(ctx, keys, r, address, region), f)
	}
	return nil, f, nil
}

// explain repeats a refused HEAD, whose reply has no body, as a short GET.
func (a *api) explain(ctx context.Context, keys Keys, r objstore.Request, address, region string) *fault {
	r.Method = http.MethodGet
	if r.Name.Key == "" {
		r.Query = url.Values{"max-keys": {"1"}}
	}
	resp, f, _ := a.attempt(ctx, keys, r, address, region) // without an answer, the status has to do
	if resp != nil {
		resp.Body.Close()
	}
	return f
}

// call reads the reply. A copy or a join reports a late failure under status 200.
func (a *api) call(ctx context.Context, r objstore.Request) (httpx.Reply, error) {
	reply, err := r.Read(a.Send(ctx, r)) //nolint:bodyclose // Read closes it
	if err == nil && r.Method != http.MethodGet && len(reply.Body) > 0 {
		if f := parseFault(http.StatusInternalServerError, reply.Header, reply.Body); f.Code != "" {
			return reply, f.describe(r, Keys{})
		}
	}
	return reply, err
}

// fetch makes a call whose reply is XML.
func fetch[T any](ctx context.Context, a *api, r objstore.Request) (value T, err error) {
	reply, err := a.call(ctx, r)
	if err != nil {
		return value, err
	}
	value, ok := decode[T](reply.Body)
	if !ok {
		return value, notS3(r)
	}
	return value, nil
}

func notS3(r objstore.Request) error {
	return objstore.Fail(r.Op, r.Name, nil, "the server's reply is not the XML that S3 sends; check the url")
}

func withXML[T any](r objstore.Request, value T) objstore.Request {
	data, _ := xml.Marshal(value) // text and numbers cannot fail
	body := client.Bytes(data, time.Time{})
	r.Body, r.Header = &body, http.Header{"Content-Type": {"application/xml"}, "Content-Md5": {base64MD5(body.MD5)}}
	return r
}

func base64MD5(hexMD5 string) string {
	sum, _ := hex.DecodeString(hexMD5) // callers have checked it
	return base64.StdEncoding.EncodeToString(sum)
}

// putVerified sends an object or a part, which the server keeps only if its MD5 is right.
func (a *api) putVerified(ctx context.Context, r objstore.Request, src client.Source) (http.Header, error) {
	if !objstore.IsMD5(src.MD5) {
		return nil, objstore.Fail(r.Op, r.Name, nil, "the source has no MD5 to verify the upload by")
	}
	r.Method, r.Body = http.MethodPut, &src
	r.Header.Set("Content-Md5", base64MD5(src.MD5))
	reply, err := a.call(ctx, r)
	if etag := etagOf(reply.Header); err == nil && !opaque(reply.Header) && objstore.IsMD5(etag) && etag != src.MD5 {
		err = objstore.Fail(r.Op, r.Name, client.ErrChecksum, "the server stored the checksum %q, not %q", etag, src.MD5)
	}
	return reply.Header, err
}

func etagOf(header http.Header) string { return strings.ToLower(objstore.ETag(header)) }

// opaque reports whether an ETag says nothing about the content, whatever its form.
func opaque(header http.Header) bool {
	return strings.HasPrefix(header.Get(encryptionHeader), "aws:kms") ||
		header.Get(encryptionHeader+"-Customer-Algorithm") != "" ||
		header.Get(classHeader) == "EXPRESS_ONEZONE"
}

// object is a bucket or an object with all its headers.
type object struct {
	client.Entry
	name   objstore.Name
	header http.Header
}

func (o object) etag() string { return etagOf(o.header) }

// plainMD5 reports whether the ETag claims to be the MD5 of the content.
func (o object) plainMD5() bool { return !opaque(o.header) && objstore.IsMD5(o.etag()) }

func (a *api) head(ctx context.Context, name objstore.Name) (object, error) {
	reply, err := a.call(ctx, objstore.Request{Op: "stat", Method: http.MethodHead, Name: name})
	if errors.Is(err, client.ErrDenied) && name.Key != "" {
		// Amazon denies a missing key to a login that may list only some prefixes.
		if listed, _, listErr := a.listed(ctx, name); listErr == nil && !listed {
			return object{}, objstore.Fail("stat", name, client.ErrNotFound, "")
		}
	}
	if err != nil {
		return object{}, err
	}
	return a.described("stat", name, reply.Size, reply.Header)
}

// Get implements [objstore.Protocol].
func (a *api) Get(ctx context.Context, name objstore.Name) (client.Entry, *http.Response, error) {
	resp, err := a.Send(ctx, objstore.Request{Op: "download", Method: http.MethodGet, Name: name})
	if err != nil {
		return client.Entry{}, nil, err
	}
	o, err := a.described("download", name, resp.ContentLength, resp.Header)
	if err != nil {
		resp.Body.Close()
	}
	return o.Entry, resp, err
}

func (a *api) described(op string, name objstore.Name, size int64, reply http.Header) (object, error) {
	if a.mayBeRenamed(name) && isSeaweed(reply) { // it has described another object
		return object{}, objstore.Fail(op, name, client.ErrNotFound, "")
	}
	o := object{name: name, header: reply}
	o.Entry = meta.Entry(name, size, reply, !o.plainMD5() && o.partCount() == 0 || opaque(reply))
	if o.plainMD5() && !o.IsDir() {
		o.MD5 = o.etag()
	}
	if a.rclone.Load() { // it gives the file's own time
		o.Changed = time.Time{}
	}
	if mediaType, _, _ := strings.Cut(o.ContentType, ";"); o.Size == 0 && slices.Contains(folderTypes, mediaType) {
		o.Entry = objstore.Folder(name.Base())
	}
	return o, nil
}

// Head implements [objstore.Protocol].
func (a *api) Head(ctx context.Context, name objstore.Name) (client.Entry, error) {
	o, err := a.head(ctx, name)
	return o.Entry, err
}

// Create implements [objstore.Protocol].
func (a *api) Create(ctx context.Context, name objstore.Name) (err error) {
	type configuration struct {
		XMLName   xml.Name `xml:"CreateBucketConfiguration"`
		Namespace string   `xml:"xmlns,attr"`
		Region    string   `xml:"LocationConstraint"`
	}
	if name.Key != "" {
		return a.mark(ctx, name)
	}
	r := objstore.Request{Op: "mkdir", Method: http.MethodPut, Name: name}
	if region := a.site.regionOf(name.Container); region != defaultRegion {
		r = withXML(r, configuration{Namespace: namespace, Region: region})
	}
	_, err = a.call(ctx, r)
	if failure, ok := errors.AsType[*client.Error](err); ok && failure.Code == "BucketAlreadyOwnedByYou" {
		return nil
	}
	return err
}

// Delete implements [objstore.Protocol].
func (a *api) Delete(ctx context.Context, name objstore.Name) error {
	_, err := a.call(objstore.AllowJoin(ctx, 0), objstore.Request{Op: "remove", Method: http.MethodDelete, Name: name})
	return err
}
