package swift

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/base/notice"
)

// Rename implements [client.Renamer] for files. Of ferry's large objects it moves
// only the manifest, and answers [client.ErrUnsupported] for others or if that is
// not safe. The new object is marked with where it came from, so that a repeated
// call can tell it from a stranger.
func (s *Store) Rename(ctx context.Context, from, to string) error {
	name, err := objstore.Parse("rename", from)
	if err != nil {
		return err
	}
	origin := "moved-" + digest(from) + "-"
	source, err := s.api.stored(ctx, name)
	if errors.Is(err, client.ErrNotFound) || source.IsDir() {
		if err = objstore.NotAFile(ctx, s.shared, "rename", name); errors.Is(err, client.ErrNotFound) {
			if moved, err := s.api.stored(ctx, objstore.Split(to)); errors.Is(err, client.ErrTemporary) {
				return err
			} else if strings.HasPrefix(meta.Write(moved.header), origin) {
				return s.finishMove(ctx, moved)
			}
		}
	}
	if err != nil {
		return err
	}
	target, err := objstore.ParseFile("rename to", to)
	if err != nil {
		return err
	}
	if err := s.wantUnused(ctx, "rename", source); err != nil {
		return err
	}
	if err := s.place(ctx, source, target, origin+digest(source.Version)); err != nil {
		return err
	}
	if err := s.wantSame(ctx, source, target); err != nil {
		return err
	}
	// The source is all there is of anything written to it meanwhile.
	if now, err := s.api.stored(ctx, name); err != nil {
		return objstore.Ignore(err, client.ErrNotFound)
	} else if now.Version != source.Version {
		return objstore.Fail("rename", name, nil, "the file changed meanwhile, so it is kept; its earlier content is at %s", to)
	}
	container, err := s.settings(ctx, name, settingsLifetime)
	if err == nil {
		err = s.deleteFile(ctx, source)
	}
	if err != nil {
		return err
	}
	source.name = target
	if err := s.finishMove(ctx, source); !container.restores() { // a second try would find an older version to move
		return err
	}
	return nil
}

// place copies an object as it is stored to a free name, unless it is there already.
func (s *Store) place(ctx context.Context, source object, target objstore.Name, mark string) error {
	existing, err := s.api.stored(ctx, target)
	if err == nil && meta.Write(existing.header) == mark {
		return nil
	}
	if errors.Is(err, client.ErrNotFound) {
		_, err = s.Stat(ctx, target.Path())
	}
	if err == nil {
		return &client.Error{Op: "rename to", Path: target.Path(), Kind: client.ErrExists}
	} else if !errors.Is(err, client.ErrNotFound) {
		return err
	}
	query := asManifest()
	if source.Link {
		if query = asStored(); source.leadsToVersion() {
			notice.Tell(ctx, "links in /%s become copies of their files when renamed, because the container keeps versions", source.name.Container)
			return objstore.Fail("rename", source.name, client.ErrUnsupported, "a link in a versioned container must be copied")
		}
	}
	if err := s.announceMove(ctx, source, target); err != nil {
		return err
	}
	header := newest()
	header.Set("X-Copy-From", objstore.Escape(source.name.Path()))
	if !meta.HasModTime(source.header) {
		meta.Apply(header, objstore.Stamp{ModTime: source.ModTime})
	}
	if expiry := source.header.Get(expiryHeader); expiry != "" { // a version does not have its name's
		header.Set(expiryHeader, expiry)
	}
	meta.SetWrite(header, mark)
	ctx = objstore.AllowCopy(ctx, source.Size)
	if source.static() {
		ctx = objstore.AllowJoin(ctx, 1000)
	}
	_, err = s.api.call(ctx, objstore.Request{Op: "rename to", Method: http.MethodPut, Name: target, Query: query, Header: header})
	return err
}

// announceMove notes, before there is a second manifest, who has the segments.
func (s *Store) announceMove(ctx context.Context, source object, target objstore.Name) error {
	if !source.segmented() {
		return nil
	}
	r, err := s.movable(ctx, source, target)
	if err != nil {
		return err
	}
	s.usage.expect(target, r.prefix())
	noted, err := s.api.readNote(ctx, r.moveNote())
	if err != nil {
		return err
	}
	noted = slices.DeleteFunc(noted, func(name objstore.Name) bool { return name == source.name || name == target })
	return s.api.writeNote(ctx, r.moveNote(), append(noted, source.name, target))
}

