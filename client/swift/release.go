package swift

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/base/notice"
)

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
	if err := s.wantUnused(ctx, op, old); err != nil {
		return err
	}
	maxAge := settingsLifetime
	if old.segmented() {
		maxAge = 0
	}
	container, err := s.settings(ctx, old.name, maxAge)
	if err != nil {
		return err
	} else if container.keepsVersions() {
		return change()
	}
	note := releaseNote(old.name, container.inline)
	noted, err := s.api.readNote(ctx, note)
	if err != nil {
		return err
	}
	freed := map[objstore.Name]bool{}
	if old.segmented() {
		parts, err := s.api.segments(ctx, old)
		if old.dynamic() {
			parts = withoutNeighbours(old.dynamicPrefix(), parts)
		}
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
		if err := s.api.writeNote(ctx, note, append(segments, objstore.Name{Key: old.name.Key})); err != nil {
			return err
		}
	}
	if err := change(); err != nil {
		if !errors.Is(err, client.ErrTemporary) && ctx.Err() == nil && len(noted) == 0 && len(freed) > 0 {
			_ = s.api.dropNote(ctx, note) // nothing has changed, and a stale note does no harm
		}
		return err
	}
	return s.release(ctx, old.name, note, segments)
}

// withoutNeighbours drops what a dynamic manifest covers by accident: the prefix
// "db1" takes in "db1.txt" and "db10/0001" as well as "db1/0001".
func withoutNeighbours(prefix objstore.Name, parts []segment) []segment {
	rest := func(part segment) string { return strings.TrimPrefix(part.name().Key, prefix.Key) }
	below := func(part segment) bool {
		return prefix.Key == "" || strings.HasSuffix(prefix.Key, "/") || strings.HasPrefix(rest(part), "/")
	}
	inFolder := slices.ContainsFunc(parts, below)
	return slices.DeleteFunc(parts, func(part segment) bool {
		if name := part.name(); isNote(name) || depthFor(name) == staticOnly {
			return true
		}
		return !below(part) && (inFolder || !partSuffix().MatchString(rest(part)))
	})
}

// finishRelease completes a clean-up that was interrupted.
func (s *Store) finishRelease(ctx context.Context, file objstore.Name) error {
	container, err := s.settings(ctx, file, settingsLifetime)
	if err != nil || container.keepsVersions() {
		return err
	}
	if container.inline { // the note may be older than that setting
		err = s.releaseNoted(ctx, file, releaseNote(file, true))
	}
	return cmp.Or(err, s.releaseNoted(ctx, file, releaseNote(file, false)))
}

// finishReleasesIn completes the clean-ups of a folder's deleted files, which no
// listing will lead to again.
func (s *Store) finishReleasesIn(ctx context.Context, dir objstore.Name) error {
	container, err := s.settings(ctx, dir, settingsLifetime)
	if err != nil || container.keepsVersions() {
		return err
	}
	home := run{file: dir, inline: container.inline}.home(releaseNotes)
	notes, err := s.api.all(ctx, home)
	if err != nil {
		return onlyPassing(ctx, err)
	}
	return objstore.Each(ctx, notes, func(ctx context.Context, _ int, note row) error {
		file, err := s.api.releasedFile(ctx, dir, home.With(note.Name))
		if err != nil || file.Key == "" || !strings.HasPrefix(file.Key, dir.Inside().Key) {
			return err
		}
		if _, err := s.api.stored(ctx, file); !errors.Is(err, client.ErrNotFound) {
			return onlyPassing(ctx, err) // it may be in the middle of its removal
		}
		return s.releaseNoted(ctx, file, home.With(note.Name))
	})
}

func (s *Store) releaseNoted(ctx context.Context, file, note objstore.Name) error {
	noted, err := s.api.readNote(ctx, note)
	if err != nil {
		return err
	}
	return s.release(ctx, file, note, noted)
}

// release removes the former segments of a file, but none that is still needed.
func (s *Store) release(ctx context.Context, file, note objstore.Name, segments []objstore.Name) error {
	if len(segments) == 0 {
		return nil
	}
	if err := s.removeUnused(ctx, file, segments, recent); errors.Is(err, client.ErrDenied) {
		notice.Tell(ctx, "this login may not delete the segments in /%s, so they still take up room", segments[0].Container)
	} else if err != nil {
		return err
	}
	return s.api.dropNote(ctx, note)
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
	if err := s.removeSegments(ctx, unused); err != nil {
		return err
	}
	for r := range runsOf(segments) {
		if err := s.settleMove(ctx, r); err != nil {
			return err
		}
	}
	if len(held) == 0 || len(unused) == 0 {
		return nil
	}
	return s.removeUnused(ctx, file, held, maxAge)
}

