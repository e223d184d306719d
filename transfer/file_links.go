package transfer

import (
	"context"
	"errors"
	"slices"

	"ferry/client"
	"ferry/transfer/internal/calls"
	"ferry/transfer/internal/journal"
	"ferry/transfer/internal/limit"
)

// links are the links that a move has found. One may lead to a file
// that is being moved too, so they are all copied before anything is removed.
type links struct {
	found  shared[task]
	copied shared[*file]
	done   chan struct{}
}

// moveLinks runs when the scan has ended. It has a gate of its own, because the
// other workers may all be waiting for it.
func (s *scan) moveLinks(ctx context.Context) {
	defer close(s.links.done)
	inParallel(ctx, s.run, s.run.throttle.NewLink().Requests, slices.Values(s.links.found.take()), func(t task) { s.work(ctx, t) })
	for _, f := range s.links.copied.take() {
		s.run.fail(ctx, f.From, f.removeLink(ctx))
	}
}

// removeLink does not mind what the link leads to by now, since no content goes with it.
func (f *file) removeLink(ctx context.Context) error {
	now, err := f.calls.Stat(ctx, f.From)
	if err == nil && f.copy.Kind == client.File && !f.copy.Link {
		err = f.calls.Try(ctx, func() error { _, err := f.checkCopy(ctx); return err }, f.To)
	}
	if err == nil && !now.Link {
		return errors.New("copied, but not removed: a file has taken the link's place")
	}
	if err == nil {
		err = f.run.remove(ctx, f.From, client.File)
	}
	if err == nil {
		f.scan.noteMove(f.task.in, f.Pair)
	}
	return err
}

// awaitLinks holds a rename back until the links that it would break have been copied.
func (f *file) awaitLinks(ctx context.Context) error {
	if f.task.link {
		return nil
	}
	return limit.Await(ctx, f.scan.links.done)
}

// linkBreaksInRename reports whether the source is a link on an object store,
// which leads to a full path and so not to wherever that file is moved.
func (f *file) linkBreaksInRename() bool {
	return f.calls.Facts(f.From).ImpliesFolders && f.source.Link && f.source.Kind == client.File && !f.task.in.outer
}

// keepsLink reports whether the entry is a link that is to arrive as one.
func (f *file) keepsLink(entry client.Entry) bool {
	return entry.Link && f.scan.moving && calls.Has[client.Linker](f.calls, f.From) && calls.Has[client.Linker](f.calls, f.To)
}

// isSameLink reports whether an earlier attempt has made the link.
func (f *file) isSameLink(ctx context.Context) (bool, error) {
	if !f.keepsLink(f.source.Entry) || !f.target.Link || !f.recorded || f.record.Stage == journal.Skipped {
		return false, nil
	}
	source, sourceErr := f.calls.On(f.From).ReadLink(ctx, f.From.Path)
	target, targetErr := f.calls.On(f.To).ReadLink(ctx, f.To.Path)
	if err := errors.Join(sourceErr, targetErr); err != nil || source != target {
		return false, err
	}
	return true, f.checkNotSameFile(ctx)
}

func (f *file) writeLink(ctx context.Context) error {
	leadsTo, err := f.calls.On(f.From).ReadLink(ctx, f.From.Path)
	if err != nil {
		return err
	}
	f.run.sender.Save(&f.record)
	if err = f.calls.On(f.To).MakeLink(ctx, f.To.Path, leadsTo, f.target != nil); err == nil {
		f.copy = f.source.Entry
		f.run.sender.MarkDone(&f.record)
		f.run.arrived(f.To, f.copy)
	}
	return err
}
