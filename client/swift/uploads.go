package swift

import (
	"context"
	"errors"
	"slices"
	"time"

	"ferry/client"
	"ferry/client/internal/objstore"
)

const containersPerPage = 32

// foundRun is a run as a listing shows it.
type foundRun struct {
	client.Upload
	run    run
	sample objstore.Name // one of its segments, if it has any
	open   bool          // it has a marker
	used   bool
}

// Uploads implements [client.Multipart]: it lists the segments that no manifest
// uses.
func (s *Store) Uploads(ctx context.Context, cookie string) (client.UploadPage, error) {
	if cookie == "" {
		s.uploadsAsked.Store(time.Now().UnixNano())
	}
	var page client.UploadPage
	containers, err := s.api.list(ctx, objstore.Name{}, listing{marker: cookie, limit: containersPerPage})
	if errors.Is(err, client.ErrDenied) && cookie == "" {
		// A login that may not list the account has the containers that it has been working in.
		for name := range s.containers.Range {
			containers = append(containers, row{Name: name.(string)}, row{Name: name.(string) + segmentsSuffix})
		}
	} else if len(containers) > 0 {
		page.Next = containers[len(containers)-1].Name
	}
	if len(containers) == 0 {
		return page, err
	}
	found, err := objstore.Map(ctx, containers, func(ctx context.Context, container row) ([]client.Upload, error) {
		if owner, ok := segmentsOwner(container.Name); ok {
			return s.unjoined(ctx, objstore.Name{Container: container.Name}, owner)
		}
		return s.unjoined(ctx, objstore.Name{Container: container.Name, Key: inlineFolder}, container.Name)
	})
	page.Uploads = slices.Concat(found...)
	return page, err
}

func (s *Store) unjoined(ctx context.Context, home objstore.Name, owner string) ([]client.Upload, error) {
	runs, err := s.runs(ctx, home)
	if err != nil || len(runs) == 0 {
		return nil, objstore.Ignore(err, client.ErrNotFound, client.ErrDenied)
	}
	container, err := s.settings(ctx, objstore.Name{Container: owner}, 0)
	if err != nil {
		return nil, err
	}
	if container.keepsVersions() { // a version that was just put aside may not be listed yet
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
	survey, err := s.usage.survey(ctx, owner, d, func(took time.Duration) time.Duration { // one serves all pages
		return max(recent(took), time.Since(time.Unix(0, s.uploadsAsked.Load())))
	})
	if err != nil {
		return nil, err
	}
	err = objstore.Each(ctx, open, func(ctx context.Context, _ int, found *foundRun) (err error) {
		found.used, err = s.inUse(ctx, survey, found)
		return err
	})
	return slices.DeleteFunc(runs, func(found *foundRun) bool { return found.used }), err
}

func (s *Store) inUse(ctx context.Context, survey *survey, found *foundRun) (bool, error) {
	if _, kept := survey.keptBy(found.sample); kept || len(survey.claimedBy(found.sample)) > 0 {
		return true, nil
	}
	heirs, err := s.usage.heirs(ctx, found.run)
	if err != nil {
		return true, err
	}
	for _, manifest := range append(s.usage.expected(found.sample), heirs...) { // they may be too new to be listed
		prefixes, err := s.usage.prefixes(ctx, manifest)
		if err != nil || anyCovers(prefixes, found.sample) {
			return true, err
		}
	}
	return false, nil
}

func (s *Store) runs(ctx context.Context, container objstore.Name) (runs []*foundRun, err error) {
	byRun := map[run]*foundRun{}
	err = s.api.eachPage(ctx, container, listing{}, func(rows []row) error {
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
