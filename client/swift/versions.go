package swift

import (
	"context"
	"errors"
	"slices"

	"ferry/client"
	"ferry/client/internal/objstore"
)

// versionsHeader is "False" on a container that makes no new versions but may
// still hold some. The older kinds of versioning keep theirs as plain objects.
const versionsHeader = "X-Versions-Enabled"

// version is one state of an object in a container with [versionsHeader].
type version struct {
	name objstore.Name
	id   string
}

// surveyVersions finds the manifests among a container's versions.
func (u *usage) surveyVersions(ctx context.Context, container objstore.Name, d depth) (map[version][]objstore.Name, error) {
	info, err := u.api.cluster(ctx)
	if err != nil {
		return nil, err
	}
	claims := map[version][]objstore.Name{}
	err = u.api.eachVersionPage(ctx, container, func(rows []row) error {
		rows = slices.DeleteFunc(rows, func(r row) bool {
			return r.Version == "null" || !info.mayBeManifest(r, d) || madeByTool(container.With(r.Name))
		})
		found := make([][]objstore.Name, len(rows))
		err := objstore.Each(ctx, rows, func(ctx context.Context, i int, r row) (err error) {
			v, known := version{container.With(r.Name), r.Version}, false
			if found[i], known = u.last[d].versions[v]; !known {
				found[i], err = u.versionPrefixes(ctx, v)
			}
			return err
		})
		for i, r := range rows {
			claims[version{container.With(r.Name), r.Version}] = found[i]
		}
		return err
	})
	return claims, err
}

func (u *usage) versionPrefixes(ctx context.Context, v version) ([]objstore.Name, error) {
	query := asStored()
	query.Set("version-id", v.id)
	o, err := u.api.describe(ctx, v.name, query)
	if errors.Is(err, client.ErrDenied) { // only the owner reads versions, so assume the worst
		return []objstore.Name{run{file: v.name}.prefix(), run{file: v.name, inline: true}.prefix()}, nil
	} else if err != nil {
		return nil, objstore.Ignore(err, client.ErrNotFound)
	}
	r, err := u.reachOf(ctx, o)
	return r.prefixes(), err
}

func (s *survey) addVersions(claims map[version][]objstore.Name) {
	for v, prefixes := range claims {
		s.versions[v] = prefixes
		for _, prefix := range prefixes {
			s.kept[prefix] = append(s.kept[prefix], v.name)
		}
	}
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
