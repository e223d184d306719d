package swift

import (
	"cmp"
	"context"
	"crypto/md5"
	"encoding/hex"
	"errors"
	"maps"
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

// survey is the manifests of an account, as its listings showed them.
type survey struct {
	started time.Time
	took    time.Duration
	only    string // the one container that it covers, if the account could not be listed
	joined  map[whole][]listedPart

	mu      sync.Mutex
	runs    contents
	nests   map[string]bool                  // for each container that lists anything, whether a static manifest is among it
	unread  map[listedObject]bool            // manifests that nobody has needed yet
	claims  map[listedObject][]objstore.Name // the prefixes within which each has segments, if any
	current claimants
	kept    claimants // by the versions of a container with [versionsHeader]
}

// listedObject is one state of an object. The next survey need not read it again.
type listedObject struct {
	name                    objstore.Name
	hash, modified, version string
	whole                   // its etag is "" unless it is marked as a static manifest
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
// account cannot be listed. It has read those that can be using one of the objects
// or, without any, all. Callers that wait together share one survey.
func (u *usage) survey(ctx context.Context, near string, d depth, maxAge freshness, objects ...objstore.Name) (*survey, error) {
	arrived := time.Now()
	if err := u.turn.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer u.turn.Release(1)
	if last := u.last[d]; (last.only == "" || last.only == near) && arrived.Sub(last.started) < maxAge(last.took) {
		return last, u.read(ctx, last, nil, objects)
	}
	next, err := u.list(ctx, near, d)
	if err == nil {
		err = u.read(ctx, next, u.last[d].claims, objects)
	}
	if err != nil {
		return nil, err
	}
	next.took, u.last[d] = time.Since(next.started), next
	return next, nil
}

// list finds what may be a manifest.
func (u *usage) list(ctx context.Context, near string, d depth) (*survey, error) {
	next := &survey{
		started: time.Now(), runs: contents{}, nests: map[string]bool{}, unread: map[listedObject]bool{},
		claims: map[listedObject][]objstore.Name{}, current: claimants{}, kept: claimants{},
	}
	info, err := u.api.cluster(ctx)
	if err != nil {
		return nil, err
	}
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
		add := func(rows []row) error { next.add(info, d, container, rows); return nil }
		err := u.api.eachPage(ctx, container, listing{header: &header}, add)
		if err == nil && header.Get(versionsHeader) != "" {
			err = u.api.eachVersionPage(ctx, container, add)
		}
		return objstore.Ignore(err, client.ErrNotFound, client.ErrDenied)
	})
	next.joined = next.runs.joined()
	return next, err
}

// add takes in a page of objects or of versions.
func (s *survey) add(info *clusterInfo, d depth, container objstore.Name, rows []row) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range rows {
		name := container.With(r.Name)
		s.nests[name.Container] = s.nests[name.Container] || listedSegment(name.Container, r).Nested
		if r.Version == "" {
			s.runs.add(name, r)
		}
		if r.Version != "null" && info.mayBeManifest(r, d) && !madeByTool(name) {
			s.unread[listedObject{name, r.Hash, r.Modified, r.Version, whole{objstore.Unquote(r.StaticETag), r.Bytes}}] = true
		}
	}
}

// read learns the claims of the manifests that can be using one of the objects.
func (u *usage) read(ctx context.Context, s *survey, earlier map[listedObject][]objstore.Name, objects []objstore.Name) error {
	mayUse := s.runs.mayUse(objects)
	wanted := slices.DeleteFunc(slices.Collect(maps.Keys(s.unread)), func(o listedObject) bool {
		_, known := earlier[o]
		return !known && !mayUse(s.joined[o.whole])
	})
	return objstore.Each(ctx, wanted, func(ctx context.Context, _ int, o listedObject) (err error) {
		prefixes, known := earlier[o]
		if !known {
			if prefixes, err = u.listedPrefixes(ctx, s, o); err != nil {
				return err
			}
		}
		index := s.current
		if o.version != "" {
			index = s.kept
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.unread, o)
		s.claims[o] = prefixes
		for _, prefix := range prefixes {
			index[prefix] = append(index[prefix], o.name)
		}
		return nil
	})
}

