package s3

import (
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"ferry/client"
	"ferry/client/internal/objstore"
)

const (
	// afterKey starts the cookie of a server that gives no token to go on with.
	afterKey = "\x00"
	// With more empty objects than this in a folder's page, they are taken for files.
	mostLoneMarkers = 50
)

// timestamp is zero if the server's is missing or malformed.
type timestamp struct{ time.Time }

func (t *timestamp) UnmarshalText(text []byte) error {
	t.Time, _ = time.Parse(time.RFC3339Nano, string(text))
	return nil
}

// Containers implements [objstore.Protocol].
func (a *api) Containers(ctx context.Context, cookie string) (client.Page, error) {
	type result struct {
		XMLName           xml.Name
		Names             []string `xml:"Buckets>Bucket>Name"`
		ContinuationToken string
	}
	r := objstore.Request{Op: "list", Method: http.MethodGet}
	if cookie != "" {
		r.Query = url.Values{"continuation-token": {cookie}}
	}
	buckets, err := fetch[result](ctx, a, r)
	if err == nil && len(buckets.Names) == 0 && !strings.Contains(buckets.XMLName.Local, "Buckets") {
		err = notS3(r)
	}
	page := client.Page{Next: buckets.ContinuationToken}
	for _, name := range buckets.Names {
		page.Entries = append(page.Entries, objstore.Folder(name))
	}
	return page, err
}

type keyList struct {
	XMLName               xml.Name
	EncodingType          string
	IsTruncated           *bool
	NextContinuationToken string
	NextMarker            string
	Contents              []struct {
		Key          string
		Size         int64
		ETag         string
		LastModified timestamp
	}
	Prefixes []string `xml:"CommonPrefixes>Prefix"`

	header http.Header
	rows   []objstore.Row
	next   string
}

func (l keyList) etagOf(key string) (etag string, found bool) {
	for i, o := range l.Contents {
		if l.rows[i].Key == key {
			return strings.ToLower(objstore.Unquote(o.ETag)), true
		}
	}
	return "", false
}

func listQuery(prefix string, l objstore.Listing) url.Values {
	query := url.Values{"list-type": {"2"}, "encoding-type": {"url"}, "prefix": {prefix}}
	if key, ok := strings.CutPrefix(l.Cookie, afterKey); ok {
		query.Set("marker", key)
		query.Del("list-type")
	} else if l.Cookie != "" {
		query.Set("continuation-token", l.Cookie)
	}
	if l.Limit > 0 {
		query.Set("max-keys", strconv.Itoa(l.Limit))
	}
	if l.Folded {
		query.Set("delimiter", "/")
	}
	return query
}

func (a *api) listKeys(ctx context.Context, prefix objstore.Name, l objstore.Listing) (keyList, error) {
	r := objstore.Request{Op: "list", Method: http.MethodGet, Name: prefix.With(""), Query: listQuery(prefix.Key, l)}
	reply, err := a.call(ctx, r)
	if err != nil {
		return keyList{}, err
	}
	list, ok := decode[keyList](reply.Body)
	// Any other document would pass for an empty folder.
	if !ok || list.IsTruncated == nil && len(list.Contents)+len(list.Prefixes) == 0 && !strings.HasPrefix(list.XMLName.Local, "ListBucketResult") {
		return keyList{}, notS3(r)
	}
	list.header = reply.Header
	swift, rclone := isSwift(reply.Header), isRclone(reply.Header)
	for _, o := range list.Contents {
		row := objstore.Row{Key: decodeKey(list.EncodingType, o.Key), Size: o.Size, ModTime: o.LastModified.Time}
		if o.Size > 0 || !swift { // which lists a dynamic large object as an empty one
			row.ETag = o.ETag
		}
		if !rclone { // which gives the file's own time
			row.Uploaded = row.ModTime
		}
		list.rows = append(list.rows, row)
	}
	for _, folder := range list.Prefixes {
		list.rows = append(list.rows, objstore.Row{Key: decodeKey(list.EncodingType, folder)})
	}
	if list.IsTruncated == nil || !*list.IsTruncated {
		return list, nil
	}
	if list.next = list.NextContinuationToken; list.next == "" {
		var last string
		for _, row := range list.rows {
			last = max(last, row.Key)
		}
		if list.next = afterKey + cmp.Or(decodeKey(list.EncodingType, list.NextMarker), last); list.next == afterKey {
			return keyList{}, objstore.Fail("list", prefix, nil, "the server does not say where its listing goes on, so it is incomplete")
		}
	}
	return list, nil
}

