package transfer

import (
	"cmp"
	"context"
	"io"
	"slices"

	"ferry/client"
	"ferry/transfer/internal/calls"
)

// sortAsPacked puts the items that lie in the same archive as inside in its order,
// after all others. In any other order, each may cost a pass over the archive.
func sortAsPacked[T any](ctx context.Context, caller *calls.Caller, inside client.Location, items []T, at func(T) client.Location) {
	top, places := client.Location{Remote: inside.Remote, Path: "/"}, map[client.Location]int{}
	// What is wrong with the archive shows again when its files are read.
	_ = caller.Unpack(ctx, top, func(_ context.Context, found client.Found) {
		if found.Kind != client.BadName {
			places[top.Join(found.Path())] = len(places) + 1
		}
	})
	slices.SortStableFunc(items, func(a, b T) int { return places[at(a)] - places[at(b)] })
}

// packed reports whether a side lies in an archive. A Sum has only one.
func (s *survey) packed(at client.Location) bool { return at.Path != "" && s.calls.Packed(at) }

// readsArchive reports whether examining the subject may mean reading a file in an archive.
func (s *survey) readsArchive(it subject) bool {
	isFile := func(entry *client.Entry) bool { return entry != nil && entry.Kind == client.File }
	return isFile(it.source) && (s.run.request.Op == Sum || isFile(it.target)) && (s.packed(it.From) || s.packed(it.To))
}

// examinePacked reads the subjects in their archive's order. Small ones are then
// examined side by side, since the other side may be far away.
func (s *survey) examinePacked(ctx context.Context, subjects []subject) {
	if len(subjects) == 0 {
		return
	}
	side := func(it subject) (client.Location, *client.Entry) { return it.From, it.source }
	if !s.packed(subjects[0].From) {
		side = func(it subject) (client.Location, *client.Entry) { return it.To, it.target }
	} else if s.packed(subjects[0].To) {
		s.sumTargets(ctx, subjects)
	}
	at := func(it subject) client.Location { at, _ := side(it); return at }
	sortAsPacked(ctx, s.calls, at(subjects[0]), subjects, at)
	small := func(yield func(subject) bool) {
		for _, it := range subjects {
			at, entry := side(it)
			if ctx.Err() != nil {
				return
			} else if entry.Size > mostReadAhead {
				s.work(ctx, it)
				continue
			}
			it.early = s.run.sourceAt(at, *entry)
			_, _ = it.early.ReadAll(ctx) // one that cannot be read fails again, and is reported
			if !yield(it) {
				return
			}
		}
	}
	each(ctx, s.run, small, func(it subject) { s.work(ctx, it) })
}

// sumTargets reads the second of two archives first, as each has its own order.
func (s *survey) sumTargets(ctx context.Context, subjects []subject) {
	sortAsPacked(ctx, s.calls, subjects[0].To, subjects, func(it subject) client.Location { return it.To })
	for i, it := range subjects {
		target := s.run.sourceAt(it.To, *it.target)
		if target.Describe(ctx, false) != nil { // a later member may have replaced the listed one
			continue
		}
		if sum, err := target.Examine(ctx, io.Discard); cmp.Or(err, ctx.Err()) == nil {
			subjects[i].targetSum, subjects[i].targetVersion = sum, target.Version
		}
	}
}
