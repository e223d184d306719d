package send

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"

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
	kept := draft.Size()
	if kept > f.Source.Size {
		return "", ErrSourceChanged
	}
	for offset := int64(0); offset < kept; offset += copyBufferSize {
		s.Calls.Watcher.Alive()
		part := io.NewSectionReader(draft, offset, min(copyBufferSize, kept-offset))
		if err := errors.Join(copyAll(io.MultiWriter(v, counter(f.Meter.Add)), part), ctx.Err()); err != nil {
			return "", err
		}
	}
	var sink io.Writer = draft
	if random, ok := draft.(client.RandomDraft); ok && f.Source.Sparse {
		sink = holeKeeper{random}
	}
	if err := f.Source.copyTo(ctx, io.MultiWriter(sink, v, counter(f.Meter.Add)), kept); err != nil {
		return "", err
	}
	f.Meter.Verifying()
	var again string
	if !v.vouched() {
		if again, err = f.Source.Sum(ctx); err != nil {
			return "", err
		}
	}
	sum, err := v.verify(ctx)
	if err == nil && !v.vouched() && again != sum {
		err = ErrSourceChanged
	}
	return sum, err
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
