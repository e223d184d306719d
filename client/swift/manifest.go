package swift

import (
	"cmp"
	"context"
	"crypto/md5"
	"encoding/hex"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"ferry/client"
	"ferry/client/internal/objstore"
)

const (
	maxNesting  = 10        // as Swift's
	maxSegments = 1_000_000 // of one file, however its manifests nest
)

// segment is an entry of a static manifest as the server returns it, or an
// object that a dynamic manifest covers.
type segment struct {
	Path   string `json:"name"`
	MD5    string `json:"hash"`
	Size   int64  `json:"bytes"`
	Range  string `json:"range"`
	Data   string `json:"data"` // Base64, in place of an object
	Nested bool   `json:"sub_slo"`
}

func (s segment) name() objstore.Name { return objstore.Split(s.Path) }

// whole reports whether the content is all of one object, whose MD5 is known.
func (s segment) whole() bool {
	return s.Range == "" && s.Data == "" && !s.Nested && objstore.IsMD5(s.MD5)
}

func listedSegment(container string, r row) segment {
	s := segment{Path: objstore.Name{Container: container, Key: r.Name}.Path(), MD5: r.Hash, Size: r.Bytes}
	if s.Nested = r.StaticETag != ""; s.Nested {
		s.MD5 = objstore.Unquote(r.StaticETag)
	}
	return s
}

func totalSize(parts []segment) (total int64) {
	for _, part := range parts {
		total += part.Size
	}
	return total
}

// joinedETag is the ETag of a large object made of whole segments.
func joinedETag(parts []segment) string {
	hash := md5.New()
	for _, part := range parts {
		hash.Write([]byte(part.MD5))
	}
	return hex.EncodeToString(hash.Sum(nil))
}

// dynamicPrefix returns what the names of a dynamic object's segments start with.
func (o object) dynamicPrefix() objstore.Name {
	value := o.header.Get(dynamicHeader)
	if unescaped, err := url.PathUnescape(value); err == nil {
		value = unescaped
	}
	return objstore.Split(value)
}

// segments returns the parts of a large object, one level deep.
func (a *api) segments(ctx context.Context, o object) ([]segment, error) {
	if o.static() {
		return a.manifestAt(ctx, o.name, o.version)
	}
	prefix := o.dynamicPrefix()
	if prefix.Container == "" {
		return nil, nil
	}
	rows, err := a.all(ctx, prefix)
	parts := make([]segment, len(rows))
	for i, r := range rows {
		parts[i] = listedSegment(prefix.Container, r)
	}
	return parts, err
}

// manifest reads a static manifest. An object that is none has no segments.
func (a *api) manifest(ctx context.Context, name objstore.Name) ([]segment, error) {
	return a.manifestAt(ctx, name, "")
}

func (a *api) manifestAt(ctx context.Context, name objstore.Name, version string) ([]segment, error) {
	query := asManifest()
	if version != "" {
		query.Set("version-id", version)
	}
	r := objstore.Request{Op: "read the manifest of", Method: http.MethodGet, Name: name, Query: query, Header: newest()}
	resp, err := a.Send(ctx, r)
	if err != nil {
		return nil, err
	}
	if !(object{header: resp.Header}).static() {
		return nil, resp.Body.Close()
	}
	reply, err := r.Read(resp, nil)
	if err != nil {
		return nil, err
	}
	return decode[[]segment](r, reply.Body)
}

// flatten replaces nested manifests by their segments. It keeps those of which
// only a range is used.
func (a *api) flatten(ctx context.Context, parts []segment, depth int) ([]segment, error) {
	var flat []segment
	for _, part := range parts {
		if !part.Nested || part.Range != "" || depth == maxNesting {
			flat = append(flat, part)
			continue
		}
		inner, err := a.manifest(ctx, part.name())
		if err == nil {
			inner, err = a.flatten(ctx, inner, depth+1)
		}
		if err != nil {
			return nil, err
		}
		if flat = append(flat, inner...); len(flat) > maxSegments {
			return nil, objstore.Fail("read the manifest of", part.name(), nil, "the file has more than %d segments", maxSegments)
		}
	}
	return flat, nil
}

// needs adds every object that the parts are read from, at any depth.
func (a *api) needs(ctx context.Context, parts []segment, into map[objstore.Name]bool) error {
	for _, part := range parts {
		if part.Path == "" || into[part.name()] {
			continue
		}
		if into[part.name()] = true; !part.Nested {
			continue
		}
		inner, err := a.manifest(ctx, part.name())
		if err == nil {
			err = a.needs(ctx, inner, into)
		}
		if err != nil && !errors.Is(err, client.ErrNotFound) {
			return err
		}
	}
	return nil
}

// putManifest makes a static large object. The server checks each segment's
// size and MD5 before it does.
func (a *api) putManifest(ctx context.Context, name objstore.Name, header http.Header, parts []segment) error {
	type entry struct {
		Path  string `json:"path,omitempty"`
		MD5   string `json:"etag,omitempty"`
		Size  int64  `json:"size_bytes,omitempty"`
		Range string `json:"range,omitempty"`
		Data  string `json:"data,omitempty"`
	}
	entries := make([]entry, len(parts))
	for i, p := range parts {
		entries[i] = entry{p.Path, p.MD5, p.Size, p.Range, p.Data}
	}
	_, err := a.call(objstore.AllowJoin(ctx, len(parts)), objstore.Request{
		Op: "join", Method: http.MethodPut, Name: name, Query: url.Values{"multipart-manifest": {"put"}}, Header: header, Body: new(jsonSource(entries)),
	})
	return err
}

// Check implements [client.Checker], by the MD5 of the object or of each segment.
func (s *Store) Check(ctx context.Context, path string, entry client.Entry) (client.Check, error) {
	o, parts, err := s.content(ctx, "check", path, entry)
	if err != nil {
		return nil, err
	}
	sizes, sums := make([]int64, len(parts)), make([]string, len(parts))
	for i, part := range parts {
		if !part.whole() {
			return nil, objstore.Unvouched(o.name)
		}
		sizes[i], sums[i] = part.Size, part.MD5
	}
	if !o.segmented() {
		parts = nil
	}
	return witness{objstore.CheckSums(o.name, sizes, sums), s.api, parts}, nil
}

// content returns the objects that a file's bytes are in: its segments that
// are not empty, or itself. The file must still be as entry describes it.
func (s *Store) content(ctx context.Context, op, path string, entry client.Entry) (object, []segment, error) {
	name, err := objstore.ParseFile(op, path)
	if err != nil {
		return object{}, nil, err
	}
	o, err := s.file(ctx, op, path)
	switch {
	case err != nil:
		return o, nil, err
	case o.Kind == client.Special:
		return o, nil, objstore.Fail(op, name, client.ErrNotFound, "this link leads to no file that can be read")
	case cmp.Or(entry.Version, o.Version) != o.Version:
		return o, nil, objstore.Changed(op, name)
	case !o.segmented():
		return o, []segment{{Path: name.Path(), MD5: strings.ToLower(o.etag()), Size: o.Size}}, nil
	}
	parts, err := s.api.segments(ctx, o)
	if err == nil && o.dynamic() && totalSize(parts) != o.Size {
		err = objstore.Fail(op, name, client.ErrTemporary, "the server's lists of this file's segments disagree")
	}
	if err == nil {
		parts, err = s.api.flatten(ctx, parts, 0)
	}
	return o, slices.DeleteFunc(parts, func(part segment) bool { return part.Size == 0 && part.Data == "" }), err
}