// removeSegments spares what may be a file in its own right: a manifest may join
// ordinary files, and those have ordinary names or a modification time.
func (s *Store) removeSegments(ctx context.Context, segments []objstore.Name) error {
	return objstore.Each(ctx, segments, func(ctx context.Context, _ int, name objstore.Name) error {
		if !madeByTool(name) && !toolNamed(name.Key) {
			o, err := s.api.stored(ctx, name)
			if err != nil || o.IsDir() || o.Link || o.dynamic() || !o.mayBeSegment() || meta.HasModTime(o.header) {
				return objstore.Ignore(err, client.ErrNotFound)
			}
		}
		return objstore.Ignore(s.api.Delete(ctx, name), client.ErrNotFound)
	})
}

// wantUnused refuses to touch what looks like a segment while a file needs it.
// The survey may be a minute old, since a whole folder of such names may be going.
func (s *Store) wantUnused(ctx context.Context, op string, o object) error {
	if !o.mayBeSegment() {
		return nil
	}
	name, likely := o.name, o.name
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

// A note is a JSON list of names, kept beside the segments so that it
// outlives the process. The digit in its prefix is the version of its format.
const (
	releaseNotes = ".ferry1-release/"
	moveNotes    = ".ferry1-move/"
)

// releaseNote lists the segments of a file that is about to be replaced or
// removed, so that a repeated call can finish the clean-up. It also has the
// file's own key, without a container.
func releaseNote(file objstore.Name, inline bool) objstore.Name {
	return run{file: file, inline: inline}.home(releaseNotes + digest(file.Key))
}

// moveNote lists the old and the new name of a renamed manifest. Listings lag,
// and without it the segments could pass for unused.
func (r run) moveNote() objstore.Name { return r.home(moveNotes + digest(r.marker().Key)) }

func isNote(name objstore.Name) bool {
	key := strings.TrimPrefix(name.Key, inlineFolder)
	return strings.HasPrefix(key, releaseNotes) || strings.HasPrefix(key, moveNotes)
}

func (a *api) readNote(ctx context.Context, note objstore.Name) ([]objstore.Name, error) {
	noted, err := a.readWholeNote(ctx, note)
	return slices.DeleteFunc(noted, func(name objstore.Name) bool { return name.Container == "" || name.Key == "" }), err
}

func (a *api) readWholeNote(ctx context.Context, note objstore.Name) ([]objstore.Name, error) {
	r := objstore.Request{Op: "read", Method: http.MethodGet, Name: note, Header: newest()}
	reply, err := a.call(ctx, r)
	if err != nil {
		return nil, onlyPassing(ctx, err)
	}
	noted, err := decode[[]objstore.Name](r, reply.Body)
	if err != nil {
		return nil, nil // a damaged note names nothing
	}
	return noted, nil
}

// releasedFile returns the file that a release note is about, if that can be told.
func (a *api) releasedFile(ctx context.Context, container, note objstore.Name) (objstore.Name, error) {
	noted, err := a.readWholeNote(ctx, note)
	for _, name := range noted {
		if r, _, ok := parseSegment(name); ok { // in a note that lacks the file's key
			name = r.file
		}
		if strings.HasSuffix(note.Key, digest(name.Key)) {
			return container.With(name.Key), nil
		}
	}
	return objstore.Name{}, err
}

func (a *api) writeNote(ctx context.Context, note objstore.Name, names []objstore.Name) error {
	return onlyPassing(ctx, a.putVerified(ctx, note, http.Header{}, jsonSource(names)))
}

func (a *api) dropNote(ctx context.Context, note objstore.Name) error {
	return onlyPassing(ctx, a.Delete(ctx, note))
}

// onlyPassing lets work go on without a note where there can be none: the
// container is missing or forbidden, or the quota is used up.
func onlyPassing(ctx context.Context, err error) error {
	if ctx.Err() != nil || errors.Is(err, client.ErrTemporary) || errors.Is(err, client.ErrLogin) {
		return err
	}
	return nil
}
