package swift

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/base/notice"
)

// Stat implements [client.Store]. It calls no folder implied, since removing
// one also frees the segments that an interrupted removal has left below it.
func (s *Store) Stat(ctx context.Context, path string) (client.Entry, error) {
	entry, err := s.shared.Stat(ctx, path)
	entry.Implied = false
	return entry, err
}

// Remove implements [client.Store]. A large object's segments go with it; a
// link goes alone. An expired object that is still listed can be removed too.
func (s *Store) Remove(ctx context.Context, path string) error {
	name, err := objstore.Parse("remove", path)
	if err != nil {
		return err
	}
	if name.Key == "" {
		return s.removeContainer(ctx, name)
	}
	old, err := s.api.stored(ctx, name)
	switch {
	case errors.Is(err, client.ErrNotFound):
		if err := s.finishRelease(ctx, name); err != nil {
			return err
		}
		return s.removeFolder(ctx, name)
	case err != nil:
		return err
	case old.IsDir():
		return s.removeFolder(ctx, name)
	case old.segmented():
		return s.supersede(ctx, "remove", old, func() error { return s.deleteFile(ctx, old) })
	}
	if err := s.wantUnused(ctx, "remove", old); err != nil {
		return err
	}
	return s.deleteFile(ctx, old)
}

// deleteFile deletes one object. Where that brings an older version back, it
// says so, and never invites a second try that would delete that version too.
func (s *Store) deleteFile(ctx context.Context, old object) error {
	container, err := s.settings(ctx, old.name, settingsLifetime)
	if err != nil {
		return err
	}
	err = objstore.Ignore(s.api.Delete(ctx, old.name), client.ErrNotFound)
	if !container.restores() || err != nil && !errors.Is(err, client.ErrTemporary) {
		return err
	}
	now, statErr := s.api.stored(ctx, old.name)
	switch {
	case errors.Is(statErr, client.ErrNotFound):
	case statErr != nil && err != nil:
		return objstore.Fail("remove", old.name, nil,
			"the server did not say whether it was deleted, and a second try could delete an older version; look at the file first")
	case statErr != nil:
		notice.Tell(ctx, "%s may be back with older content, because its container has X-Versions-Location", old.name.Path())
	case err != nil && now.header.Get("X-Timestamp") == old.header.Get("X-Timestamp") && now.Version == old.Version:
		return err
	default:
		notice.Tell(ctx, "%s has come back with older content, because its container has X-Versions-Location", old.name.Path())
	}
	return nil
}

// removeFolder removes an empty folder or container, or else whatever is listed
// under that name although it has expired.
func (s *Store) removeFolder(ctx context.Context, dir objstore.Name) error {
	if dir.Container != "" {
		if err := s.finishReleasesIn(ctx, dir); err != nil {
			return err
		}
	}
	err := objstore.RemoveFolder(ctx, s.shared, dir)
	if dir.Container == "" || !errors.Is(err, client.ErrNotFound) && !errors.Is(err, client.ErrTemporary) {
		return err
	}
	rows, listErr := s.api.list(ctx, dir.Inside(), listing{folded: true})
	if listErr == nil && dir.Key != "" {
		var first []row
		first, listErr = s.api.list(ctx, dir, listing{limit: 1})
		rows = append(rows, slices.DeleteFunc(first, func(r row) bool { return r.Name != dir.Key })...)
	}
	if rows = slices.DeleteFunc(rows, func(r row) bool { return r.Name == "" }); listErr != nil || len(rows) == 0 {
		return cmp.Or(onlyPassing(ctx, listErr), err)
	}
	err = objstore.Each(ctx, rows, func(ctx context.Context, _ int, r row) error {
		name := dir.With(r.Name)
		if _, err := s.api.stored(ctx, name); !errors.Is(err, client.ErrNotFound) {
			return err
		}
		return s.deleteFile(ctx, object{name: name})
	})
	if err != nil {
		return err
	}
	return objstore.Ignore(objstore.RemoveFolder(ctx, s.shared, dir), client.ErrNotFound)
}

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
