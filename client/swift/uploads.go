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
	used   bool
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
	o, err := s.api.head(ctx, objstore.Name{Container: owner})
	if objstore.Ignore(err, client.ErrNotFound, client.ErrDenied) != nil {
		return nil, err
	}
	if o.keepsVersions() { // no listing shows the manifests of old versions
		runs = slices.DeleteFunc(runs, func(found *foundRun) bool { return !found.open })
	}
	for _, d := range []depth{staticOnly, everyKind} {
		if runs, err = s.dropUsed(ctx, owner, runs, d); err != nil {
			return nil, err
		}
	}
	uploads := make([]client.Upload, len(runs))
	for i, found := range runs {
		uploads[i] = found.Upload
	}
	return uploads, nil
}

// dropUsed leaves out the runs that a survey of that depth finds a user for.
func (s *Store) dropUsed(ctx context.Context, owner string, runs []*foundRun, d depth) ([]*foundRun, error) {
	open := slices.DeleteFunc(slices.Clone(runs), func(found *foundRun) bool {
		return found.Pieces == 0 || d == everyKind && depthFor(found.sample) == staticOnly
	})
	if len(open) == 0 {
		return runs, nil
	}
	survey, err := s.usage.survey(ctx, owner, d, recent)
	if err != nil {
		return nil, err
	}
	index := s.usage.index(survey)
	err = objstore.Each(ctx, open, func(ctx context.Context, _ int, found *foundRun) (err error) {
		found.used, err = s.inUse(ctx, survey, index, found)
		return err
	})
	return slices.DeleteFunc(runs, func(found *foundRun) bool { return found.used }), err
}

func (s *Store) inUse(ctx context.Context, survey *survey, index claimants, found *foundRun) (bool, error) {
	suspects := index.of(found.sample)
	if slices.ContainsFunc(suspects, func(manifest objstore.Name) bool { return anyCovers(survey.known[manifest].prefixes, found.sample) }) {
		return true, nil
	}
	heirs, err := s.usage.heirs(ctx, found.run)
	if err != nil {
		return true, err
	}
	for _, manifest := range append(suspects, heirs...) { // they may be too new to be listed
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
