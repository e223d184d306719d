package swift

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"path"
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

// usage finds out which segments are in use. Swift keeps no count, and any
// manifest may name any object, so it surveys the account's listings.
type usage struct {
	api  *api
	turn chan struct{} // held while surveying
	last map[depth]*survey

	mu      sync.Mutex
	written map[objstore.Name][]objstore.Name // claims of manifests by this Store, which listings may lack
}

// survey is the manifests of an account. It does not change once made.
type survey struct {
	started  time.Time
	took     time.Duration
	only     string // the one container that it covers, if the account could not be listed
	known    map[objstore.Name]claim
	versions map[version][]objstore.Name // the prefixes within which each has segments
	kept     claimants                   // the same, by prefix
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

// claim is the prefixes within which an object has segments, if any.
type claim struct {
	version  string // of its row in the listing
	prefixes []objstore.Name
}

func newUsage(a *api) *usage {
	return &usage{api: a, turn: make(chan struct{}, 1), last: map[depth]*survey{staticOnly: {}, everyKind: {}}, written: map[objstore.Name][]objstore.Name{}}
}

// expect tells of a manifest that is about to be written.
func (u *usage) expect(manifest objstore.Name, prefixes ...objstore.Name) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.written[manifest] = append(u.written[manifest], prefixes...)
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

// survey returns the manifests of the account, or of the container near if the
// account cannot be listed. Callers that wait together share one survey.
func (u *usage) survey(ctx context.Context, near string, d depth, maxAge freshness) (*survey, error) {
	arrived := time.Now()
	select {
	case u.turn <- struct{}{}:
		defer func() { <-u.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if last := u.last[d]; (last.only == "" || last.only == near) && arrived.Sub(last.started) < maxAge(last.took) {
		return last, nil
	}
	next := &survey{started: time.Now(), known: map[objstore.Name]claim{}, versions: map[version][]objstore.Name{}, kept: claimants{}}
	containers, err := u.api.all(ctx, objstore.Name{})
	if errors.Is(err, client.ErrDenied) {
		next.only = near
	} else if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(containers, func(r row) bool { return r.Name == near }) {
		containers = append(containers, row{Name: near})
	}
	var mu sync.Mutex
	err = objstore.Each(ctx, containers, func(ctx context.Context, _ int, container row) error {
		var header http.Header
		claims, err := u.surveyContainer(ctx, objstore.Name{Container: container.Name}, d, &header)
		var versions map[version][]objstore.Name
		if err == nil && header.Get(versionsHeader) != "" {
			versions, err = u.surveyVersions(ctx, objstore.Name{Container: container.Name}, d)
		}
		mu.Lock()
		defer mu.Unlock()
		maps.Copy(next.known, claims)
		next.addVersions(versions)
		return objstore.Ignore(err, client.ErrNotFound, client.ErrDenied)
	})
	if err != nil {
		return nil, err
	}
	next.took, u.last[d] = time.Since(next.started), next
	return next, nil
}

func (u *usage) surveyContainer(ctx context.Context, container objstore.Name, d depth, header *http.Header) (claims map[objstore.Name]claim, err error) {
	info, err := u.api.cluster(ctx)
	if err != nil {
		return nil, err
	}
	claims = map[objstore.Name]claim{}
	err = u.api.eachPage(ctx, container, listing{header: header}, func(rows []row) error {
		rows = slices.DeleteFunc(rows, func(r row) bool { return !info.mayBeManifest(r, d) || madeByTool(container.With(r.Name)) })
		found := make([]claim, len(rows))
		err := objstore.Each(ctx, rows, func(ctx context.Context, i int, r row) (err error) {
			name, version := container.With(r.Name), r.Hash+r.Modified
			if found[i] = u.last[d].known[name]; found[i].version != version {
				found[i].version = version
				found[i].prefixes, err = u.listedPrefixes(ctx, name, r)
			}
			return err
		})
		for i, r := range rows {
			claims[container.With(r.Name)] = found[i]
		}
		return err
	})
	return claims, err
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

// reach is what one object reads its content from, as the server says now.
type reach struct {
	prefix  objstore.Name // of a dynamic manifest
	objects map[objstore.Name]bool
}

func (r reach) covers(name objstore.Name) bool {
	return r.objects[name] || r.prefix.Container == name.Container && strings.HasPrefix(name.Key, r.prefix.Key)
}

func (u *usage) reach(ctx context.Context, name objstore.Name) (reach, error) {
	o, err := u.api.stored(ctx, name)
	if err != nil {
		return reach{}, objstore.Ignore(err, client.ErrNotFound)
	}
	return u.reachOf(ctx, o)
}

func (u *usage) reachOf(ctx context.Context, o object) (reach, error) {
	r := reach{objects: map[objstore.Name]bool{}}
	if !o.segmented() {
		return r, nil
	}
	if o.dynamic() {
		r.prefix = o.dynamicPrefix()
	}
	parts, err := u.api.segments(ctx, o)
	if err == nil {
		err = u.api.needs(ctx, parts, r.objects)
	}
	return r, objstore.Ignore(err, client.ErrNotFound, client.ErrDenied)
}

func (u *usage) prefixes(ctx context.Context, name objstore.Name) ([]objstore.Name, error) {
	r, err := u.reach(ctx, name)
	return r.prefixes(), objstore.Ignore(err, client.ErrDenied)
}

// listedPrefixes saves a request where the listing marks a static manifest.
func (u *usage) listedPrefixes(ctx context.Context, name objstore.Name, listed row) ([]objstore.Name, error) {
	if listed.StaticETag == "" {
		return u.prefixes(ctx, name)
	}
	r, err := u.reachOf(ctx, object{name: name, header: http.Header{staticHeader: {"true"}}})
	return r.prefixes(), err
}

// prefixes sums a reach up, so that a survey stays small.
func (r reach) prefixes() []objstore.Name {
	prefixes := map[objstore.Name]bool{}
	if r.prefix.Container != "" {
		prefixes[r.prefix] = true
	}
	for segment := range r.objects {
		if dir, _ := path.Split(segment.Key); dir != "" {
			segment.Key = dir
		}
		prefixes[segment] = true
	}
	return slices.Collect(maps.Keys(prefixes))
}

// claimants indexes manifests by the prefixes that they claim.
type claimants map[objstore.Name][]objstore.Name

// index adds to a survey the manifests that this Store wrote and it may lack.
func (u *usage) index(s *survey) claimants {
	index := claimants{}
	add := func(manifest objstore.Name, prefixes []objstore.Name) {
		for _, prefix := range prefixes {
			index[prefix] = append(index[prefix], manifest)
		}
	}
	for manifest, claim := range s.known {
		add(manifest, claim.prefixes)
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	for manifest, prefixes := range u.written {
		add(manifest, prefixes)
	}
	return index
}

func anyCovers(prefixes []objstore.Name, names ...objstore.Name) bool {
	return slices.ContainsFunc(prefixes, func(prefix objstore.Name) bool { return slices.ContainsFunc(names, reach{prefix: prefix}.covers) })
}

// of returns the manifests that may be using an object.
func (c claimants) of(name objstore.Name) (manifests []objstore.Name) {
	for end := range len(name.Key) + 1 {
		manifests = append(manifests, c[name.With(name.Key[:end])]...)
	}
	return manifests
}

// heirs returns the manifests that may have a run's segments although no listing
// shows them yet: the run's own file, and what that was renamed to.
func (u *usage) heirs(ctx context.Context, r run) ([]objstore.Name, error) {
	noted, err := u.api.readNote(ctx, r.moveNote())
	return append(noted, r.file), err
}

// users maps each of the objects that is in use to a file that uses it. The
// file, which the objects were meant for, is asked even if no listing has it.
func (u *usage) users(ctx context.Context, file objstore.Name, objects []objstore.Name, maxAge freshness) (map[objstore.Name]objstore.Name, error) {
	s, err := u.survey(ctx, file.Container, depthFor(objects...), maxAge)
	if err != nil {
		return nil, err
	}
	index, suspects := u.index(s), map[objstore.Name]bool{file: true}
	for _, name := range objects {
		for _, manifest := range index.of(name) {
			suspects[manifest] = true
		}
	}
	for r := range runsOf(objects) {
		heirs, err := u.heirs(ctx, r)
		if err != nil {
			return nil, err
		}
		for _, manifest := range heirs {
			suspects[manifest] = true
		}
	}
	users := map[objstore.Name]objstore.Name{}
	for _, name := range objects {
		if manifest, kept := s.keptBy(name); kept {
			users[name] = manifest
		}
	}
	for manifest := range suspects {
		r, err := u.reach(ctx, manifest)
		if err != nil {
			return nil, err
		}
		for _, name := range objects {
			if name != manifest && r.covers(name) {
				users[name] = manifest
			}
		}
	}
	return users, nil
}