// Rows implements [objstore.Protocol].
func (a *api) Rows(ctx context.Context, prefix objstore.Name, l objstore.Listing) (rows []objstore.Row, next string, err error) {
	list, err := a.listKeys(ctx, prefix, l)
	if err != nil {
		return nil, "", err
	}
	files, folders := slices.Clip(list.rows[:len(list.Contents)]), list.rows[len(list.Contents):]
	if folders, err = a.withoutGhosts(ctx, prefix, folders, list.header); err != nil {
		return nil, "", err
	}
	if !l.Folded {
		return files, list.next, a.findMarkers(ctx, prefix, files, prefixesOf(files))
	}
	isPrefix := prefixesOf(folders)
	err = a.findMarkers(ctx, prefix, files, isPrefix)
	files = slices.DeleteFunc(files, func(file objstore.Row) bool { return file.Key != prefix.Key && isPrefix[file.Key] })
	return append(files, folders...), list.next, err
}

// withoutGhosts drops the folders that hold only deleted files, which MinIO
// goes on listing in a bucket that keeps versions, and SeaweedFS until it tidies up.
func (a *api) withoutGhosts(ctx context.Context, bucket objstore.Name, folders []objstore.Row, reply http.Header) ([]objstore.Row, error) {
	if len(folders) == 0 || a.site.amazon() || isSwift(reply) {
		return folders, nil
	}
	if haunted, err := a.mayListGhosts(ctx, bucket.With(""), isMinIO(reply)); err != nil || !haunted && !isSeaweed(reply) {
		return folders, err
	}
	err := objstore.Each(ctx, folders, func(ctx context.Context, i int, folder objstore.Row) error {
		list, err := a.listKeys(ctx, bucket.With(folder.Key), objstore.Listing{Limit: 1})
		if err == nil && len(list.rows) == 0 && list.next == "" {
			folders[i].Key = ""
		}
		return objstore.Ignore(err, client.ErrDenied)
	})
	return slices.DeleteFunc(folders, func(folder objstore.Row) bool { return folder.Key == "" }), err
}

func (a *api) mayListGhosts(ctx context.Context, bucket objstore.Name, ifUntold bool) (bool, error) {
	if may, known := a.ghosts.Load(bucket); known {
		return may.(bool), nil
	}
	type versioning struct{ Status string }
	state, err := objstore.Share(ctx, &a.asking, bucket.Container, func() (versioning, error) {
		return fetch[versioning](ctx, a, objstore.Request{Op: "list", Method: http.MethodGet, Name: bucket, Query: url.Values{"versioning": {""}}})
	})
	if unanswered(ctx, err) {
		return false, err
	}
	may := state.Status != "" || err != nil && ifUntold
	a.ghosts.Store(bucket, may)
	return may, nil
}

// unanswered tells a question that went astray from one that the server will not answer.
func unanswered(ctx context.Context, err error) bool {
	failure, _ := errors.AsType[*client.Error](err)
	crashed := failure != nil && (failure.Code == "HTTP 500" || failure.Code == "InternalError")
	return err != nil && (ctx.Err() != nil || errors.Is(err, client.ErrTemporary) && !crashed)
}

// prefixesOf returns the folders that the rows are, or are in.
func prefixesOf(rows []objstore.Row) map[string]bool {
	prefixes := map[string]bool{}
	for _, row := range rows {
		for dir, _ := path.Split(row.Key); dir != "" && !prefixes[dir]; dir, _ = path.Split(dir[:len(dir)-1]) {
			prefixes[dir] = true
		}
	}
	return prefixes
}

// findMarkers gives a slash to the markers of s3fs, which have none. Only its
// type tells one from an empty file, and that takes a request.
func (a *api) findMarkers(ctx context.Context, bucket objstore.Name, files []objstore.Row, isPrefix map[string]bool) error {
	var suspects []*objstore.Row
	lone := map[string][]*objstore.Row{} // by folder
	for i, file := range files {
		switch dir, name := path.Split(file.Key); {
		case file.Size > 0 || name == "":
		case isPrefix[file.Key+"/"]:
			suspects = append(suspects, &files[i])
		case path.Ext(name) == "":
			lone[dir] = append(lone[dir], &files[i])
		}
	}
	for _, rows := range lone {
		if len(rows) <= mostLoneMarkers {
			suspects = append(suspects, rows...)
		}
	}
	return objstore.Each(ctx, suspects, func(ctx context.Context, _ int, row *objstore.Row) error {
		o, err := a.head(ctx, bucket.With(row.Key))
		if err == nil && o.IsDir() {
			row.Key += "/"
		}
		if unanswered(ctx, err) {
			return err
		}
		return nil
	})
}

// decodeKey undoes the encoding that lets XML carry any key, if the server used it.
func decodeKey(encoding, key string) string {
	if decoded, err := url.QueryUnescape(key); err == nil && strings.EqualFold(encoding, "url") {
		return decoded
	}
	return key
}
