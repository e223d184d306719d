package swift

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"time"

	"ferry/client"
	"ferry/client/internal/objstore"
)

// Calls for many small files share one look at their container for this long.
const settingsLifetime = 5 * time.Second

// versionsHeader is "False" on a container that makes no new versions but may
// still hold some. The older kinds of versioning keep theirs as plain objects.
const versionsHeader = "X-Versions-Enabled"

// settings are what a container does with its objects.
type settings struct {
	read    time.Time
	header  http.Header // nil if the container is missing or forbidden
	missing bool
	// inline is set where the segment container will not do: the login may not
	// use it, or it has other readers than the files have.
	inline bool
}

// keepsVersions reports whether replaced manifests are kept, which then still
// need their segments.
func (c settings) keepsVersions() bool {
	return c.header.Get(versionsHeader)+c.header.Get("X-History-Location") != "" || c.restores()
}

// restores reports whether deleting an object brings its previous version back.
func (c settings) restores() bool { return c.header.Get("X-Versions-Location") != "" }

// readers is the access list, which only the account's owner is shown.
func (c settings) readers() string { return c.header.Get("X-Container-Read") }

// settings describes the container of a file, as it was at most maxAge ago.
func (s *Store) settings(ctx context.Context, file objstore.Name, maxAge time.Duration) (settings, error) {
	if known, ok := s.containers.Load(file.Container); ok && time.Since(known.(settings).read) < maxAge {
		return known.(settings), nil
	}
	if maxAge == 0 {
		return s.readSettings(ctx, file)
	}
	return objstore.Share(ctx, &s.api.asking, file.Container, func() (settings, error) { return s.readSettings(ctx, file) })
}

func (s *Store) readSettings(ctx context.Context, file objstore.Name) (settings, error) {
	container, err := s.api.head(ctx, file.With(""))
	if objstore.Ignore(err, client.ErrNotFound, client.ErrDenied) != nil {
		return settings{}, err
	}
	c := settings{read: time.Now(), header: container.header, missing: errors.Is(err, client.ErrNotFound)}
	segments, err := s.api.head(ctx, objstore.Name{Container: file.Container + segmentsSuffix})
	if objstore.Ignore(err, client.ErrNotFound, client.ErrDenied) != nil {
		return settings{}, err
	}
	c.inline = c.header != nil && errors.Is(err, client.ErrDenied) || c.readers() != settings{header: segments.header}.readers()
	s.containers.Store(file.Container, c)
	return c, nil
}

func (s *Store) removeContainer(ctx context.Context, name objstore.Name) error {
	err := s.removeFolder(ctx, name)
	if errors.Is(err, client.ErrNotEmpty) {
		if rows, _ := s.api.list(ctx, name.With(inlineFolder), listing{limit: 1}); len(rows) > 0 { // only to explain
			return objstore.Fail("remove", name, client.ErrNotEmpty,
				"it still holds segments in %s, of files, old versions or unfinished uploads; see ferry uploads", inlineFolder)
		}
	}
	if err != nil {
		return err
	}
	for _, suffix := range []string{segmentsSuffix, s3SegmentsSuffix} {
		if o, err := s.api.head(ctx, objstore.Name{Container: name.Container + suffix}); err == nil && !customised(o.header) {
			_ = s.api.Delete(ctx, o.name) // the server refuses if segments are left, which a renamed file may be using
		}
	}
	return nil
}

// customised reports whether somebody has set a container up by hand.
func customised(header http.Header) bool {
	for field := range header {
		if strings.HasPrefix(field, "X-Container-Meta-") {
			return true
		}
	}
	c := settings{header: header}
	return c.readers()+header.Get("X-Container-Write") != "" || c.keepsVersions()
}
