package transfer

import (
	"context"
	"io"

	"ferry/client"
	"ferry/transfer/internal/journal"
	"ferry/transfer/internal/limit"
	"ferry/transfer/internal/send"
)

// Fetch writes a file's content to w, with a job's retries and rate limit.
// Only at the end can it tell that the content was wrong, so on an error
// nothing that w was given is to be trusted.
func (q *Queue) Fetch(ctx context.Context, at client.Location, w io.Writer) error {
	r := q.newSideRun(Request{Op: Copy, Sources: []client.Location{at}}, journal.Book{})
	if err := r.calls.Connect(at); err != nil {
		return err
	}
	ctx = r.calls.Tolled(ctx)
	entry, err := r.calls.Stat(ctx, at)
	switch {
	case err != nil:
		return err
	case entry.IsDir():
		return ErrFolder
	case entry.Kind != client.File:
		return leftOut(entry)
	}
	if at.IsLocal() {
		ctx = limit.Exempt(ctx) // the limit is for the network
	}
	_, err = r.sourceAt(at, entry).Fetch(ctx, w)
	return err
}

func (r *run) sourceAt(at client.Location, entry client.Entry) *send.Source {
	return &send.Source{Entry: entry, At: at, Calls: r.calls}
}

// Limited returns a Store that shares the jobs' rate limit, for reading a part of a file.
func (q *Queue) Limited(store client.Store) client.Store {
	return limit.Traffic{Throttle: q.throttle, Moved: func(int64) {}}.Store(store)
}
