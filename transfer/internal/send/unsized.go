package send

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/dustin/go-humanize"

	"ferry/client"
	"ferry/internal/base/notice"
	"ferry/transfer/internal/calls"
	"ferry/transfer/internal/journal"
)

const firstPiece, draftStep = 8 << 20, 1 << 20

// Unsized is content that can be read only once, and whose size shows only at its end.
type Unsized struct {
	Content  io.Reader
	Expected int64 // roughly its size, or 0

	To       client.Location
	Replace  bool
	Record   *journal.File
	LastLook func(context.Context) error
}

// SendUnsized gives the target its name only once it is whole and verified.
// What a failure leaves behind is in the record, for [Sender.Discard].
func (s *Sender) SendUnsized(ctx context.Context, u Unsized) (written client.Entry, err error) {
	if err := s.Discard(ctx, u.Record); err != nil {
		return written, err
	}
	u.Record.ModTime = time.Now().Truncate(time.Second)
	if calls.Has[client.Drafter](s.Calls, u.To) {
		written, err = s.draftUnsized(ctx, u)
	} else {
		written, err = s.uploadUnsized(ctx, u)
	}
	if err == nil {
		s.MarkDone(u.Record)
	}
	return written, err
}

func (s *Sender) draftUnsized(ctx context.Context, u Unsized) (written client.Entry, err error) {
	// The next stream to this name finds, and removes, the draft of one that was killed.
	id := sha256.Sum256([]byte(u.To.Name()))
	u.Record.Draft = hex.EncodeToString(id[:8])
	s.Save(u.Record)
	if err := s.Calls.On(u.To).DiscardDraft(ctx, u.To.Path, u.Record.Draft); err != nil {
		return written, err
	}
	d := &mendedDraft{sender: s, ctx: ctx, to: u.To, id: u.Record.Draft}
	defer d.close()
	sent := sha256.New()
	if _, err := io.CopyBuffer(io.MultiWriter(d, sent), struct{ io.Reader }{u.Content}, make([]byte, draftStep)); err != nil {
		return written, err
	}
	u.Record.Size, u.Record.SHA256 = d.size, hexSum(sent)
	d.close() // what has the draft's name now is what Commit renames, and another stream may have taken it
	err = d.try(func(draft client.Draft) error {
		held := sha256.New()
		if err := s.reread(ctx, held, draft, 0, draft.Size()); err != nil || hexSum(held) == u.Record.SHA256 {
			return err
		}
		return errors.New("what was stored is not what was sent")
	})
	if err == nil {
		err = u.LastLook(ctx)
	}
	if err != nil {
		return written, err
	}
	return d.draft.Commit(client.CommitOptions{ModTime: u.Record.ModTime, Replace: u.Replace})
}

// mendedDraft opens its draft again after a failure that passes.
type mendedDraft struct {
	sender *Sender
	ctx    context.Context
	to     client.Location
	id     string
	draft  client.Draft
	size   int64
}

func (d *mendedDraft) try(use func(client.Draft) error) error {
	return d.sender.Calls.Try(d.ctx, func() (err error) {
		if d.draft == nil {
			if d.draft, err = d.sender.Calls.Once(d.to).Draft(d.ctx, d.to.Path, d.id, 0); err != nil {
				d.draft = nil
				return err
			}
		}
		if err = use(d.draft); err != nil {
			d.close()
		}
		return err
	}, d.to)
}

func (d *mendedDraft) Write(p []byte) (int, error) {
	err := cmp.Or(d.sender.Calls.Pay(d.ctx, len(p)), d.try(func(draft client.Draft) error {
		held := draft.Size() - d.size
		if held < 0 || held > int64(len(p)) {
			return errors.New("the target has lost a part of the stream, which cannot be read again")
		}
		_, err := draft.Write(p[held:])
		return err
	}))
	if err != nil {
		return 0, err
	}
	d.size += int64(len(p))
	return len(p), nil
}

func (d *mendedDraft) close() {
	if d.draft != nil {
		_ = d.draft.Close() // what it holds is looked at when it is opened again
		d.draft = nil
	}
}

// cutting gives the sizes of pieces. They are equal for the first half of those
// that a server takes, and then grow, so that a short stream needs little room
// and a long one still fits.
type cutting struct {
	first  int64
	limits client.Limits
}

func (c cutting) mostPieces() int { return cmp.Or(c.limits.MaxPieces, 10_000) }

func (c cutting) size(number int) int64 {
	const steps = 10
	size, half := c.first, c.mostPieces()/2
	if number > half {
		size <<= 1 + (number-half-1)*steps/(c.mostPieces()-half)
	}
	return min(size, cmp.Or(c.limits.MaxPieceSize, size))
}

