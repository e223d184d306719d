package transfer

import (
	"context"
	"errors"
	"slices"

	"ferry/client"
)

// links are the links to files that a move has found. One may lead to a file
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
