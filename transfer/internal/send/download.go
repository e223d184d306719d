package send

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"slices"

	"ferry/client"
	"ferry/transfer/internal/calls"
)

// download writes the file under a temporary name, going on from what an
// earlier attempt left there, and names it once it is verified.
func (s *Sender) download(ctx context.Context, f File) (client.Entry, error) {
	if f.Record.Draft == "" {
		// The same in every run, so that a draft is found again even if a power cut has taken its record.
		sum := sha256.Sum256([]byte(s.Nonce + f.Source.At.String()))
		f.Record.Draft = hex.EncodeToString(sum[:8])
	}
	s.Save(f.Record)
	mode := f.Source.Mode
	if mode == 0 && f.Target != nil {
		mode = f.Target.Mode
	}
	draft, err := s.Calls.On(f.To).Draft(ctx, f.To.Path, f.Record.Draft, mode)
	if err != nil {
		return client.Entry{}, err
	}
	defer draft.Close()
	if f.Record.SHA256, err = s.fillDraft(ctx, f, draft); err != nil {
		if calls.IsAny(err, ErrBadRead, ErrSourceChanged) {
			err = errors.Join(err, draft.Close(), s.Discard(ctx, f.Record))
		}
		return client.Entry{}, err
	}
	if f.Target != nil { // else Commit itself refuses a name that has been taken
		if err := f.LastLook(ctx); err != nil {
			return client.Entry{}, err
		}
	}
	return draft.Commit(client.CommitOptions{ModTime: f.Source.ModTime, Mode: f.Source.Mode, Replace: f.Target != nil})
}

// fillDraft returns the SHA-256 of a draft that is complete and verified.
func (s *Sender) fillDraft(ctx context.Context, f File, draft client.Draft) (string, error) {
	v, err := f.Source.newVerifier(ctx)
	if err != nil {
		return "", err
	}
	// Nothing could vouch for what an earlier attempt took from a tar.
	if draft.Size() > f.Source.Size || draft.Size() > 0 && v.check == nil && f.Source.packed() {
		return "", ErrSourceChanged
	}
	if random, ok := draft.(client.RandomDraft); ok && !f.Source.packed() && (f.Record.PieceSize > 0 || rangeSize(f.Source) > 0) {
		err = s.fillInRanges(ctx, f, random, v)
	} else {
		err = s.fillInOrder(ctx, f, draft, v)
	}
	if err != nil {
		return "", err
	}
	return v.verify(ctx)
}

func (s *Sender) fillInOrder(ctx context.Context, f File, draft client.Draft, v *verifier) error {
	kept := draft.Size()
	if err := s.reread(ctx, io.MultiWriter(v, Counter(f.Meter.Add)), draft, 0, kept); err != nil {
		return err
	}
	leave, err := s.Link.Streams.Enter(ctx, f.Source.Size-kept)
	if err != nil {
		return err
	}
	defer leave()
	var sink io.Writer = draft
	if random, ok := draft.(client.RandomDraft); ok && f.Source.Sparse {
		sink = holeKeeper{random}
	}
	if err := f.Source.copyTo(ctx, io.MultiWriter(sink, v, Counter(f.Meter.Add)), kept, f.Source.Size-kept); err != nil {
		return err
	}
	if f.Meter.Verifying(); v.vouched() {
		return nil
	}
	return f.Source.copyTo(f.Source.unlessRemote(ctx), &comparer{draft: draft}, 0, f.Source.Size)
}

// reread writes a part of the draft to w.
func (s *Sender) reread(ctx context.Context, w io.Writer, draft io.ReaderAt, offset, length int64) error {
	for end := offset + length; offset < end; offset += mostRange {
		s.Calls.Watcher.Alive()
		size := min(mostRange, end-offset)
		if err := cmp.Or(copyAll(w, &exactly{io.NopCloser(io.NewSectionReader(draft, offset, size)), size}, size), ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

// comparer is written a second reading of the source, and fails where the draft differs.
type comparer struct {
	draft  io.ReaderAt
	offset int64
	held   []byte
}

func (c *comparer) Write(p []byte) (int, error) {
	c.held = slices.Grow(c.held[:0], len(p))[:len(p)]
	if _, err := c.draft.ReadAt(c.held, c.offset); err != nil {
		return 0, err
	} else if !bytes.Equal(c.held, p) {
		return 0, ErrSourceChanged
	}
	c.offset += int64(len(p))
	return len(p), nil
}

// holeKeeper appends to a draft, and leaves a hole for each block of zeros.
type holeKeeper struct{ draft client.RandomDraft }

func (h holeKeeper) Write(p []byte) (int, error) {
	var zeros [4 << 10]byte
	offset := h.draft.Size()
	for rest := p; len(rest) > 0; {
		block := rest[:min(len(rest), len(zeros)-int(offset%int64(len(zeros))))]
		if !bytes.Equal(block, zeros[:len(block)]) {
			if _, err := h.draft.WriteAt(block, offset); err != nil {
				return 0, err
			}
		}
		rest, offset = rest[len(block):], offset+int64(len(block))
	}
	return len(p), h.draft.Truncate(offset)
}
