package send

import (
	"context"
	"io"
	"time"

	"ferry/client"
	"ferry/transfer/internal/journal"
	"ferry/transfer/internal/limit"
)

// Each range costs a round trip, and the last ones leave the link half empty.
const leastRange, mostRange, rangesInAFile, mostRanges = 1 << 20, 8 << 20, 128, 100_000

// Ranges that share a link all end late, so a slow one is journalled this often on its way.
const rangeCheckpoint = 200 * time.Millisecond

// rangeSize returns 0 for a source that is best read from start to end.
func rangeSize(source *Source) int64 {
	if source.At.IsLocal() || source.Size <= 2*leastRange {
		return 0
	}
	return max(min(max(source.Size/rangesInAFile/leastRange, 1)*leastRange, mostRange), divideUp(source.Size, mostRanges))
}

// span is one range of a download.
type span struct {
	number         int
	offset, length int64
	held           int64 // from its start, in the draft
	written        chan struct{}
}

// fillInRanges fetches the ranges that the draft lacks, side by side. The
// verifier follows in order, and reads what the draft really holds.
func (s *Sender) fillInRanges(ctx context.Context, f File, draft client.RandomDraft, v *verifier) error {
	spans := s.recallRanges(f, draft.Size())
	err := s.withCrew(ctx, func(ctx context.Context, crew crew) error {
		crew.start(func() error {
			for _, span := range spans {
				if err := limit.Await(ctx, span.written); err != nil {
					return err
				} else if err := s.reread(ctx, v.Writer, draft, span.offset, span.length); err != nil {
					return err
				}
			}
			return nil
		})
		return s.eachRange(ctx, crew, spans, true, func(span span) error {
			return s.fetchRange(ctx, f, draft, span)
		})
	})
	if f.Meter.Verifying(); err != nil || v.vouched() {
		return err
	}
	return s.withCrew(ctx, func(ctx context.Context, crew crew) error {
		return s.eachRange(ctx, crew, spans, false, func(span span) error {
			return f.Source.copyTo(ctx, &comparer{draft: draft, offset: span.offset}, span.offset, span.length)
		})
	})
}

func (s *Sender) fetchRange(ctx context.Context, f File, draft io.WriterAt, span span) error {
	from, saved := span.offset+span.held, time.Now()
	count := Counter(func(n int64) {
		f.Meter.Add(n)
		if span.held += n; time.Since(saved) > rangeCheckpoint {
			s.saveRange(f.Record, span)
			saved = time.Now()
		}
	})
	err := f.Source.copyTo(ctx, io.MultiWriter(io.NewOffsetWriter(draft, from), count), from, span.length-span.held)
	if s.saveRange(f.Record, span); err == nil {
		close(span.written)
	}
	return err
}

func (s *Sender) eachRange(ctx context.Context, crew crew, spans []span, onlyMissing bool, fetch func(span) error) error {
	for _, span := range spans {
		if span.held == span.length && onlyMissing {
			continue
		}
		leave, err := s.Link.Streams.Enter(ctx, span.length)
		if err != nil {
			return err
		}
		crew.start(func() error {
			defer leave()
			return fetch(span)
		})
	}
	return nil
}

// recallRanges cuts the file into ranges, and counts what a draft of that size has of each.
func (s *Sender) recallRanges(f File, draftSize int64) (spans []span) {
	r, size := f.Record, f.Source.Size
	inOrder := r.PieceSize == 0 // so the draft has all up to its size
	if inOrder {
		r.PieceSize = rangeSize(f.Source)
	}
	if draftSize == 0 {
		s.Book.ForgetPieces(r.Draft)
	}
	saved, _ := s.Book.Pieces(r.Draft) // the journal reports its own failures
	journalled := byNumber(saved)
	for offset := int64(0); offset < size; offset += r.PieceSize {
		span := span{number: len(spans) + 1, offset: offset, length: min(r.PieceSize, size-offset), written: make(chan struct{})}
		if inOrder {
			span.held = min(max(draftSize-offset, 0), span.length)
			s.saveRange(r, span)
		} else if held := journalled[span.number].Size; held <= span.length && offset+held <= draftSize {
			span.held = held
		}
		if f.Meter.Add(span.held); span.held == span.length {
			close(span.written)
		}
		spans = append(spans, span)
	}
	s.Save(r)
	return spans
}

// saveRange does not flush. If a power cut leaves a record without its bytes,
// the file fails its check and starts over.
func (s *Sender) saveRange(r *journal.File, span span) {
	if span.held > 0 {
		s.Book.SavePiece(r.Draft, client.Piece{Number: span.number, Size: span.held}, journal.Crash)
	}
}