// listedPrefixes asks only for what the survey's listings do not tell.
func (u *usage) listedPrefixes(ctx context.Context, s *survey, o listedObject) (_ []objstore.Name, err error) {
	manifest := object{name: o.name, header: http.Header{staticHeader: {"true"}}}
	if o.version != "" {
		query := asStored()
		query.Set("version-id", o.version)
		if manifest, err = u.api.describe(ctx, o.name, query); errors.Is(err, client.ErrDenied) { // only the owner reads versions, so assume the worst
			return []objstore.Name{run{file: o.name}.prefix(), run{file: o.name, inline: true}.prefix()}, nil
		}
	} else if o.etag == "" {
		manifest, err = u.api.stored(ctx, o.name)
	}
	if err != nil {
		return nil, objstore.Ignore(err, client.ErrNotFound, client.ErrDenied)
	}
	prefix := manifest.dynamicPrefix()
	if nests, listed := s.nests[prefix.Container]; listed && !nests && !manifest.static() { // no segment leads any further
		return []objstore.Name{prefix}, nil
	}
	r, err := u.reachOf(ctx, manifest)
	return r.prefixes(), err
}

// keptBy returns a file of which some version may need the segment.
func (s *survey) keptBy(segment objstore.Name) (objstore.Name, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, file := range s.kept.of(segment) {
		if file != segment {
			return file, true
		}
	}
	return objstore.Name{}, false
}

// claimedBy returns the files that may be using the segment.
func (s *survey) claimedBy(segment objstore.Name) []objstore.Name {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.current.of(segment)
}

// contents are the segments of each tool's run, as the listings show them.
//
// They spare a survey most manifests. A static manifest's ETag is the MD5 of its
// segments' MD5s, so one that is listed with a run's ETag and size uses only
// objects with the content of that run's segments, wherever they are.
type contents map[run][]listedPart

type listedPart struct {
	number int
	size   int64
	md5    [md5.Size]byte
}

// whole is what a listing shows of a static manifest.
type whole struct {
	etag string
	size int64
}

func (c contents) add(name objstore.Name, listed row) {
	r, number, ok := parseSegment(name)
	if ok && number != markerNumber && listed.StaticETag == "" && listed.LinkTo == "" && objstore.IsMD5(listed.Hash) {
		sum, _ := hex.DecodeString(listed.Hash)
		c[r] = append(c[r], listedPart{number, listed.Bytes, [md5.Size]byte(sum)})
	}
}

// joined returns the parts of each run by what a manifest of them would be listed as.
func (c contents) joined() map[whole][]listedPart {
	joined := map[whole][]listedPart{}
	for _, parts := range c {
		slices.SortFunc(parts, func(a, b listedPart) int { return cmp.Compare(a.number, b.number) })
		segments := make([]segment, len(parts))
		for i, part := range parts {
			segments[i] = segment{MD5: hex.EncodeToString(part.md5[:]), Size: part.size}
		}
		joined[whole{joinedETag(segments), totalSize(segments)}] = parts
	}
	return joined
}

// mayUse returns a test of whether a manifest with the content of some parts can
// be using one of the objects. Any can if there are none, or one is not listed.
// It needs the order that joined has made.
func (c contents) mayUse(objects []objstore.Name) func([]listedPart) bool {
	sums, known := map[[md5.Size]byte]bool{}, len(objects) > 0
	for _, name := range objects {
		r, number, _ := parseSegment(name)
		i, found := slices.BinarySearchFunc(c[r], number, func(part listedPart, number int) int { return cmp.Compare(part.number, number) })
		if known = found; !known {
			break
		}
		for ; i < len(c[r]) && c[r][i].number == number; i++ { // "0001" and "00001" are one number
			sums[c[r][i].md5] = true
		}
	}
	return func(parts []listedPart) bool {
		return !known || parts == nil || slices.ContainsFunc(parts, func(part listedPart) bool { return sums[part.md5] })
	}
}
