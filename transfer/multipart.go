package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/dustin/go-humanize"
	"golang.org/x/sync/errgroup"

	"ferry/client"
	"ferry/transfer/internal/journal"
)

// Below this, no server needs a file in pieces, so none is asked for its limits.
const alwaysPuttable = 64 << 20

// choosePieceSize returns 0 if the file is to go in one request.
func (f *file) choosePieceSize(ctx context.Context, store client.Multipart) (int64, error) {
	size, opts := f.source.Size, f.queue.opts
	if f.record.Upload != "" {
		return f.record.PieceSize, nil
	}
	if size == 0 || size < min(opts.MultipartThreshold, alwaysPuttable) {
		return 0, nil
	}
	limits, err := call(ctx, f.run, f.To, func() (client.Limits, error) { return store.Limits(ctx) })
	if err != nil || size < opts.MultipartThreshold && size <= cmp.Or(limits.MaxPutSize, size) {
		return 0, ignore(err, client.ErrUnsupported)
	}
	return fitPieces(size, opts.PieceSize, limits)
}

// fitPieces returns the piece size nearest to wanted that the limits allow.
func fitPieces(size, wanted int64, limits client.Limits) (int64, error) {
	const unit, mostPieces = 1 << 10, 10_000
	maxPieces := int64(cmp.Or(limits.MaxPieces, mostPieces))
	pieceSize := max(wanted, limits.MinPieceSize, 1)
	if divideUp(size, pieceSize) > maxPieces {
		pieceSize = divideUp(divideUp(size, maxPieces), unit) * unit
	}
	pieceSize = min(pieceSize, cmp.Or(limits.MaxPieceSize, pieceSize))
	if size > cmp.Or(limits.MaxFileSize, size) || divideUp(size, pieceSize) > maxPieces {
		largest := min(cmp.Or(limits.MaxFileSize, size), cmp.Or(limits.MaxPieceSize*maxPieces, size))
		return 0, fmt.Errorf("the file has %s, and the remote takes %s at most", humanize.IBytes(uint64(size)), humanize.IBytes(uint64(largest)))
	}
	return pieceSize, nil
}

func divideUp(n, by int64) int64 { return (n + by - 1) / by }

// upload is a file going up in pieces.
type upload struct {
	*file
	store    client.Multipart
	manifest client.Manifest
	// journalled are the pieces that an earlier attempt saw confirmed, and
	// held those that the server lists now.
	journalled, held map[int]client.Piece
}

func (f *file) uploadInPieces(ctx context.Context, store client.Multipart, pieceSize int64) (client.Entry, error) {
	u := &upload{file: f, store: store, manifest: client.Manifest{
		Size: f.source.Size, PieceSize: pieceSize, ModTime: f.source.ModTime, SHA256: f.source.SHA256,
	}}
	f.meter.split(int(divideUp(f.source.Size, pieceSize)))
	var err error
	if f.record.Upload == "" {
		err = u.begin(ctx)
	} else {
		err = u.recover(ctx)
	}
	if err == nil {
		err = u.sendPieces(ctx)
	}
	var written client.Entry
	if err == nil {
		written, err = u.finish(ctx)
	}
	if errors.Is(err, errUploadLost) {
		err = errors.Join(err, f.discardPartial(ctx))
	}
	return written, err
}

func (u *upload) id() client.UploadID { return client.UploadID{Path: u.To.Path, ID: u.record.Upload} }

func (u *upload) begin(ctx context.Context) error {
	mayHaveBegun := u.record.Stage == journal.Beginning
	u.record.Stage, u.record.PieceSize = journal.Beginning, u.manifest.PieceSize
	u.save()
	id, err := call(ctx, u.run, u.To, func() (client.UploadID, error) {
		if mayHaveBegun {
			if err := u.abortEmptyUploads(ctx, u.store, u.To.Path); errors.Is(err, client.ErrTemporary) {
				return client.UploadID{}, err
			}
		}
		mayHaveBegun = true
		return u.store.Begin(ctx, u.To.Path, u.manifest)
	})
	if err != nil {
		return err
	}
	u.record.Stage, u.record.Upload = journal.Claimed, id.ID
	u.save()
	return nil
}

