package swift

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"ferry/client"
	"ferry/client/internal/objstore"
)

// RemoveMany implements [client.BulkRemover]. It leaves whatever [Store.Remove]
// would do more for: what may be a manifest, a segment or a link, and every file
// of a container in which a deleted name comes back.
func (s *Store) RemoveMany(ctx context.Context, files []client.Found) ([]client.Found, error) {
	if len(files) == 0 {
		return nil, nil
	}
	first := objstore.Split(files[0].Path())
	info, err := s.api.cluster(ctx)
	if err != nil {
		return nil, err
	}
	if info.BulkDelete.Most < 1 {
		return nil, noBulk(first.With(""))
	}
	container, err := s.settings(ctx, first, settingsLifetime)
	if err != nil {
		return nil, err
	}
	plain := func(name objstore.Name, listed client.Entry) bool {
		return !container.restores() && listed.MD5 != "" && !listed.Link && !info.mayBeManifest(row{Bytes: listed.Size}, everyKind) &&
			!strings.HasPrefix(name.Key, inlineFolder) && !object{name: name}.mayBeSegment()
	}
	return objstore.RemoveMany(ctx, files, plain, func(ctx context.Context, container objstore.Name, keys []string) (gone []string, err error) {
		for keys := range slices.Chunk(keys, info.BulkDelete.Most) {
			deleted, err := s.api.deleteMany(ctx, container, keys)
			if gone = append(gone, deleted...); err != nil {
				return gone, err
			}
		}
		return gone, nil
	})
}

func noBulk(container objstore.Name) error {
	return objstore.Fail("remove files in", container, client.ErrUnsupported, "the server does not let this login delete many files at once")
}

// deleteMany uses POST. Where nothing takes it, a DELETE would be about the account.
func (a *api) deleteMany(ctx context.Context, container objstore.Name, keys []string) (gone []string, err error) {
	var lines []byte
	for _, key := range keys {
		lines = append(lines, objstore.Escape(container.With(key).Path())+"\n"...)
	}
	body := client.Bytes(lines, time.Time{})
	reply, err := a.call(objstore.AllowJoin(ctx, len(keys)), objstore.Request{
		Op: "remove files in", Method: http.MethodPost, Query: url.Values{"bulk-delete": {"true"}}, Body: &body,
		Header: http.Header{"Content-Type": {"text/plain"}, "Accept": {"application/json"}},
	})
	if err := onlyPassing(ctx, err); err != nil {
		return nil, err
	}
	var result struct {
		Deleted  int         `json:"Number Deleted"`
		NotFound int         `json:"Number Not Found"`
		Errors   [][2]string // a path and a status
	}
	if err != nil || json.Unmarshal(reply.Body, &result) != nil {
		return nil, noBulk(container)
	}
	failed := map[objstore.Name]bool{}
	for _, failure := range result.Errors {
		path, _ := url.PathUnescape(failure[0]) // the count below notices one that names nothing
		failed[objstore.Split(path)] = true
	}
	gone = slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return failed[container.With(key)] })
	if len(gone) != result.Deleted+result.NotFound { // the server gave up, and does not say where
		return nil, nil
	}
	return gone, nil
}
