package swift

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"ferry/client"
	"ferry/client/internal/objstore"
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
	Versioned   bool   `json:"version_symlink"`
	Version     string `json:"version_id"` // only in a listing of versions
}

// mayBeLink reports whether the row may be a user's link. In a versioned
// container, that looks like any empty file.
func (r row) mayBeLink() bool { return r.LinkTo != "" && (!r.Versioned || r.Bytes == 0) }

// contentMD5 is "" for what may be listed with the MD5 of a manifest or a link.
func (r row) contentMD5() string {
	if r.Bytes == 0 || r.StaticETag != "" || r.mayBeLink() {
		return ""
	}
	return r.Hash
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
	header *http.Header // if set, receives the container's
}

// list returns one page of the account, or of the keys that start with a
// prefix. Only an empty page is the last: some servers cut pages short.
func (a *api) list(ctx context.Context, prefix objstore.Name, l listing) ([]row, error) {
	query := url.Values{"format": {"json"}, "prefix": {prefix.Key}, "marker": {l.marker}}
	maps.DeleteFunc(query, func(_ string, value []string) bool { return value[0] == "" })
	if l.limit > 0 {
		query.Set("limit", strconv.Itoa(l.limit))
	}
	if l.folded {
		query.Set("delimiter", "/")
	}
	rows, header, err := a.page(ctx, prefix.With(""), query)
	if l.header != nil {
		*l.header = header
	}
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

func (a *api) page(ctx context.Context, container objstore.Name, query url.Values) ([]row, http.Header, error) {
	r := objstore.Request{Op: "list", Method: http.MethodGet, Name: container, Query: query}
	reply, err := a.call(ctx, r)
	if err != nil {
		return nil, nil, err
	}
	rows, err := decode[[]row](r, reply.Body)
	return rows, reply.Header, err
}

// eachVersionPage visits every version of a container's objects.
func (a *api) eachVersionPage(ctx context.Context, container objstore.Name, visit func([]row) error) error {
	query := url.Values{"format": {"json"}, "versions": {""}}
	for previous := (row{}); ; {
		rows, _, err := a.page(ctx, container, query)
		if err != nil || len(rows) == 0 {
			return err
		}
		last := rows[len(rows)-1]
		if last == previous || last.Name < previous.Name {
			return objstore.Fail("list the versions in", container, nil, "the server repeats a page, so the listing is incomplete")
		}
		if err := visit(rows); err != nil {
			return err
		}
		previous = last
		if last.Version == "null" { // as a marker, it makes Swift skip all later versions
			last.Version = "9999999999.99999"
		}
		query.Set("marker", last.Name)
		query.Set("version_marker", last.Version)
	}
}

// eachPage visits all that starts with a prefix, in order.
func (a *api) eachPage(ctx context.Context, prefix objstore.Name, l listing, visit func([]row) error) error {
	for {
		rows, err := a.list(ctx, prefix, l)
		if err != nil || len(rows) == 0 {
			return err
		}
		l.marker = rows[len(rows)-1].key()
		if err := visit(rows); err != nil {
			return err
		}
	}
}

// all lists what starts with a prefix, which is nothing if the container is missing.
func (a *api) all(ctx context.Context, prefix objstore.Name) ([]row, error) {
	var all []row
	err := a.eachPage(ctx, prefix, listing{}, func(rows []row) error {
		if all = append(all, rows...); len(all) > maxSegments {
			return objstore.Fail("list", prefix, nil, "more than %d names start with this, which is more than ferry reads at once", maxSegments)
		}
		return nil
	})
	return all, objstore.Ignore(err, client.ErrNotFound)
}

// Rows implements [objstore.Protocol]. A marker without a slash is listed as the
// prefix that it stands for. That prefix may itself come pages later, so the
// cookie holds, after the last key, those that must not be listed again.
func (a *api) Rows(ctx context.Context, prefix objstore.Name, l objstore.Listing) ([]objstore.Row, string, error) {
	state := strings.Split(l.Cookie, "\x00")
	rows, err := a.list(ctx, prefix, listing{marker: state[0], limit: l.Limit, folded: l.Folded})
	if err != nil || len(rows) == 0 {
		return nil, "", err
	}
	found, early := make([]objstore.Row, 0, len(rows)), state[1:]
	hidden := func(key string) bool { return prefix.Key == "" && strings.HasPrefix(key, inlineFolder) }
	for _, r := range rows {
		key := r.key()
		if slices.Contains(early, key) || r.Subdir == inlineFolder || hidden(key) {
			continue
		}
		early = slices.DeleteFunc(early, func(folder string) bool { return folder < key })
		if isMarker(r.Bytes, r.ContentType) && !strings.HasSuffix(key, "/") {
			key += "/"
			early = append(early, key)
		}
		at := r.uploaded()
		found = append(found, objstore.Row{
			Key: key, Size: r.Bytes, ModTime: at, Uploaded: at, ContentType: r.ContentType, ETag: r.contentMD5(), MayBeLink: r.mayBeLink(),
		})
	}
	last := rows[len(rows)-1].key()
	if hidden(last) && !l.Folded { // the rest of that folder need not be read
		last = max(last, inlineFolder+string(unicode.MaxRune))
	}
	return found, strings.Join(append([]string{last}, early...), "\x00"), nil
}

// Containers implements [objstore.Protocol].
func (a *api) Containers(ctx context.Context, cookie string) (client.Page, error) {
	rows, err := a.list(ctx, objstore.Name{}, listing{marker: cookie, limit: 1000})
	if err != nil || len(rows) == 0 {
		return client.Page{}, err
	}
	hidden, err := objstore.Map(ctx, rows, a.holdsOnlySegments)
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
func (a *api) holdsOnlySegments(ctx context.Context, listed row) (bool, error) {
	container := listed.Name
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
