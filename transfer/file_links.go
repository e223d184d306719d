package transfer

import (
	"context"
	"errors"
	"slices"

	"ferry/client"
	"ferry/transfer/internal/journal"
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
func (p *pass) moveLinks(ctx context.Context) {
	defer close(p.links.done)
	inParallel(ctx, p.run, p.queue.throttle.newGate(), slices.Values(p.links.found.take()), func(t task) { p.work(ctx, t) })
	for _, f := range p.links.copied.take() {
		p.fail(ctx, f.From, f.removeLink(ctx))
	}
}

// removeLink does not mind what the link leads to by now, since no content goes with it.
func (f *file) removeLink(ctx context.Context) error {
	now, err := f.stat(ctx, f.From)
	if err == nil && f.copy.Kind == client.File && !f.copy.Link {
		err = f.try(ctx, func() error { _, err := f.checkCopy(ctx); return err }, f.To)
	}
	if err == nil && !now.Link {
		return errors.New("copied, but not removed: a file has taken the link's place")
	}
	if err == nil {
		err = f.remove(ctx, f.From, client.File)
	}
	if err == nil {
		f.noteMove(f.task.in, f.Pair)
	}
	return err
}

// awaitLinks holds a rename back until the links that it would break have been copied.
func (f *file) awaitLinks(ctx context.Context) error {
	if f.task.link {
		return nil
	}
	return await(ctx, f.links.done)
}

// linksBreakInRenames reports whether the entry is a link on an object store,
// which leads to a full path and so not to wherever that file is moved.
func (f *file) linksBreakInRenames(entry client.Entry) bool {
	_, objects := f.store(f.From).(client.ImplicitFolders)
	return objects && entry.Link && entry.Kind == client.File && !f.task.in.outer
}

// keepsLink reports whether the entry is a link that is to arrive as one.
func (f *file) keepsLink(entry client.Entry) bool {
	_, reads := f.store(f.From).(client.Linker)
	_, makes := f.store(f.To).(client.Linker)
	return entry.Link && f.moving && reads && makes
}

func (r *run) readLink(ctx context.Context, at client.Location) (string, error) {
	return call(ctx, r, at, func() (string, error) { return r.store(at).(client.Linker).ReadLink(ctx, at.Path) })
}

// isSameLink reports whether an earlier attempt has made the link.
func (f *file) isSameLink(ctx context.Context) (bool, error) {
	if !f.keepsLink(f.source) || !f.target.Link || !f.recorded || f.record.Stage == journal.Skipped {
		return false, nil
	}
	source, sourceErr := f.readLink(ctx, f.From)
	target, targetErr := f.readLink(ctx, f.To)
	if err := errors.Join(sourceErr, targetErr); err != nil || source != target {
		return false, err
	}
	return true, f.checkNotSameFile(ctx, f.Pair, f.source, *f.target)
}

func (f *file) sendLink(ctx context.Context) error {
	leadsTo, err := f.readLink(ctx, f.From)
	if err != nil {
		return err
	}
	f.save()
	err = f.try(ctx, func() error { return f.store(f.To).(client.Linker).MakeLink(ctx, f.To.Path, leadsTo, f.target != nil) }, f.To)
	if err == nil {
		f.copy = f.source
		f.markDone()
		f.arrived(f.To, f.source)
	}
	return err
}
