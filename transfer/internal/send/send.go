// Package send gets one file from A to B, by the best means that the target
// offers: a copy on the server, a draft, pieces, or one Put.
package send

import (
	"cmp"
	"context"
	"errors"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"ferry/client"
	"ferry/transfer/internal/calls"
	"ferry/transfer/internal/journal"
	"ferry/transfer/internal/limit"
)

// ErrUploadLost calls for starting the file over, as do [ErrSourceChanged] and [ErrBadRead].
var ErrUploadLost = errors.New("the server dropped the upload")

// Sender holds what the files of one run share.
type Sender struct {
	Calls   *calls.Caller
	Book    journal.Book
	Link    *limit.Link
	Buffers *semaphore.Weighted // of [BufferBudget] bytes
	Nonce   string              // tells the job's drafts from those of the same request elsewhere
	Moving  bool

	PieceSize int64 // 0 leaves it to the file and the link
	Threshold int64 // files of this size go in pieces
	// Alone reports whether so few files are left that a smaller one is to go in pieces too.
	Alone func() bool
}

// File is a file to be sent.
type File struct {
	Source *Source
	To     client.Location
	Target *client.Entry // what it replaces, if anything
	Record *journal.File // what exists of it so far
	Meter  Meter
	// LastLook may refuse the name just before it is given.
	LastLook func(context.Context) error
}

// Meter shows a file's progress.
type Meter interface {
	Begin(size int64)
	// Add counts bytes as done, or takes back a failed attempt's.
	Add(bytes int64)
	Split(pieces int)
	Sending(piece int)
	Sent(piece int)
	Verifying()
}

// Send returns once the target holds a verified copy, and its record says so.
func (s *Sender) Send(ctx context.Context, f File) (client.Entry, error) {
	written, err := s.send(ctx, f)
	if err == nil {
		if written.SHA256 != "" {
			f.Record.SHA256 = written.SHA256
		}
		s.MarkDone(f.Record)
	}
	return written, err
}

func (s *Sender) send(ctx context.Context, f File) (written client.Entry, err error) {
	if f.Source.At.Remote == f.To.Remote && f.Record.Upload == "" && calls.Has[client.Copier](s.Calls, f.To) {
		if written, err := s.copyOnServer(ctx, f); !errors.Is(err, client.ErrUnsupported) {
			return written, err
		}
	}
	drafts, partSize := calls.Has[client.Drafter](s.Calls, f.To), rangeSize(f.Source)
	if !drafts {
		if partSize, err = s.choosePieceSize(ctx, f); err != nil {
			return written, err
		}
	}
	leave, err := s.Link.Files.Enter(ctx, limit.Weight(f.Source.Size, partSize))
	if err != nil {
		return written, err
	}
	defer leave()
	f.Meter.Begin(f.Source.Size)
	switch {
	case drafts:
		return s.download(ctx, f)
	case partSize > 0:
		return s.uploadInPieces(ctx, f, partSize)
	}
	return s.put(ctx, f)
}

func (s *Sender) copyOnServer(ctx context.Context, f File) (written client.Entry, err error) {
	s.Save(f.Record)
	f.Meter.Begin(f.Source.Size)
	f.Meter.Verifying()
	copyFile := s.Calls.Once(f.To).Copy
	if s.Moving && calls.Has[client.Keeper](s.Calls, f.To) {
		copyFile = s.Calls.Once(f.To).CopyForMove
	}
	ctx = s.Trailing(ctx, f.To)
	err = s.Calls.Try(ctx, func() (err error) {
		written, err = copyFile(ctx, f.Source.At.Path, f.To.Path, f.Source.Entry)
		return f.Source.blame(ctx, err)
	}, f.To)
	return written, err
}

// crew runs the streams of one file. The first failure stops them all.
type crew struct {
	sender *Sender
	group  *errgroup.Group
}

// withCrew runs lead, and waits for all that it has started.
func (s *Sender) withCrew(ctx context.Context, lead func(context.Context, crew) error) error {
	group, working := errgroup.WithContext(ctx)
	c := crew{s, group}
	c.start(func() error { return lead(working, c) })
	return cmp.Or(group.Wait(), ctx.Err())
}

func (c crew) start(work func() error) {
	c.group.Go(func() (err error) {
		c.sender.Calls.Guard(func() { err = work() })
		return err
	})
}
