package origin

import (
	"cmp"
	"context"
	"errors"
	"time"

	"ferry/client"
	"ferry/internal/httpx"
	"ferry/internal/policy/retry"
)

// Copy implements [client.Copier].
func (s *Store) Copy(ctx context.Context, from, to string, entry client.Entry) (_ client.Entry, err error) {
	if entry.SHA256 == "" { // a listing may leave it out
		if entry, err = s.Stat(ctx, from); err != nil {
			return client.Entry{}, err
		}
	}
	if entry.SHA256 == "" {
		return client.Entry{}, &client.Error{Op: "copy", Path: from, Kind: client.ErrUnsupported, Reason: "the server has no checksum to verify a copy by"}
	}
	before, err := s.glance(ctx, to)
	switch {
	case err != nil && !errors.Is(err, client.ErrNotFound):
		return client.Entry{}, err
	case before.IsDir():
		return client.Entry{}, &client.Error{Op: "copy to", Path: to, Kind: client.ErrExists, Reason: "a folder has the name"}
	case before.SHA256 == entry.SHA256 && !before.Link:
		// Nothing would show when a copy onto the same content has ended.
		return s.keepTime(ctx, to, before, entry.ModTime)
	}
	uri, err := s.api.FileURI(ctx, from)
	if err != nil {
		return client.Entry{}, err
	}
	// Asked to wait, ferry's server answers with the copy's outcome.
	patience := briefWork + diskTime(entry.Size)
	if err := s.api.fetch(httpx.AllowWork(ctx, patience), to, uri, false, preferWait(patience)); err != nil {
		return client.Entry{}, err
	}
	return s.awaitCopy(ctx, from, to, entry, before)
}

func (s *Store) awaitCopy(ctx context.Context, from, to string, entry, before client.Entry) (client.Entry, error) {
	for polls := newPoller(s.settle + diskTime(entry.Size)); ; {
		switch now, err := s.Stat(ctx, to); {
		case err != nil && !errors.Is(err, client.ErrNotFound):
			return client.Entry{}, err
		case now.SHA256 == entry.SHA256 && !now.Link:
			return s.keepTime(ctx, to, now, entry.ModTime)
		case now.SHA256 != "" && changed(before, now):
			return client.Entry{}, s.wrongCopy(ctx, from, to, now.SHA256)
		}
		if !polls.wait(ctx) {
			return client.Entry{}, cmp.Or[error](ctx.Err(), &client.Error{Op: "copy to", Path: to, Kind: client.ErrTemporary,
				Reason: "the server queued the copy, but it has not appeared"})
		}
	}
}

// changed does not take a checksum that has merely become known for a change.
func changed(before, now client.Entry) bool {
	if before.Version == "" {
		return now.Size != before.Size || !now.ModTime.Equal(before.ModTime) || !now.Created.Equal(before.Created)
	}
	return now.Version != before.Version
}

// wrongCopy explains a target that has changed to other content than was
// expected. The file stays, since it may be someone else's.
func (s *Store) wrongCopy(ctx context.Context, from, to, sum string) error {
	if source, err := s.Stat(ctx, from); err != nil {
		return err
	} else if source.SHA256 == sum {
		return &client.Error{Op: "copy", Path: from, Kind: client.ErrChecksum, Reason: "the file changed while it was copied"}
	}
	return notOurs("copy to", to)
}

// poller paces the questions about work that a server does by itself. It asks
// often at first, and never lets a pause be more than a fraction of the wait.
type poller struct {
	began    time.Time
	patience time.Duration
}

func newPoller(patience time.Duration) poller { return poller{time.Now(), patience} }

// wait reports false when the patience, or ctx, has ended.
func (p poller) wait(ctx context.Context) bool {
	const shortest, longest, fraction = 10 * time.Millisecond, 2 * time.Second, 8
	waited := time.Since(p.began)
	return waited < p.patience && retry.Sleep(ctx, min(shortest+waited/fraction, longest)) == nil
}
