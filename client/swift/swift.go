// Package swift is a [client.Store] for OpenStack Swift, with Keystone v3,
// Rackspace and v1 logins. The first segment of a path is the container.
package swift

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/httpx"
)

// Config says how to log in.
type Config struct {
	URL  string // of the identity service
	Auth Auth

	// Secret returns the password, API key or application credential's secret.
	// It is called for each login.
	Secret func(ctx context.Context) (string, error)
	// Refused, if set, is called when the secret may have been the reason for a refusal.
	Refused func()
	// AskAgain, if set, reports after a refusal whether Secret may now give another.
	AskAgain func() bool

	Region   string // "" takes the account's default, or the only one
	Internal bool   // use the catalog's internal address
	CAFile   string // PEM certificates to trust besides the system's
	Tokens   TokenCache

	StorageURL string // if set, in place of the address that the login gives
}

// TokenCache keeps a login between runs. Its value is a secret.
type TokenCache interface {
	Load() []byte // nil if there is none
	Save(value []byte)
}

// Store is one Swift account. Its listings leave out the containers and the
// folder that hold only segments.
type Store struct {
	shared
	api   *api
	usage *usage
	joins objstore.Joins

	lastOpen     atomic.Pointer[sighting]
	uploadsAsked atomic.Int64 // when the last list of uploads began, in Unix nanoseconds
	containers   sync.Map     // a container's name to its settings
}

// shared is embedded under this name, so that it adds its methods and no field to the API.
type shared = objstore.Store

var _ interface {
	objstore.BackEnd
	client.Renamer
} = (*Store)(nil)

// New checks config and returns a Store, which logs in when it is first used.
func New(config Config) (*Store, error) {
	endpoint, err := httpx.ParseEndpoint(config.URL)
	if err != nil {
		return nil, err
	}
	if config.Auth == nil || config.Secret == nil {
		return nil, errors.New("a Swift login needs Auth and Secret")
	}
	if err := config.Auth.check(); err != nil {
		return nil, err
	}
	transport, err := httpx.NewTransport(httpx.Options{CAFile: config.CAFile})
	if err != nil {
		return nil, err
	}
	a := &api{Transport: transport, identity: &identity{Config: config, endpoint: endpoint, transport: transport}}
	a.session = objstore.NewSession(a.identity.login)
	return &Store{api: a, shared: objstore.NewStore(a, meta), usage: newUsage(a)}, nil
}

// Put implements [client.Store].
func (s *Store) Put(ctx context.Context, path string, src client.Source) (client.Entry, error) {
	name, err := objstore.ParseFile("upload", path)
	if err != nil {
		return client.Entry{}, err
	}
	header := meta.Headers(objstore.Stamp{ModTime: src.ModTime, Size: src.Size, SHA256: src.SHA256, ETag: src.MD5, ContentType: src.ContentType})
	put := func() error { return s.api.putVerified(ctx, name, header, src) }
	if src.Replace {
		err = s.replace(ctx, "upload", name, put)
	} else {
		header.Set("If-None-Match", "*")
		err = put()
	}
	if err != nil {
		return client.Entry{}, err
	}
	return meta.Entry(name, src.Size, header, false), nil
}

// Ping implements [client.Pinger]. It logs in anew, whatever is cached.
func (s *Store) Ping(ctx context.Context) ([]string, error) {
	grant, err := s.api.session.Replace(ctx, s.api.identity.loginAnew)
	if err != nil {
		return nil, err
	}
	steps := []string{"logged in at " + s.api.identity.endpoint.Host}
	if !grant.Expires.IsZero() {
		steps[0] += ", until " + grant.Expires.Local().Format(time.DateTime)
	}
	steps = append(steps, "the storage is at "+grant.Value.StorageURL)
	rows, err := s.api.list(ctx, objstore.Name{}, listing{limit: 1})
	if errors.Is(err, client.ErrDenied) {
		return append(steps, "this login may not list the containers, so open one by its name"), nil
	} else if err != nil {
		return steps, err
	}
	if len(rows) == 0 {
		return append(steps, "listed the account, which has no containers yet"), nil
	}
	return append(steps, "listed the containers"), nil
}

// SetModTime implements [client.TimeSetter].
func (s *Store) SetModTime(ctx context.Context, path string, modTime time.Time) error {
	return s.update(ctx, "set the time of", path, func(o object, header http.Header) {
		meta.Apply(header, objstore.Stamp{ModTime: modTime, Size: o.Size, SHA256: o.SHA256, ETag: o.etag()})
	})
}

// SetContentType implements [client.TypeSetter].
func (s *Store) SetContentType(ctx context.Context, path, contentType string) error {
	if err := objstore.ValidType(objstore.Split(path), contentType); err != nil {
		return err
	}
	return s.update(ctx, "set the type of", path, func(o object, header http.Header) {
		meta.Apply(header, o.stamp())
		header.Set("Content-Type", contentType)
	})
}

// update repeats what it does not change, because a POST drops the rest: even
// the header that makes an object a dynamic manifest.
func (s *Store) update(ctx context.Context, op, path string, change func(object, http.Header)) error {
	o, err := s.file(ctx, op, path)
	if err != nil {
		return err
	}
	if o.Link {
		return objstore.Fail(op, o.name, client.ErrUnsupported, "this is a link; change the file that it leads to")
	}
	header := o.kept(dynamicHeader, expiryHeader)
	change(o, header)
	_, err = s.api.call(ctx, objstore.Request{Op: op, Method: http.MethodPost, Name: o.name, Header: header})
	return err
}

func (s *Store) file(ctx context.Context, op, path string) (object, error) {
	return objstore.File(ctx, s.shared, s.api.head, op, path)
}

func refused(format string, args ...any) *client.Error {
	return &client.Error{Op: "log in", Kind: client.ErrLogin, Reason: fmt.Sprintf(format, args...)}
}
