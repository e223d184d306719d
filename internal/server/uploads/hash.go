package uploads

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"hash"
	"slices"
	"sync"
)

// runningHash is the SHA-256 of an upload's first pieces. It is kept up while
// pieces arrive, and are still in memory, so that little is left for the join.
type runningHash struct {
	mu     sync.Mutex
	sum    hash.Hash
	hashed []Piece
}

func (m *Manager) hashAhead(u Upload) {
	m.tasks.Go(func(ctx context.Context) error {
		_, err := m.hashPieces(ctx, u)
		return err // the join will meet it again
	})
}

// hashPieces returns the SHA-256 of the pieces up to the first gap.
func (m *Manager) hashPieces(ctx context.Context, u Upload) (string, error) {
	shared, _ := m.hashes.LoadOrStore(u.ID, &runningHash{sum: sha256.New()})
	running := shared.(*runningHash)
	running.mu.Lock()
	defer running.mu.Unlock()
	pieces, err := m.current(u.ID)
	if err != nil {
		return "", err
	}
	sameContent := func(a, b Piece) bool { return a.Content == b.Content }
	if n := len(running.hashed); n > len(pieces) || !slices.EqualFunc(running.hashed, pieces[:n], sameContent) {
		running.reset()
	}
	for _, piece := range pieces[len(running.hashed):] {
		if piece.Number != len(running.hashed)+1 {
			break
		}
		if err := m.readPiece(ctx, running.sum, u, piece); err != nil {
			running.reset()
			return "", err
		}
		running.hashed = append(running.hashed, piece)
	}
	return hex.EncodeToString(running.sum.Sum(nil)), nil
}

func (r *runningHash) reset() {
	r.sum.Reset()
	r.hashed = nil
}
