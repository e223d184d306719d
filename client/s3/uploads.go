package s3

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"

	"ferry/client"
	"ferry/client/internal/objstore"
)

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
