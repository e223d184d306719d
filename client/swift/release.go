package swift

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"
	"time"

	"ferry/client"
	"ferry/internal/objstore"
)

// A note lists the segments of a file that is about to be replaced or removed.
// It outlives the manifest, so that a repeated call can finish the clean-up.
func noteName(file objstore.Name) objstore.Name {
	return objstore.Name{Container: file.Container + segmentsSuffix, Key: notesPrefix + digest(file.Key)}
}

// replace runs write, which puts an object in the place of whatever is at name,
// and then removes the segments that this has freed.
func (s *Store) replace(ctx context.Context, op string, name objstore.Name, write func() error) error {
	old, err := s.api.stored(ctx, name)
	if errors.Is(err, client.ErrNotFound) || errors.Is(err, client.ErrDenied) { // a drop box cannot be read
		return write()
	} else if err != nil {
		return err
	}
	return s.supersede(ctx, op, old, write)
}

// supersede runs change, which replaces or removes old.
func (s *Store) supersede(ctx context.Context, op string, old object, change func() error) error {
	if err := s.wantUnused(ctx, op, old.name); err != nil {
		return err
	}
	noted, err := s.readNote(ctx, old.name)
	if err != nil {
		return err
	}
	freed := map[objstore.Name]bool{}
	if old.segmented() {
		parts, err := s.api.segments(ctx, old)
		if err == nil {
			err = s.api.needs(ctx, parts, freed)
		}
		if err := objstore.Ignore(err, client.ErrNotFound, client.ErrDenied); err != nil {
			return err
		}
		delete(freed, old.name) // a dynamic manifest may cover itself
	}
	segments := slices.AppendSeq(noted, maps.Keys(freed))
	if len(freed) > 0 {
		if err := s.writeNote(ctx, old.name, segments); err != nil {
			return err
		}
	}
	if err := change(); err != nil {
		if !errors.Is(err, client.ErrTemporary) && ctx.Err() == nil && len(noted) == 0 && len(freed) > 0 {
			_ = s.dropNote(ctx, old.name) // nothing has changed, and a stale note does no harm
		}
		return err
	}
	return s.release(ctx, old.name, segments)
}

// finishRelease completes a clean-up that was interrupted.
func (s *Store) finishRelease(ctx context.Context, file objstore.Name) error {
	noted, err := s.readNote(ctx, file)
	if err != nil {
		return err
	}
	return s.release(ctx, file, noted)
}

// release removes the former segments of a file, but none that is still needed.
func (s *Store) release(ctx context.Context, file objstore.Name, segments []objstore.Name) error {
	if len(segments) == 0 {
		return nil
	}
	container, err := s.api.head(ctx, file.With(""))
	if err := objstore.Ignore(err, client.ErrNotFound, client.ErrDenied); err != nil {
		return err
	}
	if !container.keepsVersions() {
		if err := s.removeUnused(ctx, file, segments, recent); objstore.Ignore(err, client.ErrDenied) != nil {
			return err
		}
	}
	return s.dropNote(ctx, file)
}

// keepsVersions reports whether a container keeps replaced manifests, which
// then still need their segments.
func (o object) keepsVersions() bool {
	return o.header.Get("X-Versions-Enabled")+o.header.Get("X-Versions-Location")+o.header.Get("X-History-Location") != ""
}

func (s *Store) removeUnused(ctx context.Context, file objstore.Name, segments []objstore.Name, maxAge freshness) error {
	users, err := s.usage.users(ctx, file, segments, maxAge)
	if err != nil {
		return err
	}
	// A freed segment may be a manifest itself, whose own segments are freed too.
	var unused, held []objstore.Name
	for _, name := range segments {
		if user, used := users[name]; !used {
			unused = append(unused, name)
		} else if slices.Contains(segments, user) {
			held = append(held, name)
		}
	}
	if err := s.removeSegments(ctx, unused); err != nil || len(held) == 0 || len(unused) == 0 {
		return err
	}
	return s.removeUnused(ctx, file, held, maxAge)
}

// removeSegments spares what was uploaded as a file in its own right: a manifest
// may join ordinary files, and those have a modification time.
func (s *Store) removeSegments(ctx context.Context, segments []objstore.Name) error {
	return objstore.Each(ctx, segments, func(ctx context.Context, _ int, name objstore.Name) error {
		if !mayBeSegment(name) {
			o, err := s.api.stored(ctx, name)
			if err != nil || o.IsDir() || meta.HasModTime(o.header) {
				return objstore.Ignore(err, client.ErrNotFound)
			}
		}
		return objstore.Ignore(s.api.Delete(ctx, name), client.ErrNotFound)
	})
}

// wantUnused refuses to touch what looks like a segment while a file needs it.
// The survey may be a minute old, since a whole folder of such names may be going.
func (s *Store) wantUnused(ctx context.Context, op string, name objstore.Name) error {
	if !mayBeSegment(name) {
		return nil
	}
	likely := name
	if r, _, ok := parseSegment(name); ok {
		likely = r.file
	}
	users, err := s.usage.users(ctx, likely, []objstore.Name{name}, func(took time.Duration) time.Duration {
		return max(recent(took), time.Minute)
	})
	if user, used := users[name]; used {
		return objstore.Fail(op, name, client.ErrDenied, "this is a segment of %s; remove or move that file instead", user.Path())
	}
	return err
}

func (s *Store) readNote(ctx context.Context, file objstore.Name) ([]objstore.Name, error) {
	r := objstore.Request{Op: "look for old segments in", Method: http.MethodGet, Name: noteName(file)}
	reply, err := s.api.call(ctx, r)
	if err != nil {
		return nil, onlyPassing(ctx, err)
	}
	noted, err := decode[[]objstore.Name](r, reply.Body)
	if err != nil {
		return nil, nil // a damaged note names nothing
	}
	return slices.DeleteFunc(noted, func(name objstore.Name) bool { return name.Container == "" || name.Key == "" }), nil
}

func (s *Store) writeNote(ctx context.Context, file objstore.Name, segments []objstore.Name) error {
	body, err := jsonSource(segments)
	if err != nil {
		return err
	}
	return onlyPassing(ctx, s.api.putVerified(ctx, noteName(file), http.Header{}, body))
}

func (s *Store) dropNote(ctx context.Context, file objstore.Name) error {
	return onlyPassing(ctx, s.api.Delete(ctx, noteName(file)))
}

// onlyPassing lets work go on without a note where there can be none: the
// container is missing or forbidden, or the quota is used up.
func onlyPassing(ctx context.Context, err error) error {
	if ctx.Err() != nil || errors.Is(err, client.ErrTemporary) || errors.Is(err, client.ErrLogin) {
		return err
	}
	return nil
}
