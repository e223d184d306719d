package transfer

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"sync/atomic"

	"ferry/client"
)

// download writes the file under a temporary name, going on from what an
// earlier attempt left there, and names it once it is verified.
func (f *file) download(ctx context.Context, drafter client.Drafter) (client.Entry, error) {
	if f.record.Draft == "" {
		f.record.Draft = f.draftID()
	}
	f.save()
	mode := f.source.Mode
	if mode == 0 && f.target != nil {
		mode = f.target.Mode
	}
	draft, err := call(ctx, f.run, f.To, func() (client.Draft, error) { return drafter.Draft(ctx, f.To.Path, f.record.Draft, mode) })
	if err != nil {
		return client.Entry{}, err
	}
	defer draft.Close()
	if f.record.SHA256, err = f.fillDraft(ctx, draft); err != nil {
		if isAny(err, errBadRead, errSourceChanged) {
			err = errors.Join(err, draft.Close(), f.discardPartial(ctx))
		}
		return client.Entry{}, err
	}
	if f.target != nil { // else Commit itself refuses a name that has been taken
		if err := f.checkTargetAsDecided(ctx); err != nil {
			return client.Entry{}, err
		}
	}
	return draft.Commit(client.CommitOptions{ModTime: f.source.ModTime, Mode: f.source.Mode, Replace: f.target != nil})
}

// draftID is the same in every run of the job, so that a draft is found again
// even if a power cut has taken its record.
func (f *file) draftID() string {
	sum := sha256.Sum256([]byte(f.job.nonce + f.From.String()))
	return hex.EncodeToString(sum[:8])
}

// fillDraft returns the SHA-256 of a draft that is complete and verified.
func (f *file) fillDraft(ctx context.Context, draft client.Draft) (string, error) {
	witness, err := f.newWitness(ctx)
	if err != nil {
		return "", err
	}
	kept := draft.Size()
	if kept > f.source.Size {
		return "", errSourceChanged
	}
	if err := pour(witness, keptBytes{ctx, io.NewSectionReader(draft, 0, kept), f.meter}); err != nil {
		return "", err
	}
	rest := f.stream(ctx, f.From, kept, f.source.Size)
	defer rest.close()
	var sink io.Writer = draft
	if random, ok := draft.(client.RandomDraft); ok && f.source.Sparse {
		sink = holeKeeper{random}
	}
	if err := pour(io.MultiWriter(sink, witness), metered{rest, ctx, f, new(atomic.Int64)}); err != nil {
		return "", err
	}
	f.meter.verifying()
	var again string
	if !witness.vouched() {
		if again, err = f.sha256Of(ctx, f.From, f.source); err != nil {
			return "", err
		}
	}
	sum, err := witness.verify(ctx)
	if err == nil && !witness.vouched() && again != sum {
		err = errSourceChanged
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

// keptBytes reads what an earlier attempt downloaded, counting it as done.
type keptBytes struct {
	ctx   context.Context
	draft io.Reader
	meter *meter
}

func (k keptBytes) Read(p []byte) (int, error) {
	if err := k.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := k.draft.Read(p)
	k.meter.adjust(int64(n))
	k.meter.progress.alive()
	return n, err
}
