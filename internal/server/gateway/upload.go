package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"path"
	"time"

	"github.com/dustin/go-humanize"
	"golang.org/x/sync/errgroup"

	"ferry/client"
	"ferry/internal/server/volume"
)

const (
	usualPiece = 16 << 20
	// A body of unknown length must fit the store's number of pieces, whatever comes.
	blindPiece     = 64 << 20
	piecesInFlight = 4
	mostPieces     = 10_000
)

// upload is one file on its way to the store.
type upload struct {
	gateway  *Gateway
	path     string
	opts     volume.Options
	noParent bool
	locked   bool // the caller has the path's lock
}

// run sends the parts that next yields. What is announced may lack its checksum
// and its size. Nothing is replaced before the last part has come, verified.
func (u *upload) run(ctx context.Context, announced volume.Content, next func(size int64) (part, error)) (volume.Content, error) {
	pieceSize, maxPieces, err := u.gateway.plan(ctx, announced.Size)
	if err != nil {
		return volume.Content{}, err
	}
	first, err := next(pieceSize)
	if err != nil {
		return volume.Content{}, err
	}
	u.opts.ContentType = cmp.Or(u.opts.ContentType, u.opts.Detect.TypeOf(u.path, first))
	if u.opts.ModTime.IsZero() {
		u.opts.ModTime = time.Now()
	}
	if u.noParent {
		if err := u.gateway.mkdir(ctx, path.Dir(u.path)); err != nil {
			first.free()
			return volume.Content{}, err
		}
	}
	if first.whole != nil {
		defer first.free()
		return *first.whole, u.put(ctx, first)
	}
	file := client.Manifest{PieceSize: pieceSize, ModTime: u.opts.ModTime, ContentType: u.opts.ContentType}
	if announced.Size >= 0 {
		file.Size, file.SHA256 = announced.Size, announced.SHA256
	}
	return u.inPieces(ctx, file, first, func(number int) (part, error) {
		if number > maxPieces {
			return part{}, tooLarge(pieceSize*int64(maxPieces), "without a Content-Length")
		}
		return next(pieceSize)
	})
}

func tooLarge(most int64, how string) error {
	return fmt.Errorf("%w: the storage takes %s at most %s", volume.ErrFull, humanize.IBytes(uint64(most)), how)
}

// plan chooses the size of the pieces. A file that fits in one goes by a single request.
func (g *Gateway) plan(ctx context.Context, size int64) (pieceSize int64, maxPieces int, err error) {
	if pieceSize = usualPiece; size < 0 {
		pieceSize = blindPiece
	}
	pieceSize = max(1, min(pieceSize, g.Spool.Limit/(2*piecesInFlight)))
	store, ok := client.As[client.Multipart](g.Store)
	if !ok || size >= 0 && size <= 2*pieceSize {
		return math.MaxInt64, 1, nil
	}
	limits, err := ask(ctx, g, store.Limits)
	if err != nil {
		return math.MaxInt64, 1, ignore(err, errors.ErrUnsupported)
	}
	maxPieces = cmp.Or(limits.MaxPieces, mostPieces)
	pieceSize = max(pieceSize, limits.MinPieceSize, size/int64(maxPieces)+1)
	pieceSize = min(pieceSize, cmp.Or(limits.MaxPieceSize, pieceSize))
	if most := pieceSize * int64(maxPieces); size > min(most, cmp.Or(limits.MaxFileSize, most)) {
		return 0, 0, tooLarge(cmp.Or(limits.MaxFileSize, most), "in one file")
	}
	return pieceSize, maxPieces, nil
}

func (u *upload) put(ctx context.Context, all part) error {
	g := u.gateway
	src, err := g.source(ctx, all, all.whole.SHA256)
	if err != nil {
		return err
	}
	src.ModTime, src.ContentType, src.Replace = u.opts.ModTime, u.opts.ContentType, !u.opts.Exclusive
	return u.commit(ctx, *all.whole, func(ctx context.Context) (client.Entry, error) { return g.Store.Put(ctx, u.path, src) })
}

