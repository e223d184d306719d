package swift

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"ferry/client"
	"ferry/internal/objstore"
)

// row is a listed container, object or prefix.
type row struct {
	Name        string `json:"name"`
	Subdir      string `json:"subdir"`
	Bytes       int64  `json:"bytes"`
	Hash        string `json:"hash"`
	Modified    string `json:"last_modified"`
	ContentType string `json:"content_type"`
	StaticETag  string `json:"slo_etag"`
	LinkTo      string `json:"symlink_path"`
}

func (r row) key() string { return cmp.Or(r.Name, r.Subdir) }

func (r row) uploaded() time.Time {
	t, _ := time.Parse("2006-01-02T15:04:05", strings.TrimSuffix(r.Modified, "Z")) // zero if the server gives none
	return t
}

type listing struct {
	marker string
	limit  int
	folded bool
}

// list returns one page of the account, or of the keys that start with a
// prefix. Only an empty page is the last: some servers cut pages short.
func (a *api) list(ctx context.Context, prefix objstore.Name, l listing) ([]row, error) {
	query := url.Values{"format": {"json"}}
	if prefix.Key != "" {
		query.Set("prefix", prefix.Key)
	}
	if l.marker != "" {
		query.Set("marker", l.marker)
	}
	if l.limit > 0 {
		query.Set("limit", strconv.Itoa(l.limit))
	}
	if l.folded {
		query.Set("delimiter", "/")
	}
	r := objstore.Request{Op: "list", Method: http.MethodGet, Name: prefix.With(""), Query: query}
	reply, err := a.call(ctx, r)
	if err != nil {
		return nil, err
	}
	rows, err := decode[[]row](r, reply.Body)
	if err != nil {
		return nil, err
	}
	// Some servers repeat the prefix that the last page ended with.
	fresh := slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return r.key() == l.marker })
	if len(fresh) > 0 && fresh[len(fresh)-1].key() < l.marker {
		return nil, objstore.Fail("list", prefix, nil, "the server repeats a page, so the listing is incomplete")
	}
	return fresh, nil
}

// eachPage visits all that starts with a prefix, in order.
func (a *api) eachPage(ctx context.Context, prefix objstore.Name, visit func([]row) error) error {
	for marker := ""; ; {
		rows, err := a.list(ctx, prefix, listing{marker: marker})
		if err != nil || len(rows) == 0 {
			return err
		}
		marker = rows[len(rows)-1].key()
		if err := visit(rows); err != nil {
			return err
		}
	}
}

// all lists what starts with a prefix, which is nothing if the container is missing.
func (a *api) all(ctx context.Context, prefix objstore.Name) ([]row, error) {
	var all []row
	err := a.eachPage(ctx, prefix, func(rows []row) error {
		all = append(all, rows...)
		return nil
	})
	return all, objstore.Ignore(err, client.ErrNotFound)
}

// Rows implements [objstore.Flat]. A marker without a slash is listed as the
// prefix that it stands for. That prefix may itself come pages later, so the
// cookie holds, after the last key, those that must not be listed again.
func (a *api) Rows(ctx context.Context, prefix objstore.Name, cookie string, limit int) ([]objstore.Row, string, error) {
	state := strings.Split(cookie, "\x00")
	rows, err := a.list(ctx, prefix, listing{marker: state[0], limit: limit, folded: true})
	if err != nil || len(rows) == 0 {
		return nil, "", err
	}
	found, early := make([]objstore.Row, 0, len(rows)), state[1:]
	for _, r := range rows {
		key := r.key()
		if slices.Contains(early, key) {
			continue
		}
		early = slices.DeleteFunc(early, func(folder string) bool { return folder < key })
		if isMarker(r.Bytes, r.ContentType) && !strings.HasSuffix(key, "/") {
			key += "/"
			early = append(early, key)
		}
		found = append(found, objstore.Row{Key: key, Size: r.Bytes, Uploaded: r.uploaded(), ContentType: r.ContentType})
	}
	return found, strings.Join(append([]string{rows[len(rows)-1].key()}, early...), "\x00"), nil
}

// Containers implements [objstore.Flat].
func (a *api) Containers(ctx context.Context, cookie string) (client.Page, error) {
	rows, err := a.list(ctx, objstore.Name{}, listing{marker: cookie, limit: 1000})
	if err != nil || len(rows) == 0 {
		return client.Page{}, err
	}
	hidden := make([]bool, len(rows))
	err = objstore.Each(ctx, rows, func(ctx context.Context, i int, r row) (err error) {
		hidden[i], err = a.holdsOnlySegments(ctx, r.Name)
		return err
	})
	if err != nil {
		return client.Page{}, err
	}
	page := client.Page{Next: rows[len(rows)-1].Name}
	for i, r := range rows {
		if !hidden[i] {
			page.Entries = append(page.Entries, objstore.Folder(r.Name))
		}
	}
	return page, nil
}

// holdsOnlySegments judges by content, because people also call containers of
// their own "video_segments".
func (a *api) holdsOnlySegments(ctx context.Context, container string) (bool, error) {
	owner, ok := segmentsOwner(container)
	if !ok {
		return false, nil
	}
	rows, err := a.list(ctx, objstore.Name{Container: container}, listing{limit: 1000})
	if err == nil && len(rows) == 0 {
		_, err = a.head(ctx, objstore.Name{Container: owner})
	}
	if errors.Is(err, client.ErrNotFound) || errors.Is(err, client.ErrDenied) {
		return false, nil
	}
	return !slices.ContainsFunc(rows, func(r row) bool {
		return !madeByTool(objstore.Name{Container: container, Key: r.Name})
	}), err
}
