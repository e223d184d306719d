package transfer

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"ferry/client"
	"ferry/internal/base/notice"
	"ferry/transfer/internal/journal"
)

var (
	errCopyGone = errors.New("its copy is no longer there as it was written")
	errUnproven = errors.New("nothing proves that the copy is right; compare the two, and then delete the source")
)

// removeSource ends a move, if the source is still what was copied and the copy is still there.
func (f *file) removeSource(ctx context.Context) error {
	if f.task.link {
		f.links.copied.add(f)
		return nil
	}
	if err := await(ctx, f.links.done); err != nil {
		return err
	}
	// Looking and removing are retried together, however long the remote is away between.
	err := f.try(ctx, func() error {
		copyNow, err := f.checkCopy(ctx)
		if err != nil {
			return err
		}
		now, err := f.store(f.From).Stat(ctx, f.From.Path)
		if err != nil {
			return err
		}
		// A write gives a new Version, so two names with the same one are one file.
		if now.Version != "" && now.Version == copyNow.Version && now.Version != f.source.Version {
			return errSameFile
		}
		if err := f.settleDoubt(ctx, compareSource(f.source, now), f.record.SHA256); err != nil {
			return err
		}
		return f.store(f.From).Remove(ctx, f.From.Path)
	}, f.From, f.To)
	if err = ignore(err, client.ErrNotFound); err != nil {
		return fmt.Errorf("copied, but not removed: %w", err)
	}
	f.removed(f.From, client.File)
	f.noteMove(f.task.in, f.Pair)
	return nil
}

// checkCopy describes the target, if that is still the verified copy.
func (f *file) checkCopy(ctx context.Context) (client.Entry, error) {
	if f.unproven {
		return client.Entry{}, errUnproven
	}
	now, err := f.store(f.To).Stat(ctx, f.To.Path)
	switch {
	case isAny(err, client.ErrUnsupported, client.ErrDenied): // a login that may only upload has the server's word
		return client.Entry{}, nil
	case errors.Is(err, client.ErrNotFound), err == nil && (now.Kind != client.File || now.Size != f.source.Size):
		return now, errCopyGone
	case err != nil, now.Version != "" && now.Version == f.copy.Version:
		return now, err
	}
	want := f.record.SHA256
	if want == "" {
		if want, err = f.sha256Of(ctx, f.From, f.source); err != nil {
			return now, err
		}
	}
	sum, err := f.sha256Of(ctx, f.To, now)
	if err == nil && sum != want || errors.Is(err, client.ErrNotFound) {
		err = errCopyGone
	}
	return now, err
}

// noteRoot journals why a moved root may be missing when the job is resumed.
func (p *pass) noteRoot(root Pair, stage journal.Stage) {
	if p.job.request.journalled() {
		record := journal.File{Source: root.From.String(), Target: root.To, Stage: stage}
		p.queue.journal().SaveFile(string(p.job.id), record, stage == journal.Done)
	}
}

// removeSourceFolders ends a move by removing the folders that it emptied.
func (p *pass) removeSourceFolders(ctx context.Context) {
	var dirs []client.Location
	for _, f := range p.folders.all() {
		if ctx.Err() == nil && f.make() == nil {
			dirs = append(dirs, f.From)
			p.finishFolder(ctx, f)
			if f.relative == "" {
				p.noteRoot(f.Pair, journal.Done)
			}
		}
	}
	leftBehind := p.progress.failed() > 0 || p.progress.anySkipped() || p.filter.active() || p.metPartial.Load()
	p.removeFolders(ctx, dirs, func(err error) error {
		if errors.Is(err, client.ErrNotEmpty) && !leftBehind {
			return fmt.Errorf("the folder stays, as it gained entries during the move: %w", err)
		}
		return ignore(err, client.ErrNotEmpty)
	})
}

// folderKey is the journal's name for a folder that a move has made. The record
// keeps the source's time, which changes as its files leave.
func folderKey(source client.Location) string { return source.String() + "/" }

// startFolder opens a new folder to no more people than its source is open to.
func (p *pass) startFolder(ctx context.Context, f *folder) {
	const owner fs.FileMode = 0o700
	setter, ok := p.store(f.To).(client.ModeSetter)
	if !ok || f.source == nil || f.source.Mode == 0 {
		return
	}
	if made, _ := p.existing(ctx, f.To); made != nil && made.Mode.Perm()&^(f.source.Mode|owner) != 0 {
		_ = setter.SetMode(ctx, f.To.Path, made.Mode&(f.source.Mode|owner|fs.ModeSetgid)) // some disks have no permissions to set
	}
	if p.job.request.Op == Move {
		p.queue.journal().SaveFile(string(p.job.id), journal.File{Source: folderKey(f.From), Target: f.To, Stage: journal.Done, ModTime: f.source.ModTime}, journal.Crash)
	}
}

// finishFolder gives a folder that the move has made its source's mode and time.
func (p *pass) finishFolder(ctx context.Context, f *folder) {
	store, ok := p.store(f.To).(interface {
		client.ModeSetter
		client.TimeSetter
	})
	if !ok || f.source == nil {
		return
	}
	modTime := f.source.ModTime
	if !f.fresh {
		record, ours := p.queue.journal().File(string(p.job.id), folderKey(f.From))
		if modTime = record.ModTime; !ours {
			return
		}
	}
	err := store.SetModTime(ctx, f.To.Path, modTime)
	if f.source.Mode != 0 && p.progress.failed() == 0 { // a read-only folder would stop the retry
		err = errors.Join(err, store.SetMode(ctx, f.To.Path, f.source.Mode))
	}
	if err != nil {
		notice.Tell(ctx, "the target does not keep the times and permissions of folders")
	}
}
