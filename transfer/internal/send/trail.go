package send

import (
	"context"
	"errors"
	"strings"

	"ferry/client"
	"ferry/internal/base/notice"
	"ferry/internal/base/trail"
	"ferry/transfer/internal/journal"
)

// No source has this in its name.
const trailMark = "\x00"

// IsTrail tells the records that [Sender.Trailing] makes from those of files.
func IsTrail(r journal.File) bool { return strings.HasPrefix(r.Source, trailMark) }

// Trailing returns a context for the calls by which a server copies to a file,
// or sets its time. An upload that they begin gets a record of its own, and so
// is among the job's leftovers until it has ended.
func (s *Sender) Trailing(ctx context.Context, to client.Location) context.Context {
	return trail.To(ctx, &trailKeeper{sender: s, to: to})
}

type trailKeeper struct {
	sender *Sender
	to     client.Location
	known  *journal.File // nil until it is needed, which for a small file is never
}

func (k *trailKeeper) record() *journal.File {
	if k.known == nil {
		key := trailMark + k.to.String()
		r, _ := k.sender.Book.File(key)
		r.Source, r.Target, k.known = key, k.to, &r
	}
	return k.known
}

func (k *trailKeeper) Last() string { return k.record().Upload }

func (k *trailKeeper) Begin(ctx context.Context, planned string, begin func() (string, error)) error {
	s, r := k.sender, k.record()
	if planned == "" || planned != r.Upload {
		if err := s.Discard(ctx, r); mayPass(ctx, err) {
			return err
		} else if err != nil {
			notice.Tell(ctx, "%s: an unfinished copy could not be removed: %v", k.to, err)
		}
	}
	r.Stage, r.Upload = journal.Beginning, planned
	s.Save(r)
	id, err := begin()
	if err == nil {
		r.Stage, r.Upload = journal.Claimed, id
		s.Save(r)
	} else if !mayPass(ctx, err) { // a refusal makes no upload
		k.End()
	}
	return err
}

func (k *trailKeeper) End() {
	r := k.record()
	r.Stage, r.Upload = journal.Claimed, ""
	k.sender.Book.ForgetFile(r.Source)
}

func mayPass(ctx context.Context, err error) bool {
	return err != nil && (ctx.Err() != nil || errors.Is(err, client.ErrTemporary))
}
