package objstore

import (
	"context"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"

	"ferry/client"
	"ferry/internal/base/pin"
	"ferry/internal/httpx"
)

// Protocol is what Swift and S3 each do in their own way. They have keys and no folders.
type Protocol interface {
	// Send returns a successful response with its body unread.
	Send(ctx context.Context, r Request) (*http.Response, error)
	// Containers lists the top level.
	Containers(ctx context.Context, cookie string) (client.Page, error)
	// Rows lists the keys that start with prefix.
	Rows(ctx context.Context, prefix Name, l Listing) (rows []Row, next string, err error)
	// Get asks for all of an object, and describes it by the response. The size
	// is negative if that does not tell it.
	Get(ctx context.Context, name Name) (client.Entry, *http.Response, error)
	// Head describes a container, or the object with exactly that key.
	Head(ctx context.Context, name Name) (client.Entry, error)
	// Create makes a container, or an empty object of the [FolderType].
	Create(ctx context.Context, name Name) error
	// Delete removes an empty container or an object.
	Delete(ctx context.Context, name Name) error
	CloseIdleConnections()
}

// Store shows a [Protocol] as folders. A folder exists if a key starts with its
// path and a slash; the marker of an empty one is just that. Both back ends embed
// it, so every exported method is part of their API.
type Store struct {
	api  Protocol
	meta Meta
}

// BackEnd is what a Store that embeds this one can do in all.
type BackEnd interface {
	client.Store
	client.Multipart
	client.MD5Store
	client.Checker
	client.Copier
	client.Keeper
	client.Sharer
	client.TimeSetter
	client.TypeSetter
	client.Pinger
	client.TreeLister
	client.Getter
	client.BulkRemover
	client.BadNameRemover
}

// NewStore returns the Store of a protocol.
func NewStore(api Protocol, meta Meta) Store { return Store{api, meta} }

// Close closes idle connections.
func (s Store) Close() error {
	s.api.CloseIdleConnections()
	return nil
}

// VerifiesByMD5 implements [client.MD5Store].
func (Store) VerifiesByMD5() {}

// Facts implements [client.FactTeller].
func (Store) Facts() client.Facts { return client.Facts{ImpliesFolders: true} }

// Restart implements [client.Multipart]. An object store joins at once or not at all.
func (Store) Restart(_ context.Context, upload client.UploadID) error {
	return Fail("restart", Split(upload.Path), client.ErrUnsupported, "an object store has no join to restart; resume or complete the upload")
}

// File returns an object for a call that folders do not support.
func File[O interface{ IsDir() bool }](ctx context.Context, s Store, head func(context.Context, Name) (O, error), op, path string) (none O, err error) {
	name, err := Parse(op, path)
	if err != nil {
		return none, err
	}
	if name.Key != "" {
		if o, err := head(ctx, name); !errors.Is(err, client.ErrNotFound) && !o.IsDir() {
			return o, err
		}
	}
	return none, NotAFile(ctx, s, op, name)
}

// RemoveMany implements [client.BulkRemover] with a protocol's call, which gets
// the keys of the files that fit it and returns those that are gone.
func RemoveMany(
	ctx context.Context, files []client.Found, fits func(Name, client.Entry) bool,
	remove func(ctx context.Context, container Name, keys []string) ([]string, error),
) (left []client.Found, err error) {
	var keys []string
	var container Name
	chosen := map[int]string{}
	for i, file := range files[:min(len(files), client.MaxBulk)] {
		name, err := ParseFile("remove", file.Path())
		if err == nil && file.Kind == client.File && client.ValidName(file.Name) &&
			(len(keys) == 0 || name.With("") == container) && fits(name, file.Entry) {
			container, keys, chosen[i] = name.With(""), append(keys, name.Key), name.Key
		}
	}
	if len(keys) == 0 {
		return files, nil
	}
	gone, err := remove(ctx, container, keys)
	slices.Sort(gone)
	for i, file := range files {
		if _, isGone := slices.BinarySearch(gone, chosen[i]); !isGone || chosen[i] == "" {
			left = append(left, file)
		}
	}
	return left, err
}

// Open implements [client.Store].
func (s Store) Open(ctx context.Context, path string, offset, length int64) (io.ReadCloser, error) {
	name, err := ParseFile("download", path)
	if err != nil {
		return nil, err
	}
	r := Request{Op: "download", Method: http.MethodGet, Name: name, Header: httpx.RangeHeader(offset, length)}
	if length == 0 {
		r.Method, r.Header = http.MethodHead, nil
	}
	pinned := pin.Version(ctx)
	resp, err := s.api.Send(ctx, r)
	switch {
	case errors.Is(err, ErrRange) && pinned != "": // the file may have shrunk, and this reply does not describe it
		return s.Open(ctx, path, 0, 0)
	case errors.Is(err, ErrRange):
		return http.NoBody, nil
	case err != nil:
		return nil, err
	case pinned != "" && s.meta.contradicts(resp.Header, pinned):
		resp.Body.Close()
		return nil, Fail(r.Op, name, client.ErrChanged, "")
	case length == 0:
		return http.NoBody, resp.Body.Close()
	}
	body, err := httpx.Range(resp, offset, length)
	return body, r.Wrap(err)
}

// contradicts reports whether a reply is about another version of its object.
// Some servers leave the ETag or the metadata out of a range.
func (m Meta) contradicts(reply http.Header, version string) bool {
	wantETag, wantMark, _ := strings.Cut(version, " ")
	etag := ETag(reply)
	if etag != "" && wantETag != "" && (etag != wantETag || m.Write(reply) == "") {
		return etag != wantETag
	}
	return m.mark(reply) != "" && m.mark(reply) != wantMark
}

// Get implements [client.Getter].
func (s Store) Get(ctx context.Context, path string) (client.Entry, io.ReadCloser, error) {
	name, err := ParseFile("download", path)
	if err != nil {
		return client.Entry{}, nil, err
	}
	entry, resp, err := s.api.Get(ctx, name)
	if err != nil {
		return client.Entry{}, nil, err
	}
	if entry.Size < 0 || entry.IsDir() || entry.Link {
		resp.Body.Close()
		return client.Entry{}, nil, Fail("download", name, client.ErrUnsupported, "the server's reply does not describe a file")
	}
	return entry, resp.Body, nil
}
