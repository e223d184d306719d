package uploads

import (
	"cmp"
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/gofrs/flock"

	"ferry/internal/base/durable"
	"ferry/internal/originwire"
	"ferry/internal/server/state"
	"ferry/internal/server/volume"
)

// If the piece size is known, the first arrival of each piece is written to its
// slot in this file, which then needs no joining. Any other piece gets a file of
// its own, so a piece that has been acknowledged is never written over.
const slotsFile = "slots"

// Piece is one arrival of a piece.
type Piece struct {
	volume.Content
	Number   int
	Replaced bool // by a later arrival
	file     string
}

func (u Upload) offset(p Piece) int64 {
	if p.file != slotsFile {
		return 0
	}
	return int64(p.Number-1) * u.PieceSize
}

func (m *Manager) queryPieces(where string, args ...any) ([]Piece, error) {
	fields := func(p *Piece) []any { return []any{&p.Number, &p.Size, &p.SHA256, &p.file, &p.Replaced} }
	return state.Query(m.state, fields, `SELECT number, size, sha256, file, replaced FROM pieces `+where, args...)
}

// Pieces lists the arrivals, without the first few.
func (m *Manager) Pieces(u Upload, skip int64, limit int) ([]Piece, error) {
	return m.queryPieces(`WHERE upload = ? ORDER BY seq LIMIT ? OFFSET ?`, u.ID, limit, skip)
}

// current returns the pieces that count, in order.
func (m *Manager) current(id string) ([]Piece, error) {
	return m.queryPieces(`WHERE upload = ? AND NOT replaced ORDER BY number`, id)
}

// Arrival is a piece on its way in.
type Arrival struct {
	Number int
	Size   int64  // negative if unknown
	SHA256 string // optional
	Body   io.Reader
}

// AddPiece stores a piece, and returns once it is on disk.
func (m *Manager) AddPiece(ctx context.Context, u Upload, in Arrival) (volume.Content, error) {
	switch {
	case u.receiving() != nil:
		return volume.Content{}, u.receiving()
	case in.Number > originwire.MaxPieces:
		return volume.Content{}, ErrTooManyPieces
	case in.Size > originwire.MaxPieceSize:
		return volume.Content{}, ErrPieceSize
	}
	room, err := m.spool.Admit(in.Body, in.Size)
	if err != nil {
		return volume.Content{}, err
	}
	defer room.Release()
	piece, limit := Piece{Number: in.Number, file: "piece-" + rand.Text()}, int64(originwire.MaxPieceSize+1)
	if unlock, ok := m.claimSlot(u, in); ok {
		defer unlock()
		piece.file, limit = slotsFile, in.Size
	}
	in.Body = io.LimitReader(room, limit)
	unused, err := piece.file, m.write(ctx, u, &piece, in)
	if err == nil {
		unused, err = m.acknowledge(u.ID, piece)
	}
	if unused != "" && unused != slotsFile {
		_ = os.Remove(m.path(u.ID, unused))
	}
	if err != nil {
		if now, loadErr := m.load(u.ID); loadErr == nil && now.receiving() != nil {
			err = now.receiving() // which is why its folder has gone
		}
		return volume.Content{}, err
	}
	m.hashAhead(u)
	return piece.Content, nil
}

// claimSlot succeeds if the piece fits its slot, and the slot is empty and
// will stay unused by others, and unpublished, until unlock is called.
func (m *Manager) claimSlot(u Upload, in Arrival) (unlock func(), ok bool) {
	if in.Size <= 0 || in.Size > u.PieceSize {
		return nil, false
	}
	all, slot := m.slotsLock(u.ID), flock.New(m.path(u.ID, fmt.Sprintf("slot-%d.lock", in.Number)))
	unlock = func() { _, _ = slot.Close(), all.Close() }
	if ok, _ = all.TryRLock(); ok {
		ok, _ = slot.TryLock()
	}
	if ok {
		now, err := m.load(u.ID)
		earlier, piecesErr := m.queryPieces(`WHERE upload = ? AND number = ?`, u.ID, in.Number)
		ok = errors.Join(err, piecesErr, now.receiving()) == nil && len(earlier) == 0
	}
	if !ok {
		unlock()
	}
	return unlock, ok
}

func (m *Manager) slotsLock(id string) *flock.Flock { return flock.New(m.path(id, "slots.lock")) }

func (m *Manager) write(ctx context.Context, u Upload, piece *Piece, in Arrival) error {
	f, err := os.OpenFile(m.path(u.ID, piece.file), os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return volume.Classify(err)
	}
	defer f.Close()
	if piece.Content, err = volume.Fill(ctx, f, u.offset(*piece), in.Body); err != nil {
		return err
	} else if piece.Size > originwire.MaxPieceSize {
		return ErrPieceSize
	} else if err := piece.Verify(in.SHA256); err != nil {
		return err
	}
	return volume.Classify(errors.Join(f.Sync(), durable.SyncDir(m.path(u.ID))))
}

// acknowledge makes the piece count, and returns a file that no piece needs now.
func (m *Manager) acknowledge(id string, piece Piece) (unused string, err error) {
	err = m.update(id, func(tx *sql.Tx, u Upload) error {
		var old Piece
		err := tx.QueryRow(`UPDATE pieces SET replaced = 1 WHERE upload = ? AND number = ? AND NOT replaced
			RETURNING size, sha256, file`, id, piece.Number).Scan(&old.Size, &old.SHA256, &old.file)
		if errors.Is(err, sql.ErrNoRows) {
			err = nil
		}
		if err = cmp.Or(u.receiving(), err); err != nil {
			return err
		} else if u.Bytes-old.Size+piece.Size > originwire.MaxFileSize {
			return ErrFileSize
		}
		kept := piece.file
		if unused = old.file; old.SHA256 == piece.SHA256 && old.file == slotsFile {
			kept, unused = old.file, piece.file // a repeat after a lost reply
		}
		if _, err := tx.Exec(`INSERT INTO pieces (upload, number, size, sha256, file) VALUES (?, ?, ?, ?, ?)`,
			id, piece.Number, piece.Size, piece.SHA256, kept); err != nil {
			return err
		}
		_, err = tx.Exec(setState, originwire.UploadReady, 0, id)
		return err
	})
	if err != nil {
		return piece.file, err
	}
	return unused, nil
}

// inSlots reports whether the slots file begins with exactly these pieces.
func (u Upload) inSlots(pieces []Piece) bool {
	return !slices.ContainsFunc(pieces, func(p Piece) bool {
		return p.file != slotsFile || p.Size != u.PieceSize && p.Number != len(pieces)
	})
}

// readPiece copies a piece to w.
func (m *Manager) readPiece(ctx context.Context, w io.Writer, u Upload, p Piece) error {
	f, err := os.Open(m.path(u.ID, p.file))
	if err != nil {
		return err
	}
	defer f.Close()
	n, err := volume.Copy(ctx, w, io.NewSectionReader(f, u.offset(p), p.Size))
	if err == nil && n != p.Size {
		return fmt.Errorf("piece %d has been cut short", p.Number)
	}
	return err
}
