package s3

import (
	"context"
	"encoding/xml"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"unicode"

	"ferry/client"
	"ferry/client/internal/objstore"
)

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
