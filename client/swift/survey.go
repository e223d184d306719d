package swift

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"ferry/client"
	"ferry/client/internal/objstore"
)

const (
	// A survey that took longer than this is reused for a multiple of its
	// duration, so that deleting many files of a huge account stays bearable.
	slowSurvey  = 2 * time.Second
	surveyReuse = 10
	// Where listings do not mark static manifests, objects of this size are asked.
	smallestUnmarked = 1 << 20
)

// survey is the manifests of an account. It does not change once made.
type survey struct {
	started time.Time
	took    time.Duration
	only    string // the one container that it covers, if the account could not be listed

	mu      sync.Mutex                       // held while it is being made
	claims  map[listedObject][]objstore.Name // the prefixes within which each has segments, if any
	current claimants
	kept    claimants // by the versions of a container with [versionsHeader]
}

// listedObject is one state of an object. The next survey need not read it again.
type listedObject struct {
	name                    objstore.Name
	hash, modified, version string
}

// depth says which manifests a survey looks for. Finding the dynamic ones costs
// a request for each empty object in the account.
type depth bool

const (
	staticOnly depth = false
	everyKind  depth = true
)

// depthFor spares that cost for segments under the random names of ferry and
// Swift's S3 API, which make only static manifests.
func depthFor(objects ...objstore.Name) depth {
	return depth(slices.ContainsFunc(objects, func(name objstore.Name) bool {
		r, _, _ := parseSegment(name)
		return !r.own() && !r.s3
	}))
}

// freshness says how old a survey may be, given how long it took.
type freshness func(took time.Duration) time.Duration

func exact(time.Duration) time.Duration { return 0 }

func recent(took time.Duration) time.Duration {
	if took < slowSurvey {
		return 0
	}
	return took * surveyReuse
}

// mayBeManifest judges by a listing, in which a dynamic manifest is an empty
// object, and a static one is marked only since Swift 2.19.
func (c *clusterInfo) mayBeManifest(r row, d depth) bool {
	switch {
	case r.LinkTo != "" && !r.Versioned, strings.HasSuffix(r.Name, "/") && isMarker(r.Bytes, r.ContentType):
		return false
	case r.StaticETag != "", r.Bytes == 0 && d == everyKind:
		return true
	}
	return (r.Bytes == 0 || r.Bytes >= smallestUnmarked) && !c.marksManifests()
}

func (c *clusterInfo) marksManifests() bool {
	major, rest, _ := strings.Cut(c.Swift.Version, ".") // an unknown version is an old one
	minor, _, _ := strings.Cut(rest, ".")
	return atoi(major) > 2 || atoi(major) == 2 && atoi(minor) >= 19
}

// survey returns the manifests of the account, or of the container near if the
// account cannot be listed. Callers that wait together share one survey.
func (u *usage) survey(ctx context.Context, near string, d depth, maxAge freshness) (*survey, error) {
	arrived := time.Now()
	if err := u.turn.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer u.turn.Release(1)
	if last := u.last[d]; (last.only == "" || last.only == near) && arrived.Sub(last.started) < maxAge(last.took) {
		return last, nil
	}
	next := &survey{started: time.Now(), claims: map[listedObject][]objstore.Name{}, current: claimants{}, kept: claimants{}}
	containers, err := u.api.all(ctx, objstore.Name{})
	if errors.Is(err, client.ErrDenied) {
		next.only = near
	} else if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(containers, func(r row) bool { return r.Name == near }) {
		containers = append(containers, row{Name: near})
	}
	err = objstore.Each(ctx, containers, func(ctx context.Context, _ int, listed row) error {
		var header http.Header
		container := objstore.Name{Container: listed.Name}
		err := u.api.eachPage(ctx, container, listing{header: &header}, func(rows []row) error { return u.add(ctx, next, d, container, rows) })
		if err == nil && header.Get(versionsHeader) != "" {
			err = u.api.eachVersionPage(ctx, container, func(rows []row) error { return u.add(ctx, next, d, container, rows) })
		}
		return objstore.Ignore(err, client.ErrNotFound, client.ErrDenied)
	})
	if err != nil {
		return nil, err
	}
	next.took, u.last[d] = time.Since(next.started), next
	return next, nil
}

// add reads the manifests in a page of objects or of versions.
func (u *usage) add(ctx context.Context, s *survey, d depth, container objstore.Name, rows []row) error {
	info, err := u.api.cluster(ctx)
	if err != nil {
		return err
	}
	rows = slices.DeleteFunc(rows, func(r row) bool {
		return r.Version == "null" || !info.mayBeManifest(r, d) || madeByTool(container.With(r.Name))
	})
	return objstore.Each(ctx, rows, func(ctx context.Context, _ int, r row) (err error) {
		o := listedObject{container.With(r.Name), r.Hash, r.Modified, r.Version}
		prefixes, known := u.last[d].claims[o]
		if !known {
			prefixes, err = u.listedPrefixes(ctx, o.name, r)
		}
		index := s.current
		if r.Version != "" {
			index = s.kept
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		s.claims[o] = prefixes
		for _, prefix := range prefixes {
			index[prefix] = append(index[prefix], o.name)
		}
		return err
	})
}

// listedPrefixes saves a request where the listing marks a static manifest.
func (u *usage) listedPrefixes(ctx context.Context, name objstore.Name, listed row) ([]objstore.Name, error) {
	switch {
	case listed.Version != "":
		return u.versionPrefixes(ctx, name, listed.Version)
	case listed.StaticETag == "":
		return u.prefixes(ctx, name)
	}
	r, err := u.reachOf(ctx, object{name: name, header: http.Header{staticHeader: {"true"}}})
	return r.prefixes(), err
}

func (u *usage) versionPrefixes(ctx context.Context, name objstore.Name, version string) ([]objstore.Name, error) {
	query := asStored()
	query.Set("version-id", version)
	o, err := u.api.describe(ctx, name, query)
	if errors.Is(err, client.ErrDenied) { // only the owner reads versions, so assume the worst
		return []objstore.Name{run{file: name}.prefix(), run{file: name, inline: true}.prefix()}, nil
	} else if err != nil {
		return nil, objstore.Ignore(err, client.ErrNotFound)
	}
	r, err := u.reachOf(ctx, o)
	return r.prefixes(), err
}

// keptBy returns a file of which some version may need the segment.
func (s *survey) keptBy(segment objstore.Name) (objstore.Name, bool) {
	for _, file := range s.kept.of(segment) {
		if file != segment {
			return file, true
		}
	}
	return objstore.Name{}, false
}
