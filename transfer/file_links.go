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
	return entry.Link && (f.scan.moving || f.run.request.Faithful) && calls.Has[client.Linker](f.calls, f.From) && calls.Has[client.Linker](f.calls, f.To)
}

// replacesLink reports whether the target is a link that a faithful copy of a file is to replace.
func (f *file) replacesLink() bool {
	return f.run.request.Faithful && f.target.Link && f.source.Kind == client.File && calls.Has[client.Linker](f.calls, f.To)
}

// decideLink settles a link whose target is a link too, where what they lead to has no say.
func (f *file) decideLink(ctx context.Context) (v verdict, decided bool, err error) {
	ours, syncing := f.recorded && f.record.Stage != journal.Skipped, f.run.request.Op == Sync
	if !f.keepsLink(f.source.Entry) || !f.target.Link || !ours && !syncing {
		return 0, false, nil
	}
	switch same, err := sameLink(ctx, f.calls, f.Pair); {
	case err != nil:
		return 0, false, err
	case same && f.scan.moving:
		return arrived, true, f.checkNotSameFile(ctx)
	case same && ours:
		return arrived, true, nil
	case same:
		return upToDate, true, nil
	}
	return write, syncing && f.run.overwritesAnything(), nil
}

func sameLink(ctx context.Context, caller *calls.Caller, pair Pair) (bool, error) {
	source, sourceErr := caller.On(pair.From).ReadLink(ctx, pair.From.Path)
	target, targetErr := caller.On(pair.To).ReadLink(ctx, pair.To.Path)
	return source == target, errors.Join(sourceErr, targetErr)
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
