// Package s3 is a [client.Store] for Amazon S3 and the servers that speak its
// protocol. The first segment of a path is the bucket.
package s3

import (
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"mime"
	"net/http"
	"net/url"
	"path"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/dustin/go-humanize/english"
	"github.com/minio/minio-go/v7/pkg/signer"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/base/notice"
	"ferry/internal/httpx"
)

const maxLinkLife = 7 * 24 * time.Hour

// Config says where the server is and how to sign requests.
type Config struct {
	URL    string // "" is Amazon S3
	Region string // "" is us-east-1, or whichever the server names
	CAFile string // PEM certificates to trust besides the system's

	Anonymous    bool   // requests are not signed, and Keys is not needed
	VirtualHost  bool   // the bucket is part of the host's name, not of the path
	StorageClass string // of new objects; "" is the bucket's default
	Encryption   string // of new objects: "AES256", "aws:kms" or "aws:kms:dsse"; "" is the bucket's default
	KMSKey       string // the key of "aws:kms"

	// Keys is called at the first request, and again when the server rejects them.
	Keys func(ctx context.Context) (Keys, error)
	// Refused, if set, is called when the server has rejected the keys twice.
	Refused func()
}

// Keys sign requests.
type Keys struct {
	ID           string
	Secret       string
	SessionToken string // only with temporary keys
	// Expires, if set, is when Config.Keys is to be asked again.
	Expires time.Time
}

// Store is the buckets that one pair of keys reaches.
type Store struct {
	shared
	api *api

	joins         objstore.Joins
	opaqueUploads sync.Map // client.UploadID to the *sync.Map of its parts' ETags, where those are not MD5s
}

// shared is embedded under this name, so that it adds its methods and no field to the API.
type shared = objstore.Store

var _ objstore.BackEnd = (*Store)(nil)

// New checks config and returns a Store. It makes no request.
func New(config Config) (*Store, error) {
	if config.Anonymous {
		config.Keys = nil
	} else if config.Keys == nil {
		return nil, errors.New("an S3 login needs Keys")
	}
	defaults, err := newDefaults(config)
	if err != nil {
		return nil, err
	}
	site, err := newSite(config.URL, config.Region, config.VirtualHost)
	if err != nil {
		return nil, err
	}
	transport, err := httpx.NewTransport(httpx.Options{CAFile: config.CAFile})
	if err != nil {
		return nil, err
	}
	a := &api{site: site, Transport: transport, keys: config.Keys, refused: config.Refused, defaults: defaults}
	a.session = objstore.NewSession(func(ctx context.Context, _ Keys) (objstore.Grant[Keys], error) { return a.login(ctx) })
	return &Store{api: a, shared: objstore.NewStore(a, meta)}, nil
}

// Mkdir implements [client.Store].
func (s *Store) Mkdir(ctx context.Context, path string) error {
	if bucket := objstore.Split(path).With(""); bucket.Container != "" && !validBucket(bucket.Container) {
		return badBucket("mkdir", bucket)
	}
	return s.shared.Mkdir(ctx, path)
}

// Put implements [client.Store].
func (s *Store) Put(ctx context.Context, path string, src client.Source) (client.Entry, error) {
	name, err := s.api.target(ctx, "upload", path)
	if err != nil {
		return client.Entry{}, err
	}
	header := s.newHeaders(name, objstore.Stamp{ModTime: src.ModTime, Size: src.Size, SHA256: src.SHA256, ETag: src.MD5, ContentType: src.ContentType})
	if src.Replace && src.Size > 0 && s.api.rclone.Load() { // where a PUT that fails takes the old file with it
		return s.putAsPart(ctx, name, header, src)
	}
	reply, err := s.api.put(ctx, objstore.Request{Op: "upload", Name: name, Header: header}, src)
	if err != nil {
		return client.Entry{}, err
	}
	header.Set("Etag", objstore.ETag(reply))
	s.api.defaults.tellIfPlain(ctx, name, reply)
	return meta.Entry(name, src.Size, header, true), s.api.wantListed(ctx, "upload", name)
}

// putAsPart has the server check all of the content before it touches the old file.
func (s *Store) putAsPart(ctx context.Context, name objstore.Name, header http.Header, src client.Source) (entry client.Entry, err error) {
	upload, _, err := s.begin(ctx, name, header)
	if err != nil {
		return entry, err
	}
	if err = s.PutPiece(ctx, upload, 1, src); err == nil {
		whole := client.Piece{Number: 1, Size: src.Size, Sum: src.MD5}
		entry, err = s.Finish(ctx, upload, client.Manifest{Size: src.Size, ModTime: src.ModTime, SHA256: src.SHA256, Pieces: []client.Piece{whole}})
	}
	if err != nil {
		objstore.Discard(ctx, s, upload)
	}
	return entry, err
}

