package s3

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"

	"ferry/client"
	"ferry/client/internal/objstore"
)

const (
	minPartSize = 5 * mebibyte
	maxPartSize = 5 << 30
	maxParts    = 10_000
)

// Limits implements [client.Multipart]. Other servers than Amazon's do not tell
// theirs, and Swift's S3 API takes only 1,000 parts.
func (s *Store) Limits(context.Context) (client.Limits, error) { return s.limits(), nil }

func (s *Store) limits() client.Limits {
	limits := client.Limits{MinPieceSize: minPartSize, MaxPieceSize: maxPartSize, MaxPieces: 1000, MaxPutSize: maxPartSize}
	if s.api.site.amazon() {
		limits.MaxPieces = maxParts
	}
	limits.MaxFileSize = limits.MaxPieceSize * int64(limits.MaxPieces)
	return limits
}

// Begin implements [client.Multipart]. S3 fixes an object's metadata here, so a
// SHA-256 that is known only later is not kept.
func (s *Store) Begin(ctx context.Context, path string, file client.Manifest) (client.UploadID, error) {
	name, err := s.api.target(ctx, "upload", path)
	if err != nil {
		return client.UploadID{}, err
	}
	header := s.newHeaders(name, objstore.Stamp{ModTime: file.ModTime, Size: file.Size, SHA256: file.SHA256, ETag: objstore.AnyETag, ContentType: file.ContentType})
	header.Set(partSizeHeader, strconv.FormatInt(file.PieceSize, 10))
	upload, _, err := s.begin(ctx, name, header)
	return upload, err
}

func (s *Store) begin(ctx context.Context, name objstore.Name, header http.Header) (client.UploadID, http.Header, error) {
	type result struct {
		ID string `xml:"UploadId"`
	}
	r := objstore.Request{Op: "upload", Method: http.MethodPost, Name: name, Query: url.Values{"uploads": {""}}, Header: header}
	reply, err := s.api.call(ctx, r)
	if err != nil {
		return client.UploadID{}, nil, err
	}
	begun, _ := decode[result](reply.Body)
	if begun.ID == "" {
		return client.UploadID{}, nil, notS3(r)
	}
	return client.UploadID{Path: name.Path(), ID: begun.ID}, reply.Header, nil
}

// about returns a request that concerns an upload. Without an id, it would
// concern the object, so an empty one is replaced by one that no upload has.
func about(op, method string, upload client.UploadID) objstore.Request {
	upload.ID = cmp.Or(upload.ID, "none")
	return objstore.Request{Op: op, Method: method, Name: objstore.Split(upload.Path), Query: url.Values{"uploadId": {upload.ID}}, Header: http.Header{}}
}

func aboutPart(verb string, upload client.UploadID, number int) objstore.Request {
	r := about(fmt.Sprintf("%s piece %d of", verb, number), http.MethodPut, upload)
	r.Query.Set("partNumber", strconv.Itoa(number))
	return r
}

// PutPiece implements [client.Multipart].
func (s *Store) PutPiece(ctx context.Context, upload client.UploadID, number int, src client.Source) error {
	reply, err := s.api.putVerified(ctx, aboutPart("upload", upload, number), src)
	if err == nil && etagOf(reply) != src.MD5 {
		etags, _ := s.opaqueUploads.LoadOrStore(upload, &sync.Map{})
		etags.(*sync.Map).Store(number, reply.Get("Etag"))
	}
	return err
}

type part struct {
	Number int    `xml:"PartNumber"`
	ETag   string `xml:"ETag"`
	Size   int64  `xml:"Size,omitempty"`
}

func (p part) sum() string { return strings.ToLower(objstore.Unquote(p.ETag)) }

func (s *Store) parts(ctx context.Context, upload client.UploadID) ([]part, error) {
	type result struct {
		IsTruncated bool
		Next        int    `xml:"NextPartNumberMarker"`
		Parts       []part `xml:"Part"`
	}
	r, held := about("list the pieces of", http.MethodGet, upload), map[int]part{}
	for marker := 0; ; {
		page, err := fetch[result](ctx, s.api, r)
		if err != nil {
			return nil, err
		}
		for _, p := range page.Parts {
			held[p.Number] = p
		}
		if !page.IsTruncated {
			return slices.SortedFunc(maps.Values(held), func(a, b part) int { return a.Number - b.Number }), nil
		}
		if page.Next <= marker || page.Next > maxParts || len(held) > maxParts {
			return nil, objstore.Fail(r.Op, r.Name, nil, "the server repeats a page, so the listing is incomplete")
		}
		marker = page.Next
		r.Query.Set("part-number-marker", strconv.Itoa(marker))
	}
}

func (s *Store) asPieces(upload client.UploadID, parts []part) []client.Piece {
	_, opaque := s.opaqueUploads.Load(upload)
	pieces := make([]client.Piece, len(parts))
	for i, p := range parts {
		if pieces[i] = (client.Piece{Number: p.Number, Size: p.Size}); !opaque && objstore.IsMD5(p.sum()) {
			pieces[i].Sum = p.sum()
		}
	}
	return pieces
}

