package swift

import (
	"context"
	"errors"
	"maps"
	"mime"
	"net/http"
	"net/url"
	"strings"

	"ferry/client"
	"ferry/client/internal/objstore"
)

const (
	linkHeader    = "X-Symlink-Target"
	versionHeader = "X-Object-Version-Id"
	expiryHeader  = "X-Delete-At"
)

var errBrokenLink = errors.New("the link's target has changed, or is behind too many links")

// object is a container or an object with all its headers.
type object struct {
	client.Entry
	name    objstore.Name
	header  http.Header
	version string // of an object that was asked for by version
}

func (o object) etag() string    { return objstore.ETag(o.header) }
func (o object) static() bool    { return strings.EqualFold(o.header.Get(staticHeader), "true") }
func (o object) dynamic() bool   { return !o.static() && o.header.Get(dynamicHeader) != "" }
func (o object) segmented() bool { return o.static() || o.dynamic() }

// leadsToVersion reports whether o is the link by which Swift gives a name its
// current version. A question mark in a real target would be escaped.
func (o object) leadsToVersion() bool {
	return strings.Contains(o.header.Get(linkHeader), "?version-id=")
}

func (o object) stamp() objstore.Stamp {
	return objstore.Stamp{ModTime: o.ModTime, Size: o.Size, SHA256: o.SHA256, ETag: o.etag()}
}

// kept returns the headers that a copy or an update must repeat.
func (o object) kept(also ...string) http.Header {
	return meta.Kept(o.header, append(also, "X-Robots-Tag")...)
}

// head describes an object as a download would see it.
func (a *api) head(ctx context.Context, name objstore.Name) (object, error) {
	_, o, err := a.resolve(ctx, name, url.Values{})
	if err == nil && o.Size < 0 { // Swift leaves out the size of a dynamic object with very many segments
		var parts []segment
		parts, err = a.segments(ctx, o)
		o.Size = totalSize(parts)
	}
	return o, err
}

// asManifest asks for a manifest itself, not what it joins.
func asManifest() url.Values { return url.Values{"multipart-manifest": {"get"}} }

// asStored also asks for a link itself.
func asStored() url.Values { return unfollowed(asManifest()) }

func unfollowed(query url.Values) url.Values {
	query = maps.Clone(query)
	query.Set("symlink", "get")
	return query
}

// stored describes a manifest or a user's link itself.
func (a *api) stored(ctx context.Context, name objstore.Name) (object, error) {
	own, target, err := a.resolve(ctx, name, asManifest())
	if target.Link {
		own.Link, own.Kind = true, target.Kind
		return own, err
	}
	return target, err
}

// resolve describes what is at a name, and what that leads to.
func (a *api) resolve(ctx context.Context, name objstore.Name, query url.Values) (own, target object, err error) {
	if name.Key == "" {
		own, err = a.describe(ctx, name, nil)
		return own, own, err
	}
	if own, err = a.describe(ctx, name, unfollowed(query)); err != nil || own.header.Get(linkHeader) == "" {
		return own, own, err
	}
	if target, err = a.describe(ctx, name, query); err != nil {
		target = own
		target.Link, target.Kind = true, client.Special
		return own, target, objstore.Ignore(err, client.ErrNotFound, client.ErrDenied, errBrokenLink)
	}
	// In a versioned container, a user's link is behind the link to its version.
	target.Link = !own.leadsToVersion() || target.header.Get(versionHeader) != own.header.Get(versionHeader)
	if target.Link && target.IsDir() { // no keys lie below a link
		target.Kind = client.File
	}
	target.header.Set(expiryHeader, own.header.Get(expiryHeader)) // it is the name that expires
	return own, target, nil
}

// newest asks all replicas, so that nothing is decided on an outdated one.
func newest() http.Header { return http.Header{"X-Newest": {"true"}} }

func (a *api) describe(ctx context.Context, name objstore.Name, query url.Values) (object, error) {
	reply, err := a.call(ctx, objstore.Request{Op: "stat", Method: http.MethodHead, Name: name, Query: query, Header: newest()})
	if err != nil {
		return object{}, err
	}
	o := described(name, reply.Size, reply.Header)
	o.version = query.Get("version-id")
	return o, nil
}

func described(name objstore.Name, size int64, reply http.Header) object {
	o := object{Entry: meta.Entry(name, size, reply, false), name: name, header: reply}
	switch {
	case o.segmented(), o.IsDir(), reply.Get(linkHeader) != "":
	case isMarker(o.Size, o.ContentType):
		o.Entry = objstore.Folder(name.Base())
	default:
		o.MD5 = objstore.AsMD5(o.etag())
	}
	return o
}

// Get implements [objstore.Protocol]. It takes a link within a versioned container
// for its file, since the reply is the same.
func (a *api) Get(ctx context.Context, name objstore.Name) (client.Entry, *http.Response, error) {
	resp, err := a.Send(ctx, objstore.Request{Op: "download", Method: http.MethodGet, Name: name, Header: newest()})
	if err != nil {
		return client.Entry{}, nil, err
	}
	entry, location := described(name, resp.ContentLength, resp.Header).Entry, resp.Header.Get("Content-Location")
	entry.Link = location != "" && !strings.Contains(location, "?version-id=")
	return entry, resp, nil
}

// isMarker recognises the folders of python-swiftclient, which have no slash.
func isMarker(size int64, contentType string) bool {
	if size != 0 {
		return false
	}
	mediaType, _, _ := mime.ParseMediaType(contentType)
	return mediaType == objstore.FolderType || mediaType == "text/directory"
}