func (u *upload) inPieces(ctx context.Context, file client.Manifest, first part, next func(number int) (part, error)) (volume.Content, error) {
	g := u.gateway
	store, _ := client.As[client.Multipart](g.Store)
	begun, err := g.begin(ctx, store, u.path, file)
	if err != nil {
		first.free()
		return volume.Content{}, err
	}
	var whole volume.Content
	if whole, file.Pieces, err = g.sendPieces(ctx, begun, first, next); err != nil {
		g.abandon(begun)
		return volume.Content{}, lostUpload(err)
	}
	file.Size, file.SHA256 = whole.Size, whole.SHA256
	var joining bool
	err = u.commit(ctx, whole, func(ctx context.Context) (client.Entry, error) {
		entry, err := store.Finish(ctx, begun.UploadID, file)
		joining = joining || errors.Is(err, client.ErrTemporary)
		return entry, err
	})
	if err == nil {
		begun.forget()
	} else if !joining { // or else the store may still be at it, and the sweep comes later
		g.abandon(begun)
	}
	return whole, lostUpload(err)
}

// lostUpload tells the client to send again what the store has dropped.
func lostUpload(err error) error {
	if errors.Is(err, volume.ErrNotFound) {
		return volume.ErrUnavailable
	}
	return err
}

func (g *Gateway) sendPieces(ctx context.Context, to begun, p part, next func(number int) (part, error)) (volume.Content, []client.Piece, error) {
	senders, sending := errgroup.WithContext(ctx)
	senders.SetLimit(piecesInFlight)
	var sent []*client.Piece
	var err error
	for err == nil {
		this, piece := p, &client.Piece{Number: len(sent) + 1, Size: p.Size()}
		sent = append(sent, piece)
		senders.Go(func() error {
			defer this.free()
			src, err := g.source(sending, this, "")
			if piece.Sum = cmp.Or(src.MD5, src.SHA256); err != nil {
				return err
			}
			to.touch()
			return g.do(sending, func(ctx context.Context) error { return to.store.PutPiece(ctx, to.UploadID, piece.Number, src) })
		})
		if err = sending.Err(); p.whole != nil || err != nil {
			break
		}
		p, err = next(len(sent) + 1)
	}
	if err = cmp.Or(senders.Wait(), err); err != nil {
		return volume.Content{}, nil, err
	}
	pieces := make([]client.Piece, len(sent))
	for i, piece := range sent {
		pieces[i] = *piece
	}
	return *p.whole, pieces, nil
}

// commit runs the call that gives the file its name, and then sees to the
// details that the store did not take with it.
func (u *upload) commit(ctx context.Context, content volume.Content, write func(context.Context) (client.Entry, error)) error {
	g := u.gateway
	change := func() error {
		if u.opts.Exclusive {
			if _, err := g.checkTarget(ctx, u.path, u.opts); err != nil {
				return err
			}
		}
		// The lock must outlast the write, which the store may finish though the client has left.
		ctx := g.Tasks.Context()
		entry, err := work(ctx, g, write)
		if errors.Is(err, volume.ErrNotFound) {
			return cmp.Or(g.wantParent(ctx, u.path), volume.ErrUnavailable)
		} else if err != nil {
			return err
		}
		return u.keepDetails(ctx, entry, content.SHA256)
	}
	if u.locked {
		return change()
	}
	return g.alter(ctx, change, u.path)
}

func (u *upload) keepDetails(ctx context.Context, entry client.Entry, sha256 string) (err error) {
	g := u.gateway
	var known note
	if setter, ok := client.As[client.SumSetter](g.Store); ok && entry.SHA256 == "" {
		// If this fails, the checksum is worked out again wherever it is not known.
		if marked, err := work(ctx, g, func(ctx context.Context) (client.Entry, error) { return setter.SetSHA256(ctx, u.path, entry, sha256) }); err == nil {
			entry = marked
		}
	}
	if entry.SHA256 == "" {
		known.sha256 = sha256
	}
	if setter, ok := client.As[client.TypeSetter](g.Store); !ok && volume.Chosen(u.opts.ContentType, u.path) {
		known.contentType = u.opts.ContentType
	} else if ok && entry.ContentType != u.opts.ContentType {
		err = g.do(ctx, func(ctx context.Context) error { return setter.SetContentType(ctx, u.path, u.opts.ContentType) })
	}
	if known != (note{}) && entry.Version == "" && err == nil {
		entry, err = g.look(ctx, u.path) // for the time as the store keeps it
	}
	return cmp.Or(err, g.remember(u.path, entry, known))
}
