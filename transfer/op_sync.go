package transfer

import (
	"context"
	"fmt"
	"slices"

	"ferry/client"
	"ferry/internal/base/notice"
	"ferry/internal/policy"
	"ferry/transfer/internal/calls"
)

func (r *run) sync(ctx context.Context) error {
	if err := r.checkDisks(ctx); err != nil {
		return err
	}
	for _, root := range []client.Location{r.job.roots[0].From, r.job.roots[0].To} {
		r.calls.Tree(root).Start(ctx, root.Path)
	}
	s := r.newScan()
	defer s.finishFolders(ctx)
	s.carry(ctx, r.job.roots)
	if !r.request.DeleteExtras || ctx.Err() != nil || r.heldBack.Load() {
		return nil
	}
	extras, err := s.extras(ctx)
	if err != nil {
		r.fail(ctx, r.request.Target, fmt.Errorf("nothing is deleted: %w", err))
		return nil
	}
	failedBefore := r.progress.failed()
	if r.request.TrashExtras && !r.calls.ReadOnly { // a plan names each file, wherever it goes
		r.trashAll(ctx, extras)
	} else {
		r.removeAll(ctx, extras)
	}
	s.keepEmptyFolders(ctx, extras)
	if r.progress.failed() > failedBefore {
		extras = doomed{} // any of them may still be there
	}
	s.carryClashes(ctx, extras)
	return nil
}

// postponeClash reports whether an entry of the wrong kind will be deleted as
// an extra, and if so arranges for the task to be carried afterwards.
func (s *scan) postponeClash(t task) bool {
	postponed := s.run.request.Op == Sync && s.run.request.DeleteExtras && !s.pruned
	if postponed {
		s.clashes.add(t)
	}
	return postponed
}

func (s *scan) carryClashes(ctx context.Context, removed doomed) {
	clashes, vacated := s.clashes.take(), map[client.Location]bool{}
	if s.pruned = true; len(clashes) == 0 {
		return
	}
	for at := range removed.all {
		vacated[at] = true
	}
	s.rounds(ctx, func() {
		for _, t := range clashes {
			t.vacated = vacated[t.pair().To]
			s.admit(ctx, t)
		}
	})
}

// keepEmptyFolders makes the folders again that vanished with their last extra.
func (s *scan) keepEmptyFolders(ctx context.Context, removed doomed) {
	if !s.calls.Facts(s.run.request.Target).ImpliesFolders || len(removed.files)+len(removed.folders) == 0 {
		return
	}
	each(ctx, s.run, slices.Values(s.folders.all()), func(f *folder) {
		if f.empty && !f.fresh {
			s.run.fail(ctx, f.To, calls.Ignore(s.mkdir(ctx, f.To, true), policy.ErrReadOnly))
		}
	})
}

// listingsSettle reports whether a sync can leave a file that a listing shows
// without its time. The MD5 proves the content. The time needs no setting if
// the source has not been touched since the target was written.
func (f *file) listingsSettle(ctx context.Context) bool {
	const cheaperThanARequest = 1 << 20
	listed, other := f.target, f.source
	if f.To.IsLocal() {
		listed, other = &f.source.Entry, f.run.sourceAt(f.To, *f.target)
	}
	switch {
	case f.run.request.Op != Sync || f.run.request.Checksum || f.recorded:
	case listed.Detail != client.Approximate || listed.MD5 == "" || listed.Link || listed.Size != other.Size || listed.Kind != client.File || other.Kind != client.File:
	case f.source.Changed.IsZero() || f.source.Changed.After(f.target.Changed):
	case other.At.IsLocal() && (other.Size > cheaperThanARequest || other.ModTime.After(listed.Changed)):
	default:
		return other.MatchesMD5(ctx, listed.MD5)
	}
	return false
}

// compare says what a sync is to do about a target that exists.
func (f *file) compare(ctx context.Context) (verdict, error) {
	if f.source.Size != f.target.Size || f.target.Detail == client.NameOnly || f.replacesLink() || f.keepsLink(f.source.Entry) {
		return write, nil
	}
	if f.target.Link && f.run.request.DeleteExtras { // what it leads to may be an extra
		return write, nil
	}
	byContent, timesMatch := f.run.request.Checksum, f.source.CompareTime(*f.target) == 0
	if !byContent && timesMatch {
		return upToDate, nil
	}
	// Where comparing costs no download, a file that was only touched is not sent again.
	free := func(at client.Location, entry client.Entry) bool { return at.IsLocal() || entry.SHA256 != "" }
	if !byContent && (!free(f.From, f.source.Entry) || !free(f.To, *f.target)) {
		return write, nil
	}
	canSet := calls.Has[client.TimeSetter](f.calls, f.To)
	switch sourceSum, targetSum, err := f.bothSums(ctx); {
	case err != nil || sourceSum != targetSum:
		return write, err
	case timesMatch || !canSet || f.run.job.question.standing() == Skip:
		return upToDate, nil
	}
	return retime, nil
}

func (f *file) retime(ctx context.Context) error {
	set, err := f.matchTime(ctx)
	if set {
		f.run.progress.retime()
		f.run.remember(Retimed, f.Pair, client.Entry{SHA256: f.target.SHA256})
	} else if err == nil {
		f.run.progress.skip()
	}
	return err
}

// matchTime gives a target with the right content the source's time too, if it can.
func (f *file) matchTime(ctx context.Context) (set bool, err error) {
	if !calls.Has[client.TimeSetter](f.calls, f.To) || f.source.CompareTime(*f.target) == 0 {
		return false, nil
	}
	err = f.calls.On(f.To).SetModTime(f.run.sender.Trailing(ctx, f.To), f.To.Path, f.source.ModTime)
	if calls.IsAny(err, client.ErrUnsupported, client.ErrDenied) {
		notice.Tell(ctx, "the target does not let the time of some files be set, so they keep the one that they have")
		return false, nil
	}
	return err == nil, err
}