// Pieces implements [client.Multipart]. It answers [client.ErrUnsupported] to
// keys that may not list them.
func (s *Store) Pieces(ctx context.Context, upload client.UploadID) ([]client.Piece, error) {
	parts, err := s.parts(ctx, upload)
	if errors.Is(err, client.ErrDenied) {
		err = objstore.Fail("list the pieces of", objstore.Split(upload.Path), client.ErrUnsupported, "these keys may not do that")
	}
	return s.asPieces(upload, parts), err
}

// partsToJoin returns the parts that make up the file. Without the server's
// list they are named as they were sent, and the server refuses any that differs.
func (s *Store) partsToJoin(ctx context.Context, upload client.UploadID, want []client.Piece) ([]part, error) {
	name := objstore.Split(upload.Path)
	parts, err := s.parts(ctx, upload)
	switch {
	case err == nil && len(parts) == 0: // as SeaweedFS lists an upload that has ended
		return nil, objstore.Fail("upload", name, client.ErrNotFound, "the upload is not on the server")
	case err == nil:
		return parts[:min(len(parts), len(want))], wantHeld(name, s.asPieces(upload, parts), want)
	case objstore.Ignore(err, client.ErrDenied, client.ErrUnsupported) != nil:
		return nil, err
	}
	etags, _ := s.opaqueUploads.LoadOrStore(upload, &sync.Map{})
	for _, piece := range want {
		etag, _ := etags.(*sync.Map).LoadOrStore(piece.Number, strconv.Quote(piece.Sum))
		parts = append(parts, part{Number: piece.Number, ETag: etag.(string)})
	}
	return parts, nil
}

type uploadList struct {
	EncodingType string
	IsTruncated  bool
	Uploads      []struct {
		Key       string
		ID        string `xml:"UploadId"`
		Initiated timestamp
	} `xml:"Upload"`
}

// Uploads implements [client.Multipart]. S3 lists uploads bucket by bucket, so
// the cookie holds a bucket and the markers within it.
func (s *Store) Uploads(ctx context.Context, cookie string) (client.UploadPage, error) {
	query, err := url.ParseQuery(cookie)
	if err != nil {
		return client.UploadPage{}, err
	}
	var buckets []string
	for entry, err := range client.Entries(ctx, s, "/") {
		if err != nil {
			return client.UploadPage{}, err
		}
		if entry.Name >= query.Get("bucket") {
			buckets = append(buckets, entry.Name)
		}
	}
	slices.Sort(buckets)
	for i, bucket := range buckets {
		if bucket != query.Get("bucket") {
			query = url.Values{}
		}
		uploads, next, err := s.bucketUploads(ctx, bucket, query)
		if objstore.Ignore(err, client.ErrDenied, client.ErrNotFound, client.ErrUnsupported) != nil {
			return client.UploadPage{}, err
		}
		if next == nil && i+1 < len(buckets) {
			next = url.Values{"bucket": {buckets[i+1]}}
		}
		if len(uploads) > 0 {
			uploads, err := s.measure(ctx, uploads)
			return client.UploadPage{Uploads: uploads, Next: next.Encode()}, err
		}
	}
	return client.UploadPage{}, nil
}

func (s *Store) bucketUploads(ctx context.Context, bucket string, markers url.Values) (uploads []client.Upload, next url.Values, err error) {
	r := objstore.Request{Op: "list the uploads of", Method: http.MethodGet, Name: objstore.Name{Container: bucket}}
	r.Query = url.Values{"uploads": {""}, "encoding-type": {"url"}}
	if markers.Has("key") {
		r.Query.Set("key-marker", markers.Get("key"))
		r.Query.Set("upload-id-marker", markers.Get("id"))
	}
	list, err := fetch[uploadList](ctx, s.api, r)
	for _, u := range list.Uploads {
		name := r.Name.With(decodeKey(list.EncodingType, u.Key))
		uploads = append(uploads, client.Upload{UploadID: client.UploadID{Path: name.Path(), ID: u.ID}, State: "UPLOADING", Created: u.Initiated.Time})
		if list.IsTruncated {
			next = url.Values{"bucket": {bucket}, "key": {name.Key}, "id": {u.ID}}
		}
	}
	return uploads, next, err
}

// measure counts the pieces of uploads, and drops those that have just ended.
func (s *Store) measure(ctx context.Context, uploads []client.Upload) ([]client.Upload, error) {
	err := objstore.Each(ctx, uploads, func(ctx context.Context, i int, upload client.Upload) error {
		pieces, err := s.Pieces(ctx, upload.UploadID)
		uploads[i].Pieces, uploads[i].Bytes = len(pieces), objstore.TotalSize(pieces)
		if errors.Is(err, client.ErrNotFound) {
			uploads[i].Phase = client.Finished
		}
		return objstore.Ignore(err, client.ErrNotFound, client.ErrUnsupported)
	})
	return slices.DeleteFunc(uploads, func(u client.Upload) bool { return u.Phase == client.Finished }), err
}