// recover learns which pieces an earlier attempt got to the server.
func (u *upload) recover(ctx context.Context) error {
	u.save()
	journalled, err := u.queue.journal().Pieces(string(u.job.id), u.record.Upload)
	if err != nil {
		return errUploadLost
	}
	held, err := call(ctx, u.run, u.To, func() ([]client.Piece, error) { return u.store.Pieces(ctx, u.id()) })
	if errors.Is(err, client.ErrUnsupported) { // the login may not list them; Finish proves the file all the same
		held, err = journalled, nil
	}
	u.journalled, u.held = byNumber(journalled), byNumber(held)
	return u.lostIfGone(ctx, err)
}

func byNumber(pieces []client.Piece) map[int]client.Piece {
	numbered := make(map[int]client.Piece, len(pieces))
	for _, piece := range pieces {
		numbered[piece.Number] = piece
	}
	return numbered
}

// lostIfGone tells an upload that the server has forgotten from a missing source.
func (u *upload) lostIfGone(ctx context.Context, err error) error {
	if errors.Is(err, client.ErrNotFound) && !errors.Is(u.checkUnchanged(ctx), client.ErrNotFound) {
		return fmt.Errorf("%w: %w", errUploadLost, err)
	}
	return err
}

// kept reports whether the server already holds the piece, as the source is now.
func (u *upload) kept(piece client.Piece) bool {
	held := u.held[piece.Number]
	return held == piece || held.Sum == "" && held.Size == piece.Size && u.journalled[piece.Number] == piece
}

// sendPieces completes the manifest, sending the pieces that the server lacks.
func (u *upload) sendPieces(ctx context.Context) error {
	witness, err := u.newWitness(ctx)
	if err != nil {
		return err
	}
	senders, sending := errgroup.WithContext(ctx)
	senders.Go(func() error {
		return contain(func() error { return u.readPieces(sending, witness, senders) })
	})
	if err := senders.Wait(); err != nil {
		return err
	}
	u.meter.verifying()
	sum, err := witness.verify(ctx)
	u.manifest.SHA256 = sum
	return err
}

func (u *upload) readPieces(ctx context.Context, w *witness, senders *errgroup.Group) error {
	content := u.stream(ctx, u.From, 0, u.source.Size)
	defer content.close()
	for number := 1; content.offset < content.size; number++ {
		// The gate comes first, so that no buffer is held while waiting at it.
		leave, err := u.streams.enter(ctx)
		if err != nil {
			return err
		}
		c, err := u.readChunk(ctx, content, min(u.manifest.PieceSize, content.size-content.offset), w, false)
		if err != nil {
			leave()
			return err
		}
		piece := client.Piece{Number: number, Size: c.source.Size, Sum: cmp.Or(c.source.MD5, c.source.SHA256)}
		u.manifest.Pieces = append(u.manifest.Pieces, piece)
		senders.Go(func() error {
			defer leave()
			defer c.free()
			return contain(func() error { return u.sendPiece(ctx, piece, c) })
		})
	}
	return nil
}

func (u *upload) sendPiece(ctx context.Context, piece client.Piece, c chunk) error {
	book, job, id := u.queue.journal(), string(u.job.id), u.id()
	if u.kept(piece) {
		u.meter.adjust(piece.Size)
		u.meter.setPiece(piece.Number, PieceDone)
		return nil
	}
	if _, stale := u.journalled[piece.Number]; stale && book.ForgetPiece(job, id.ID, piece.Number) != nil {
		return errUploadLost
	}
	u.meter.setPiece(piece.Number, PieceSending)
	err := u.sendChunk(ctx, c, func(src client.Source) error { return u.store.PutPiece(ctx, id, piece.Number, src) })
	if err != nil {
		return u.lostIfGone(ctx, err)
	}
	if u.job.request.journalled() {
		book.SavePiece(job, id.ID, piece)
	}
	u.meter.setPiece(piece.Number, PieceDone)
	return nil
}

func (u *upload) finish(ctx context.Context) (written client.Entry, err error) {
	if err := u.checkTargetAsDecided(ctx); err != nil {
		return written, err
	}
	u.record.Stage, u.record.SHA256 = journal.Finishing, u.manifest.SHA256
	u.save()
	return call(ctx, u.run, u.To, func() (client.Entry, error) {
		written, err := u.store.Finish(ctx, u.id(), u.manifest)
		if errors.Is(err, client.ErrChecksum) {
			// Asking again cannot mend a join that came out wrong; a new upload can.
			return written, fmt.Errorf("%w: %s", errUploadLost, err.Error())
		}
		return written, u.lostIfGone(ctx, err)
	})
}
