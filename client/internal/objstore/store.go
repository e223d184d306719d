package objstore

import (
	"context"
	"errors"
	"io"
	"net/http"

	"ferry/client"
	"ferry/internal/httpx"
)

// Protocol is what Swift and S3 each do in their own way. They have keys and no folders.
type Protocol interface {
	// Send returns a successful response with its body unread.
	Send(ctx context.Context, r Request) (*http.Response, error)
	// Containers lists the top level.
	Containers(ctx context.Context, cookie string) (client.Page, error)
	// Rows lists the keys that start with prefix, folded at the next slash.
	// A limit of zero leaves the size of the page to the server.
	Rows(ctx context.Context, prefix Name, cookie string, limit int) (rows []Row, next string, err error)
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
type Store struct{ api Protocol }

// NewStore returns the Store of a protocol.
func NewStore(api Protocol) Store { return Store{api} }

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
	resp, err := s.api.Send(ctx, r) //nolint:bodyclose // the caller or Range closes it
	if errors.Is(err, ErrRange) {
		return http.NoBody, nil
	} else if err != nil {
		return nil, err
	}
	body, err := httpx.Range(resp, offset, length)
	return body, r.Wrap(err)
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
