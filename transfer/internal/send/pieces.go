package send

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/dustin/go-humanize"

	"ferry/client"
	"ferry/transfer/internal/calls"
	"ferry/transfer/internal/journal"
	"ferry/transfer/internal/limit"
)

const (
	// Below this, no server needs a file in pieces, so none is asked for its limits.
	alwaysPuttable = 64 << 20
	// From this size on, several connections gain more than beginning and joining cost.
	middleSized = 8 << 20

	// Servers spend time on each piece, and a kill loses those in flight.
	leastPiece, mostPiece, piecesInAFile = 5 << 20, 16 << 20, 80
)

// choosePieceSize returns 0 if the file is to go in one request.
func (s *Sender) choosePieceSize(ctx context.Context, f File) (int64, error) {
	size, threshold := f.Source.Size, s.Threshold
	if f.Record.Upload != "" {
		return f.Record.PieceSize, nil
	}
	if size >= middleSized && s.Alone != nil && s.Alone() && !s.Link.Near() {
		threshold = middleSized
	}
	if size == 0 || size < min(threshold, alwaysPuttable) {
		return 0, nil
	}
	limits, err := s.Calls.On(f.To).Limits(ctx)
	if err != nil || size < threshold && size <= cmp.Or(limits.MaxPutSize, size) {
		return 0, calls.Ignore(err, client.ErrUnsupported)
	}
	return fitPieces(size, cmp.Or(s.PieceSize, pieceSizeFor(size, s.Link.Rate())), limits)
}

// pieceSizeFor grows with the file, and with the link's bytes a second if those are known.
func pieceSizeFor(size, rate int64) int64 {
	const unit, shareOfASecond = 1 << 20, 16
	return min(max(size/piecesInAFile, min(rate/shareOfASecond, size/4), leastPiece), mostPiece) / unit * unit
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
	sender   *Sender
	file     File
	manifest client.Manifest
	// journalled are the pieces that an earlier attempt saw confirmed, and
	// held those that the server lists now.
	journalled, held map[int]client.Piece
}

func (s *Sender) uploadInPieces(ctx context.Context, f File, pieceSize int64) (written client.Entry, err error) {
	u := &upload{sender: s, file: f, manifest: client.Manifest{
		Size: f.Source.Size, PieceSize: pieceSize, ModTime: f.Source.ModTime, Mode: f.Source.Mode, SHA256: f.Source.SHA256,
	}}
	f.Meter.Split(int(divideUp(f.Source.Size, pieceSize)))
	if f.Source.At.IsLocal() && f.Source.Size < s.Threshold { // S3 can keep the SHA-256 only if it is known this early
		if u.manifest.SHA256, err = f.Source.Sum(ctx); err != nil {
			return written, err
		}
	}
	if f.Record.Upload == "" {
		err = u.begin(ctx)
	} else {
		err = u.recover(ctx)
	}
	if err == nil {
		err = u.sendPieces(ctx)
	}
	if err == nil {
		written, err = u.finish(ctx)
	}
	if errors.Is(err, ErrUploadLost) {
		err = errors.Join(err, s.Discard(ctx, f.Record))
	}
	return written, err
}

func (u *upload) id() client.UploadID {
	return client.UploadID{Path: u.file.To.Path, ID: u.file.Record.Upload}
}

func (u *upload) begin(ctx context.Context) error {
	s, to, record := u.sender, u.file.To, u.file.Record
	mayHaveBegun := record.Stage == journal.Beginning
	record.Stage, record.PieceSize = journal.Beginning, u.manifest.PieceSize
	s.Save(record)
	return s.Calls.Try(ctx, func() error {
		if mayHaveBegun {
			if err := s.abortEmptyUploads(ctx, to); errors.Is(err, client.ErrTemporary) {
				return err
			}
		}
		mayHaveBegun = true
		id, err := s.Calls.Once(to).Begin(ctx, to.Path, u.manifest)
		if err == nil {
			record.Stage, record.Upload = journal.Claimed, id.ID
			s.Save(record)
		}
		return err
	}, to)
}

// recover learns which pieces an earlier attempt got to the server.
func (u *upload) recover(ctx context.Context) error {
	u.sender.Save(u.file.Record)
	journalled, err := u.sender.Book.Pieces(u.id().ID)
	if err != nil {
		return ErrUploadLost
	}
	held, err := u.sender.Calls.On(u.file.To).Pieces(ctx, u.id())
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
	if errors.Is(err, client.ErrNotFound) && !errors.Is(u.file.Source.checkUnchanged(ctx), client.ErrNotFound) {
		return fmt.Errorf("%w: %w", ErrUploadLost, err)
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
	chunks, err := u.sender.newChunker(ctx, u.file, u.manifest.PieceSize)
	if err != nil {
		return err
	}
	u.manifest.Pieces = make([]client.Piece, divideUp(u.manifest.Size, u.manifest.PieceSize))
	err = u.sender.withCrew(ctx, func(ctx context.Context, crew crew) error {
		for i := range u.manifest.Pieces {
			c, done, err := chunks.next(ctx)
			if err != nil {
				return err
			}
			crew.start(func() error {
				defer done()
				if err := chunks.read(ctx, c, false); err != nil {
					return err
				}
				u.manifest.Pieces[i] = client.Piece{Number: i + 1, Size: c.source.Size, Sum: cmp.Or(c.source.MD5, c.source.SHA256)}
				return u.sendPiece(ctx, u.manifest.Pieces[i], c)
			})
			if !chunks.buffered { // a piece that waits to be read would only look like a slow link
				if err := limit.Await(ctx, c.verified); err != nil {
					return err
				}
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	u.file.Meter.Verifying()
	sum, err := chunks.verifier.verify(ctx)
	if err == nil && cmp.Or(u.manifest.SHA256, sum) != sum {
		err = fmt.Errorf("%w: %w", ErrUploadLost, ErrSourceChanged) // it was begun with the other checksum
	}
	u.manifest.SHA256 = sum
	return err
}

func (u *upload) sendPiece(ctx context.Context, piece client.Piece, c *chunk) error {
	s, f, id := u.sender, u.file, u.id()
	if u.kept(piece) {
		f.Meter.Add(piece.Size)
		f.Meter.Sent(piece.Number)
		return nil
	}
	if _, stale := u.journalled[piece.Number]; stale && s.Book.ForgetPiece(id.ID, piece.Number) != nil {
		return ErrUploadLost
	}
	f.Meter.Sending(piece.Number)
	err := s.sendChunk(ctx, f, c, func(src client.Source) error { return s.Calls.Once(f.To).PutPiece(ctx, id, piece.Number, src) })
	if err != nil {
		return u.lostIfGone(ctx, err)
	}
	s.Book.SavePiece(id.ID, piece, journal.PowerCut)
	f.Meter.Sent(piece.Number)
	return nil
}

func (u *upload) finish(ctx context.Context) (written client.Entry, err error) {
	s, f := u.sender, u.file
	if err := f.LastLook(ctx); err != nil {
		return written, err
	}
	f.Record.Stage, f.Record.SHA256 = journal.Finishing, u.manifest.SHA256
	s.Save(f.Record)
	err = s.Calls.Try(ctx, func() (err error) {
		if written, err = s.Calls.Once(f.To).Finish(ctx, u.id(), u.manifest); errors.Is(err, client.ErrChecksum) {
			// Asking again cannot mend a join that came out wrong; a new upload can.
			return fmt.Errorf("%w: %s", ErrUploadLost, err.Error())
		}
		return u.lostIfGone(ctx, err)
	}, f.To)
	return written, err
}
