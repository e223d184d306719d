package swift

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/base/notice"
	"ferry/internal/base/trail"
	"ferry/internal/policy/retry"
)

// Copy implements [client.Copier]. A large object's copy has segments of its own.
func (s *Store) Copy(ctx context.Context, from, to string, entry client.Entry) (client.Entry, error) {
	return s.copy(ctx, from, to, entry, false)
}

// CopyForMove implements [client.Keeper]. The copy also expires when the file would have.
func (s *Store) CopyForMove(ctx context.Context, from, to string, entry client.Entry) (client.Entry, error) {
	written, err := s.copy(ctx, from, to, entry, true)
	if errors.Is(err, client.ErrUnsupported) {
		notice.Tell(ctx, "the server cannot copy %s, so it keeps only its content and time, not its type, expiry or other metadata", from)
	}
	return written, err
}

func (s *Store) copy(ctx context.Context, from, to string, entry client.Entry, moving bool) (client.Entry, error) {
	target, err := objstore.ParseFile("copy to", to)
	if err != nil {
		return client.Entry{}, err
	}
	source, parts, err := s.content(ctx, "copy", from, entry)
	switch {
	case err != nil:
		return client.Entry{}, err
	case source.name == target:
		return client.Entry{}, objstore.Fail("copy", target, client.ErrExists, "a file cannot be copied onto itself")
	case source.dynamic() && anyCovers([]objstore.Name{source.dynamicPrefix()}, target, settings{}.newRun(target).segment(1)):
		return client.Entry{}, objstore.Fail("copy to", target, client.ErrInvalidName,
			"the copy would become part of %s, which is made of all that starts with %s; choose another name", from, source.dynamicPrefix().Path())
	case source.dynamic() && slices.ContainsFunc(parts, func(p segment) bool { return p.name() == source.name }):
		return client.Entry{}, objstore.Fail("copy", source.name, client.ErrUnsupported, "the server cannot copy a manifest that is its own segment")
	case len(parts) == 0 || slices.ContainsFunc(parts, func(p segment) bool { return p.Data == "" && (p.Nested || !objstore.IsMD5(p.MD5)) }):
		return client.Entry{}, objstore.Fail("copy", source.name, client.ErrUnsupported, "the server cannot verify a copy of this file")
	}
	header := source.kept()
	if moving {
		if header = source.kept(expiryHeader); source.dynamic() && !source.Link {
			notice.Tell(ctx, "dynamic large objects moved from /%s become static ones, with segments of their own", source.name.Container)
		}
	}
	if source.segmented() {
		return s.copySegmented(ctx, source, parts, target, header)
	}
	meta.Apply(header, source.stamp())
	if err := s.replace(ctx, "copy to", target, func() error { return s.api.copyVerified(ctx, parts[0], target, header) }); err != nil {
		return client.Entry{}, err
	}
	return s.wantObject(ctx, "copy to", target, source.Size, source.etag())
}

// copyVerified copies an object only if it has the expected MD5.
func (a *api) copyVerified(ctx context.Context, from segment, to objstore.Name, header http.Header) error {
	header.Set("X-Copy-From", objstore.Escape(from.Path))
	header.Set("X-Fresh-Metadata", "true")
	header.Set("X-Newest", "true")
	header.Set("If-Match", from.MD5)
	reply, err := a.call(objstore.AllowCopy(ctx, from.Size), objstore.Request{Op: "copy to", Method: http.MethodPut, Name: to, Header: header})
	if err != nil {
		return err
	}
	return wantETag("copy to", to, reply.Header, from.MD5)
}

func (s *Store) copySegmented(ctx context.Context, source object, parts []segment, target objstore.Name, header http.Header) (client.Entry, error) {
	limits, err := s.Limits(ctx)
	if err != nil {
		return client.Entry{}, err
	}
	if len(parts) > limits.MaxPieces || slices.ContainsFunc(parts[:len(parts)-1], func(p segment) bool { return p.Path != "" && p.Size < limits.MinPieceSize }) {
		return client.Entry{}, objstore.Fail("copy", source.name, client.ErrUnsupported, "its segments are too many or too small for a static large object")
	}
	r, held, err := s.copyRun(ctx, source, target)
	if err != nil {
		return client.Entry{}, err
	}
	stamp, etag := source.stamp(), ""
	if !slices.ContainsFunc(parts, func(p segment) bool { return !p.whole() }) {
		etag = joinedETag(parts)
		stamp.ETag = etag
	}
	meta.Apply(header, stamp)
	copies := slices.Clone(parts)
	err = objstore.Each(ctx, parts, func(ctx context.Context, i int, part segment) error {
		if part.Path == "" {
			return nil
		}
		if copies[i].Path = r.segment(i + 1).Path(); held[i+1].MD5 == part.MD5 {
			return nil
		}
		return retry.Do(ctx, func() error { return s.api.copyVerified(ctx, part, r.segment(i+1), http.Header{}) })
	})
	if err == nil {
		err = s.join(ctx, r, header, copies)
	}
	if err != nil {
		if !errors.Is(err, client.ErrTemporary) {
			objstore.Discard(ctx, s, r.id())
		}
		return client.Entry{}, err
	}
	trail.Of(ctx).End()
	return s.wantObject(ctx, "copy to", target, source.Size, etag)
}

// copyRun names the run after the copy, so that a repeated call finds the
// segments of one that was interrupted. It never reuses a finished run.
func (s *Store) copyRun(ctx context.Context, source object, target objstore.Name) (run, map[int]segment, error) {
	container, err := s.settings(ctx, target, 0)
	if err != nil {
		return run{}, nil, err
	}
	for seed := []string{source.name.Path(), source.Version}; ; seed = append(seed, "again") {
		r := container.newRun(target, seed...)
		held, err := s.held(ctx, r)
		if err != nil {
			return r, nil, err
		}
		if _, err := s.open(ctx, r); err == nil {
			return r, held, r.begin(ctx, func() error { return nil })
		} else if !errors.Is(err, client.ErrNotFound) {
			return r, nil, err
		}
		if len(held) == 0 {
			r, err = s.begin(ctx, r, container, source.stamp())
			return r, nil, err
		}
	}
}

// begin calls open, once the caller of a copy knows the run.
func (r run) begin(ctx context.Context, open func() error) error {
	return trail.Of(ctx).Begin(ctx, r.id().ID, func() (string, error) { return r.id().ID, open() })
}