func (s *Sender) uploadUnsized(ctx context.Context, u Unsized) (written client.Entry, err error) {
	limits, err := s.Calls.On(u.To).Limits(ctx)
	inPieces := err == nil
	if err = calls.Ignore(err, client.ErrUnsupported); err != nil {
		return written, err
	}
	cut := cutting{limits: limits}
	cut.first = max(cmp.Or(s.PieceSize, firstPiece), limits.MinPieceSize, divideUp(divideUp(u.Expected, int64(max(cut.mostPieces()/2, 1))), 1<<20)<<20)
	whole := sha256.New()
	content := io.TeeReader(u.Content, whole)
	first, err := newSpool(ctx, s.Buffers, cut.size(1))
	if err != nil {
		return written, err
	}
	defer first.release()
	ended, err := first.fill(content, cut.size(1))
	if err == nil && !ended && !inPieces {
		notice.Tell(ctx, "%s takes no file in pieces, so the stream goes to a temporary file first", u.To.Remote)
		ended, err = first.fillRest(content)
	}
	if err != nil {
		return written, err
	} else if !ended {
		return s.uploadPieces(ctx, u, cut, first, content, func() string { return hexSum(whole) })
	}
	src := first.source()
	src.ModTime, src.Replace, u.Record.Size, u.Record.SHA256 = u.Record.ModTime, u.Replace, src.Size, src.SHA256
	if err := u.LastLook(ctx); err != nil {
		return written, err
	}
	err = s.Calls.Try(ctx, func() (err error) {
		written, err = s.Calls.Once(u.To).Put(ctx, u.To.Path, src)
		if errors.Is(err, client.ErrExists) { // perhaps by an attempt whose reply was lost
			if now, _ := s.Calls.Once(u.To).Stat(ctx, u.To.Path); now.SHA256 == src.SHA256 {
				written, err = now, nil
			}
		}
		return err
	}, u.To)
	return written, err
}

func (s *Sender) uploadPieces(ctx context.Context, u Unsized, cut cutting, first *spool, rest io.Reader, sum func() string) (written client.Entry, err error) {
	up := &upload{sender: s, file: File{To: u.To, Record: u.Record}, manifest: client.Manifest{PieceSize: cut.size(1), ModTime: u.Record.ModTime}}
	if err := up.begin(ctx); err != nil {
		return written, err
	}
	file, byMD5 := &up.manifest, s.Calls.Facts(u.To).VerifiesByMD5
	var spilled sync.WaitGroup // on the disk lie only the piece that is going and the next
	err = s.withCrew(ctx, func(ctx context.Context, crew crew) (err error) {
		for next, ended := first, false; next.size > 0; {
			src := next.source()
			piece := client.Piece{Number: len(file.Pieces) + 1, Size: src.Size, Sum: src.SHA256}
			if file.Size += src.Size; byMD5 {
				piece.Sum = src.MD5
			}
			if piece.Number > cut.mostPieces() || file.Size > cmp.Or(cut.limits.MaxFileSize, file.Size) {
				next.release()
				return fmt.Errorf("the remote takes no more than %s of this stream; a larger --piece-size may help", humanize.IBytes(uint64(file.Size-src.Size)))
			}
			file.Pieces = append(file.Pieces, piece)
			spilled.Wait()
			sending := next
			if sending.file != nil {
				spilled.Add(1)
			}
			crew.start(func() error {
				defer sending.release()
				if sending.file != nil {
					defer spilled.Done()
				}
				return s.sendSpooled(ctx, u.To, up.id(), piece.Number, src)
			})
			if ended {
				break
			} else if next, err = newSpool(ctx, s.Buffers, cut.size(piece.Number+1)); err != nil {
				return err
			}
			if ended, err = next.fill(cancellable{ctx, rest}, cut.size(piece.Number+1)); err != nil || next.size == 0 {
				next.release()
				return err
			}
		}
		return nil
	})
	if err == nil {
		err = u.LastLook(ctx)
	}
	if err != nil {
		return written, err
	}
	file.SHA256 = sum()
	u.Record.Size, u.Record.SHA256 = file.Size, file.SHA256
	return s.Calls.On(u.To).Finish(ctx, up.id(), *file)
}

func (s *Sender) sendSpooled(ctx context.Context, to client.Location, id client.UploadID, number int, src client.Source) error {
	leave, err := s.Link.Streams.Enter(ctx, src.Size)
	if err != nil {
		return err
	}
	defer leave()
	return s.Calls.On(to).PutPiece(ctx, id, number, src)
}

type cancellable struct {
	ctx context.Context
	io.Reader
}

func (c cancellable) Read(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.Reader.Read(p)
}
