package swift

import (
	"context"
	"maps"
	"path"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/semaphore"

	"ferry/client"
	"ferry/client/internal/objstore"
)

// usage finds out which segments are in use. Swift keeps no count, and any
// manifest may name any object, so it surveys the account's listings.
type usage struct {
	api  *api
	turn *semaphore.Weighted // held while surveying
	last map[depth]*survey

	mu      sync.Mutex
	written claimants // manifests by this Store, which listings may lack
}

func newUsage(a *api) *usage {
	return &usage{api: a, turn: semaphore.NewWeighted(1), last: map[depth]*survey{staticOnly: {}, everyKind: {}}, written: claimants{}}
}

// expect tells of a manifest that is about to be written.
func (u *usage) expect(manifest objstore.Name, prefix objstore.Name) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.written[prefix] = append(u.written[prefix], manifest)
}

// expected returns the manifests by this Store that may be using an object.
func (u *usage) expected(name objstore.Name) []objstore.Name {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.written.of(name)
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
	s, err := u.survey(ctx, file.Container, depthFor(objects...), maxAge, objects...)
	if err != nil {
		return nil, err
	}
	suspects, users := map[objstore.Name]bool{file: true}, map[objstore.Name]objstore.Name{}
	suspect := func(manifests []objstore.Name) {
		for _, manifest := range manifests {
			suspects[manifest] = true
		}
	}
	for _, name := range objects {
		suspect(s.claimedBy(name))
		suspect(u.expected(name))
		if manifest, kept := s.keptBy(name); kept {
			users[name] = manifest
		}
	}
	for r := range runsOf(objects) {
		heirs, err := u.heirs(ctx, r)
		if err != nil {
			return nil, err
		}
		suspect(heirs)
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
