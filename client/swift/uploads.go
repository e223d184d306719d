package swift

import (
	"context"
	"slices"

	"ferry/client"
	"ferry/internal/objstore"
)

// foundRun is a run as a listing shows it.
type foundRun struct {
	client.Upload
	run    run
	sample objstore.Name // one of its segments, if it has any
	open   bool          // it has a marker
}

// Uploads implements [client.Multipart]: it lists the segments that no manifest
// uses. A page covers one segment container.
func (s *Store) Uploads(ctx context.Context, cookie string) (client.UploadPage, error) {
	containers, err := s.api.list(ctx, objstore.Name{}, listing{marker: cookie})
	if err != nil || len(containers) == 0 {
		return client.UploadPage{}, err
	}
	for _, container := range containers {
		if owner, ok := segmentsOwner(container.Name); ok {
			uploads, err := s.unjoined(ctx, container.Name, owner)
			return client.UploadPage{Uploads: uploads, Next: container.Name}, err
		}
	}
	return client.UploadPage{Next: containers[len(containers)-1].Name}, nil
}

func (s *Store) unjoined(ctx context.Context, container, owner string) ([]client.Upload, error) {
	runs, err := s.runs(ctx, objstore.Name{Container: container})
	if err != nil || len(runs) == 0 {
		return nil, objstore.Ignore(err, client.ErrNotFound, client.ErrDenied)
	}
	survey, err := s.usage.survey(ctx, owner, recent)
	if err != nil {
		return nil, err
	}
	index, used := s.usage.index(survey), make([]bool, len(runs))
	err = objstore.Each(ctx, runs, func(ctx context.Context, i int, found *foundRun) (err error) {
		if used[i] = survey.versioned[owner] && !found.open; !used[i] && found.Pieces > 0 {
			used[i], err = s.inUse(ctx, survey, index, found)
		}
		return err
	})
	var uploads []client.Upload
	for i, found := range runs {
		if !used[i] {
			uploads = append(uploads, found.Upload)
		}
	}
	if err != nil {
		return nil, err
	}
	return uploads, nil
}

func (s *Store) inUse(ctx context.Context, survey *survey, index claimants, found *foundRun) (bool, error) {
	suspects := index.of(found.sample)
	if slices.ContainsFunc(suspects, func(manifest objstore.Name) bool { return anyCovers(survey.known[manifest].prefixes, found.sample) }) {
		return true, nil
	}
	for _, manifest := range append(suspects, found.run.file) { // they may be too new to be listed
		prefixes, err := s.usage.prefixes(ctx, manifest)
		if err != nil || anyCovers(prefixes, found.sample) {
			return true, err
		}
	}
	return false, nil
}

func (s *Store) runs(ctx context.Context, container objstore.Name) (runs []*foundRun, err error) {
	byRun := map[run]*foundRun{}
	err = s.api.eachPage(ctx, container, func(rows []row) error {
		for _, row := range rows {
			r, number, ok := parseSegment(container.With(row.Name))
			if !ok {
				continue
			}
			found := byRun[r]
			if found == nil {
				found = &foundRun{run: r, Upload: client.Upload{UploadID: r.id(), State: "ORPHANED", Created: row.uploaded()}}
				byRun[r], runs = found, append(runs, found)
			}
			if row.uploaded().Before(found.Created) {
				found.Created = row.uploaded()
			}
			if number == markerNumber {
				found.open, found.State = true, "UPLOADING"
				continue
			}
			found.sample = container.With(row.Name)
			found.Pieces++
			found.Bytes += row.Bytes
		}
		return nil
	})
	return runs, err
}