// wantSame compares a moved object with its source. Static manifests are
// compared by what they join, since their text has dates in it.
func (s *Store) wantSame(ctx context.Context, source object, target objstore.Name) error {
	describe := s.api.stored
	if source.static() || source.Link {
		describe = s.api.head
	}
	before, err := describe(ctx, source.name)
	if err != nil {
		return err
	}
	after, err := describe(ctx, target)
	if err != nil {
		return err
	}
	if after.Link != before.Link || after.Kind != before.Kind || after.Size != before.Size || after.etag() != before.etag() ||
		after.dynamicPrefix() != before.dynamicPrefix() {
		return objstore.Fail("rename to", target, client.ErrChecksum, "the server's copy differs, so the original is kept")
	}
	return nil
}

// movable returns ferry's run that has all of a large object's segments. Any other
// manifest is unsafe to move alone: its segments may lie among the files of a
// folder that is moving, or the next file of its old name may replace them.
func (s *Store) movable(ctx context.Context, source object, target objstore.Name) (run, error) {
	r, sole, err := s.soleRun(ctx, source)
	if err != nil {
		return r, err
	}
	if !sole || !r.own() || !source.static() {
		return r, objstore.Fail("rename", source.name, client.ErrUnsupported, "its segments cannot stay where they are, so it must be copied")
	}
	if target.Container == source.name.Container {
		return r, nil
	}
	for _, name := range []objstore.Name{source.name, target} {
		container, err := s.settings(ctx, name, 0)
		if err != nil {
			return r, err
		}
		if r.inline || container.inline || container.readers() != "" || container.keepsVersions() {
			return r, objstore.Fail("rename", source.name, client.ErrUnsupported, "readers or old versions need segments of their own, so it must be copied")
		}
	}
	return r, nil
}

// soleRun reports whether an object's segments are those of one tool's upload.
func (s *Store) soleRun(ctx context.Context, o object) (r run, sole bool, err error) {
	if o.dynamic() {
		prefix := o.dynamicPrefix()
		r, _, _ = parseSegment(prefix.With(strings.TrimSuffix(prefix.Key, "/") + "/00000000"))
		return r, r.tag != "", nil
	}
	parts, err := s.api.manifest(ctx, o.name)
	for i, part := range parts {
		owner, _, _ := parseSegment(part.name())
		if i > 0 && owner != r {
			return r, false, nil
		}
		r = owner
	}
	return r, r.tag != "", err
}

// finishMove completes a rename that was interrupted after it removed the source.
func (s *Store) finishMove(ctx context.Context, moved object) error {
	if !moved.segmented() {
		return nil
	}
	r, sole, err := s.soleRun(ctx, moved)
	if !sole || err != nil {
		return err
	}
	return s.settleMove(ctx, r)
}

// settleMove drops a run's move note once a survey can do without it: no
// manifest has the segments, or just one, which the listing shows.
func (s *Store) settleMove(ctx context.Context, r run) error {
	noted, err := s.api.readNote(ctx, r.moveNote())
	if err != nil || len(noted) == 0 {
		return err
	}
	var users []objstore.Name
	for _, name := range noted {
		prefixes, err := s.usage.prefixes(ctx, name)
		if err != nil {
			return err
		}
		if anyCovers(prefixes, r.segment(1)) {
			users = append(users, name)
		}
	}
	if len(users) > 1 {
		return nil
	}
	if len(users) == 1 {
		if listed, err := s.api.isListed(ctx, users[0]); !listed {
			return onlyPassing(ctx, err)
		}
	}
	return s.api.dropNote(ctx, r.moveNote())
}

// isListed reports whether the listing has caught up with an object.
func (a *api) isListed(ctx context.Context, name objstore.Name) (bool, error) {
	o, err := a.stored(ctx, name)
	if err != nil {
		return false, err
	}
	rows, err := a.list(ctx, name, listing{limit: 1})
	if err != nil || len(rows) == 0 || rows[0].Name != name.Key {
		return false, err
	}
	written, _ := objstore.ParseTime(o.header.Get("X-Timestamp")) // without one, the name has to do
	return rows[0].uploaded().Unix() >= written.Unix(), nil
}
