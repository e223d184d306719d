package transfer

import (
	"cmp"
	"context"
	"errors"
	"io"
	"time"

	"ferry/client"
	"ferry/internal/base/notice"
	"ferry/transfer/internal/calls"
	"ferry/transfer/internal/journal"
	"ferry/transfer/internal/send"
)

// stream is a file that is made while it is sent: a Pipe's input, or a Pack's archive.
type stream struct {
	run    *run
	to     client.Location
	target *client.Entry // what it replaces, if anything
	record journal.File
	meter  *meter
}

// newStream settles the target before anything is read. It returns nil if the target is to stay as it is.
func (r *run) newStream(ctx context.Context, from client.Location) (s *stream, err error) {
	to := r.request.Target
	s = &stream{run: r, to: to, meter: &meter{progress: r.progress}}
	if s.record, _ = r.book.File(to.String()); s.record.Stage == journal.Done && !r.job.ranBefore {
		return nil, nil // a kill came just after its end; a retry in this process packs again
	} else if err := r.sender.Discard(ctx, &s.record); err != nil {
		return nil, err
	}
	if s.target, err = r.calls.Existing(ctx, to); err != nil {
		return nil, err
	}
	if s.target == nil {
		err = r.newScan().makeWithParents(ctx, to.Parent())
	} else if s.target.Kind != client.File {
		err = &client.Error{Path: to.String(), Kind: errClash, Reason: "it is no plain file; give the name that the file is to have"}
	} else if wanted, err := s.resolveConflict(ctx, from); !wanted {
		return nil, err
	}
	s.record = journal.File{Source: to.String(), Target: s.to, Stage: journal.Claimed}
	s.meter.name(Pair{from, s.to})
	return s, err
}

func (s *stream) resolveConflict(ctx context.Context, from client.Location) (wanted bool, err error) {
	r := s.run
	policy := r.job.question.standing()
	if policy == Ask && (r.opts.Unattended || r.request.Op == Pipe) {
		return false, &client.Error{Path: s.to.String(), Kind: client.ErrExists, Err: ErrConflict}
	} else if policy == Ask {
		made := client.Entry{Name: s.to.Name(), ModTime: time.Now(), Detail: client.NameOnly}
		if policy, err = r.job.question.ask(ctx, Conflict{Pair{from, s.to}, made, *s.target}); err != nil {
			return false, err
		}
	}
	if policy == Skip || policy == Newer && s.target.ModTime.After(time.Now()) {
		r.progress.skip()
		return false, nil
	}
	for n, first := 2, s.to; policy == KeepBoth && s.target != nil && err == nil; n++ {
		s.to = first.Parent().Join(numbered(first.Name(), n))
		s.target, err = r.calls.Existing(ctx, s.to)
	}
	return err == nil, err
}

// send stores what write writes, if that ends well.
func (s *stream) send(ctx context.Context, expected int64, write func(context.Context, io.Writer) error) error {
	r := s.run
	writing, stop := context.WithCancel(ctx)
	content, sink := io.Pipe()
	defer context.AfterFunc(writing, func() { _ = sink.CloseWithError(writing.Err()) })()
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		err := errors.New("it was left unfinished")
		r.calls.Guard(func() { err = write(writing, sink) })
		_ = sink.CloseWithError(err)
	}()
	s.meter.Begin(expected)
	written, err := r.sender.SendUnsized(ctx, send.Unsized{
		Content: content, Expected: expected, To: s.to, Replace: s.target != nil, Record: &s.record, LastLook: s.lastLook,
	})
	_ = content.Close()
	stop()
	<-ended
	if err == nil {
		r.arrived(s.to, written)
		r.remember(Copied, s.meter.file.Pair, written)
		return nil
	}
	// No later run can use what was sent.
	lasting, cancel := context.WithTimeout(context.WithoutCancel(ctx), calls.CleanupTimeout)
	defer cancel()
	if left := r.sender.Discard(lasting, &s.record); left != nil {
		notice.Tell(ctx, "%s: the unfinished copy could not be removed: %v", s.to, left)
	}
	return err
}

func (s *stream) lastLook(ctx context.Context) error {
	s.meter.Verifying()
	return cmp.Or(s.run.checkAsDecided(ctx, s.to, s.target, "another program has written it meanwhile, so it is left as it is"), ctx.Err())
}

// pipe stores the queue's Input.
func (r *run) pipe(ctx context.Context) error {
	if r.job.ranBefore || r.opts.Input == nil {
		return errors.New("the input cannot be read again; run the whole pipeline anew")
	}
	s, err := r.newStream(ctx, client.Location{Path: "/-"})
	if s == nil || err != nil {
		return err
	}
	r.progress.found(0)
	var size int64
	err = s.send(ctx, 0, func(ctx context.Context, w io.Writer) error {
		return r.opts.Input.CopyTo(ctx, io.MultiWriter(w, send.Counter(func(n int64) {
			size += n
			r.progress.change(func() { r.progress.bytes.Total, s.meter.file.Bytes = size, Tally{size, size} })
		})))
	})
	s.meter.end(size, ctx.Err() == nil)
	return err
}