func (s *Store) newHeaders(name objstore.Name, stamp objstore.Stamp) http.Header {
	header := meta.Headers(stamp)
	s.api.defaults.encrypt(header)
	setGiven(header, classHeader, s.api.defaults.class)
	header.Set("Content-Type", cmp.Or(stamp.ContentType, mime.TypeByExtension(path.Ext(name.Key)), "application/octet-stream"))
	return header
}

// Remove implements [client.Store].
func (s *Store) Remove(ctx context.Context, path string) error {
	name, err := objstore.Parse("remove", path)
	if err != nil {
		return err
	}
	if name.Key != "" {
		// S3 does not say whether a deleted object was there.
		o, err := s.api.head(ctx, name)
		if errors.Is(err, client.ErrDenied) {
			o.Entry, err = s.Stat(ctx, path)
		}
		if err == nil && !o.IsDir() {
			return s.api.Delete(ctx, name)
		} else if objstore.Ignore(err, client.ErrNotFound) != nil {
			return err
		}
	}
	return objstore.RemoveFolder(ctx, s.shared, name)
}

func (s *Store) file(ctx context.Context, op, path string) (object, error) {
	return objstore.File(ctx, s.shared, s.api.head, op, path)
}

// Share implements [client.Sharer] with a presigned URL.
func (s *Store) Share(ctx context.Context, path string, validFor time.Duration) (string, error) {
	if validFor < time.Second || validFor > maxLinkLife {
		return "", objstore.Fail("share", objstore.Split(path), nil, "an S3 link lasts between a second and 7 days")
	}
	o, err := s.file(ctx, "share", path)
	if err != nil {
		return "", err
	}
	keys, err := s.api.session.Value(ctx)
	if err != nil {
		return "", err
	}
	if !keys.Expires.IsZero() && time.Until(keys.Expires) < validFor {
		notice.Tell(ctx, "the link ends when its temporary keys do, at %s", keys.Expires.Local().Format(time.DateTime))
	}
	address, region := s.api.site.locate(o.name)
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return "", err
	}
	return signer.PreSignV4(*req, keys.ID, keys.Secret, keys.SessionToken, region, int64(validFor/time.Second)).URL.String(), nil
}

// Ping implements [client.Pinger].
func (s *Store) Ping(ctx context.Context) ([]string, error) {
	if _, err := s.api.session.Replace(ctx, s.api.login); err != nil {
		return nil, err
	}
	steps, reached := []string{"found the keys"}, "logged in at "
	if s.api.keys == nil {
		steps, reached = nil, "reached, without keys, "
	}
	address, _ := s.api.site.locate(objstore.Name{})
	page, err := s.api.Containers(ctx, "")
	// S3 judges the signature before the rights, so this refusal proves the keys.
	if failure, ok := errors.AsType[*client.Error](err); ok && failure.Code == "AccessDenied" {
		return append(steps, reached+address, "may not list the buckets, so paths must name one"), nil
	} else if err != nil {
		return steps, err
	}
	return append(steps, reached+address, "listed "+english.Plural(len(page.Entries), "bucket", "")), nil
}

// RemoveMany implements [client.BulkRemover].
func (s *Store) RemoveMany(ctx context.Context, files []client.Found) ([]client.Found, error) {
	return objstore.RemoveMany(ctx, files, fitsXML, s.api.deleteMany)
}

// fitsXML reports whether a key surely arrives as itself. One that is trimmed or
// mended on the way would name another object.
func fitsXML(name objstore.Name, _ client.Entry) bool {
	return name.Key == strings.TrimSpace(name.Key) &&
		!strings.ContainsFunc(name.Key, func(r rune) bool { return unicode.IsControl(r) || r == 0xfffe || r == 0xffff })
}

func (a *api) deleteMany(ctx context.Context, bucket objstore.Name, keys []string) (gone []string, err error) {
	type object struct{ Key string }
	type request struct {
		XMLName   xml.Name `xml:"Delete"`
		Namespace string   `xml:"xmlns,attr"`
		Objects   []object `xml:"Object"`
	}
	type result struct {
		Gone []string `xml:"Deleted>Key"`
	}
	body := request{Namespace: namespace}
	for _, key := range keys {
		body.Objects = append(body.Objects, object{key})
	}
	r := withXML(objstore.Request{Op: "remove files in", Method: http.MethodPost, Name: bucket, Query: url.Values{"delete": {""}}}, body)
	deleted, err := fetch[result](objstore.AllowJoin(ctx, len(keys)), a, r)
	if err != nil && !unanswered(ctx, err) && !errors.Is(err, client.ErrLogin) {
		err = objstore.Fail(r.Op, bucket, client.ErrUnsupported, "the server does not let these keys delete many files at once")
	}
	return deleted.Gone, err
}
