package transfer

import (
	"context"
	"hash/maphash"
	"strings"

	"ferry/client"
	"ferry/transfer/internal/samepath"
)

// admitLookalikes admits entries whose names are odd, or differ from an earlier one's
// only in case or accents, unless the target takes them for another name.
func (s *scan) admitLookalikes(ctx context.Context, waiting []task) {
	names := newNameSet()
	for _, t := range waiting {
		if names.seen(t.pair().To) {
			s.lookalikes.add(t)
		} else if err := s.run.paths.CheckSpelling(ctx, t.pair().To); err != nil {
			s.run.fail(ctx, t.pair().From, err)
		} else {
			s.admit(ctx, t)
		}
	}
}

// nameSet remembers names as a case-blind disk sees them. A hash that
// collides only makes an entry wait.
type nameSet struct {
	seed   maphash.Seed
	hashes map[uint64]struct{}
}

func newNameSet() nameSet { return nameSet{maphash.MakeSeed(), map[uint64]struct{}{}} }

func (l nameSet) seen(loc client.Location) bool {
	hash := maphash.String(l.seed, samepath.Fold(loc.Path))
	_, seen := l.hashes[hash]
	l.hashes[hash] = struct{}{}
	return seen
}

// oddName reports whether a server may take the name for a path in another folder.
func oddName(name string) bool { return strings.Contains(name, `\`) }
