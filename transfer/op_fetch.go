package transfer

import (
	"context"
	"io"
	"sync/atomic"

	"ferry/client"
)

// Fetch writes a file's content to w, with a job's retries and rate limit.
// Only at the end can it tell that the content was wrong, so on an error
// nothing that w was given is to be trusted.
func (q *Queue) Fetch(ctx context.Context, at client.Location, w io.Writer) error {
	r := q.newSideRun(Request{Op: Copy, Sources: []client.Location{at}})
	if err := r.connect(at); err != nil {
		return err
	}
	entry, err := r.stat(ctx, at)
	switch {
	case err != nil:
		return err
	case entry.IsDir():
		return ErrFolder
	case entry.Kind != client.File:
		return leftOut(entry)
	}
	f := &file{pass: r.newPass(), Pair: Pair{From: at}, source: entry, meter: &meter{progress: r.progress}}
	witness, err := f.newWitness(ctx)
	if err != nil {
		return err
	}
	content := r.stream(ctx, at, 0, entry.Size)
	defer content.close()
	if err := pour(io.MultiWriter(w, witness), metered{content, ctx, f, new(atomic.Int64)}); err != nil {
		return err
	}
	_, err = witness.verify(ctx)
	return err
}
