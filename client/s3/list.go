package s3

import (
	"context"
	"encoding/xml"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"ferry/client"
	"ferry/internal/objstore"
)

// timestamp is zero if the server's is missing or malformed.
type timestamp struct{ time.Time }

func (t *timestamp) UnmarshalText(text []byte) error {
	t.Time, _ = time.Parse(time.RFC3339Nano, string(text))
	return nil
}

// Containers implements [objstore.Flat].
func (a *api) Containers(ctx context.Context, cookie string) (client.Page, error) {
	type result struct {
		XMLName           xml.Name `xml:"ListAllMyBucketsResult"`
		Names             []string `xml:"Buckets>Bucket>Name"`
		ContinuationToken string
	}
	r := objstore.Request{Op: "list", Method: http.MethodGet}
	if cookie != "" {
		r.Query = url.Values{"continuation-token": {cookie}}
	}
	buckets, err := fetch[result](ctx, a, r)
	page := client.Page{Next: buckets.ContinuationToken}
	for _, name := range buckets.Names {
		page.Entries = append(page.Entries, objstore.Folder(name))
	}
	return page, err
}

type keyList struct {
	XMLName               xml.Name `xml:"ListBucketResult"`
	EncodingType          string
	IsTruncated           bool
	NextContinuationToken string
	Contents              []struct {
		Key          string
		Size         int64
		ETag         string
		LastModified timestamp
	}
	Prefixes []string `xml:"CommonPrefixes>Prefix"`
}

func (a *api) listKeys(ctx context.Context, prefix objstore.Name, cookie string, limit int) (keyList, error) {
	query := url.Values{"list-type": {"2"}, "delimiter": {"/"}, "encoding-type": {"url"}, "prefix": {prefix.Key}}
	if cookie != "" {
		query.Set("continuation-token", cookie)
	}
	if limit > 0 {
		query.Set("max-keys", strconv.Itoa(limit))
	}
	list, err := fetch[keyList](ctx, a, objstore.Request{Op: "list", Method: http.MethodGet, Name: prefix.With(""), Query: query})
	if err == nil && list.IsTruncated && list.NextContinuationToken == "" {
		err = objstore.Fail("list", prefix, nil, "the server does not say where its listing goes on, so it is incomplete")
	}
	return list, err
}

// Rows implements [objstore.Flat].
func (a *api) Rows(ctx context.Context, prefix objstore.Name, cookie string, limit int) (rows []objstore.Row, next string, err error) {
	list, err := a.listKeys(ctx, prefix, cookie, limit)
	if err != nil {
		return nil, "", err
	}
	for _, o := range list.Contents {
		rows = append(rows, objstore.Row{Key: decodeKey(list.EncodingType, o.Key), Size: o.Size, Uploaded: o.LastModified.Time})
	}
	for _, folder := range list.Prefixes {
		rows = append(rows, objstore.Row{Key: decodeKey(list.EncodingType, folder)})
	}
	if list.IsTruncated {
		next = list.NextContinuationToken
	}
	return rows, next, nil
}

// decodeKey undoes the encoding that lets XML carry any key, if the server used it.
func decodeKey(encoding, key string) string {
	if decoded, err := url.QueryUnescape(key); err == nil && strings.EqualFold(encoding, "url") {
		return decoded
	}
	return key
}
