package transfer

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"ferry/client"
	"ferry/internal/base/notice"
	"ferry/internal/policy"
	"ferry/transfer/internal/calls"
	"ferry/transfer/internal/journal"
	"ferry/transfer/internal/limit"
	"ferry/transfer/internal/samepath"
)

var (
	errCopyGone = errors.New("its copy is no longer there as it was written")
	errUnproven = errors.New("nothing proves that the copy is right; compare the two, and then delete the source")
)

// removeSource ends a move, if the source is still what was copied and the copy is still there.
func (f *file) removeSource(ctx context.Context) error {
	if f.task.link {
		f.scan.links.copied.add(f)
		return nil
	}
	if err := limit.Await(ctx, f.scan.links.done); err != nil {
		return err
	}
	// Looking and removing are retried together, however long the remote is away between.
	err := f.calls.Try(ctx, func() error {
		copyNow, err := f.checkCopy(ctx)
		if err != nil {
			return err
		}
		now, err := f.source.StillIs(ctx, f.record.SHA256)
		// A write gives a new Version, so two names with the same one are one file.
		if now.Version != "" && now.Version == copyNow.Version && now.Version != f.source.Version {
			return samepath.ErrSameFile
		} else if err != nil {
			return err
		}
		return f.calls.Once(f.From).Remove(ctx, f.From.Path)
	}, f.From, f.To)
	if err = calls.Ignore(err, client.ErrNotFound); err != nil {
		return fmt.Errorf("copied, but not removed: %w", err)
	}
	f.run.removed(f.From, client.File)
	f.scan.noteMove(f.task.in, f.Pair)
	if f.From.Remote != f.To.Remote {
		f.run.job.modes.note(f.From, f.source.Entry)
	}
	return nil
}

// checkCopy describes the target, if that is still the verified copy.
func (f *file) checkCopy(ctx context.Context) (client.Entry, error) {
	if f.source.Unproven {
		return client.Entry{}, errUnproven
	}
	now, err := f.calls.Once(f.To).Stat(ctx, f.To.Path)
	switch {
	case calls.IsAny(err, client.ErrUnsupported, client.ErrDenied): // a login that may only upload has the server's word
		return client.Entry{}, nil
	case errors.Is(err, client.ErrNotFound), err == nil && (now.Kind != client.File || now.Size != f.source.Size):
		return now, errCopyGone
	case err != nil, now.Version != "" && now.Version == f.copy.Version:
		return now, err
	}
	want := f.record.SHA256
	if want == "" {
		if want, err = f.source.Sum(ctx); err != nil {
			return now, err
		}
	}
	sum, err := f.run.sourceAt(f.To, now).Sum(ctx)
	if err == nil && sum != want || errors.Is(err, client.ErrNotFound) {
		err = errCopyGone
	}
	return now, err
}

// noteRoot journals why a moved root may be missing when the job is resumed.
func (s *scan) noteRoot(root Pair, stage journal.Stage) {
	s.run.book.SaveFile(journal.File{Source: root.From.String(), Target: root.To, Stage: stage}, stage == journal.Done)
}

// removeSourceFolders ends a move by removing the folders that it emptied.
func (s *scan) removeSourceFolders(ctx context.Context) {
	var dirs []client.Location
	implied := map[client.Location]bool{}
	for _, f := range s.folders.all() {
		if ctx.Err() == nil && f.make() == nil {
			dirs, implied[f.From] = append(dirs, f.From), f.implied
			s.finishFolder(ctx, f)
			s.noteFolderMode(ctx, f)
			if f.relative == "" {
				s.noteRoot(f.Pair, journal.Done)
			}
		}
	}
	leftBehind := s.run.progress.failed() > 0 || s.run.progress.anySkipped() || s.filter.active() || s.metPartial.Load()
	if leftBehind {
		clear(implied)
	}
	s.run.removeFolders(ctx, dirs, implied, func(err error) error {
		if errors.Is(err, client.ErrNotEmpty) && !leftBehind {
			return fmt.Errorf("the folder stays, as it gained entries during the move: %w", err)
		}
		return calls.Ignore(err, client.ErrNotEmpty)
	})
}

// noteFolderMode keeps for Undo what the target cannot.
func (s *scan) noteFolderMode(ctx context.Context, f *folder) {
	if calls.Has[client.ModeSetter](s.calls, f.From) && !calls.Has[client.ModeSetter](s.calls, f.To) {
		if source, _ := s.calls.Existing(ctx, f.From); source != nil {
			s.run.job.modes.note(f.From, *source)
		}
	}
}

// folderKey is the journal's name for a folder that a move has made. The record
// keeps the source's time, which changes as its files leave.
func folderKey(source client.Location) string { return source.String() + "/" }

// startFolder opens a new folder to no more people than its source is open to.
func (s *scan) startFolder(ctx context.Context, f *folder) {
	const owner fs.FileMode = 0o700
	if f.source == nil || f.source.Mode == 0 || !calls.Has[client.ModeSetter](s.calls, f.To) {
		return
	}
	if made, _ := s.calls.Existing(ctx, f.To); made != nil && made.Mode.Perm()&^(f.source.Mode|owner) != 0 {
		_ = s.calls.On(f.To).SetMode(ctx, f.To.Path, made.Mode&(f.source.Mode|owner|fs.ModeSetgid)) // some disks have no permissions to set
	}
	if s.run.request.Op == Move {
		s.run.book.SaveFile(journal.File{Source: folderKey(f.From), Target: f.To, Stage: journal.Done, ModTime: f.source.ModTime}, journal.Crash)
	}
}

// finishFolder gives a folder that the move has made its source's mode and time.
func (s *scan) finishFolder(ctx context.Context, f *folder) {
	if f.source == nil {
		return
	}
	store, modTime := s.calls.On(f.To), f.source.ModTime
	if !f.fresh {
		record, ours := s.run.book.File(folderKey(f.From))
		if modTime = record.ModTime; !ours {
			return
		}
	}
	err := store.SetModTime(ctx, f.To.Path, modTime)
	if f.source.Mode != 0 && s.run.progress.failed() == 0 { // a read-only folder would stop the retry
		err = errors.Join(err, store.SetMode(ctx, f.To.Path, f.source.Mode))
	}
	if calls.Ignore(err, policy.ErrReadOnly) != nil {
		notice.Tell(ctx, "the target does not keep the times and permissions of folders")
	}
}
