package transfer

import (
	"context"
	"encoding/binary"
	"hash/maphash"
	"strings"

	"ferry/transfer/internal/samepath"
)

// admitLookalikes admits entries whose names are odd, or differ from an earlier one's
// only in case or accents, unless the target takes them for another name.
func (s *scan) admitLookalikes(ctx context.Context, waiting []task) {
	names := nameSet{}
	for _, t := range waiting {
		if names.add(t.pair().To.Path) {
			s.lookalikes.add(t)
		} else if err := s.run.paths.CheckSpelling(ctx, t.pair().To); err != nil {
			s.run.fail(ctx, t.pair().From, err)
		} else {
			s.admit(ctx, t)
		}
	}
}

// nameSet remembers names as a case-blind disk sees them, in some 15 bytes
// each. It may take a new name for one of them, which must cost only time.
type nameSet map[[5]byte]struct{}

var nameSeed = maphash.MakeSeed()

func nameHash(name string) [5]byte {
	return [5]byte(binary.LittleEndian.AppendUint64(make([]byte, 0, 8), maphash.String(nameSeed, samepath.Fold(name))))
}

func (s nameSet) has(name string) bool {
	_, has := s[nameHash(name)]
	return has
}

// add reports whether the name was there already.
func (s nameSet) add(name string) (seen bool) {
	before := len(s)
	s[nameHash(name)] = struct{}{}
	return len(s) == before
}

// oddName reports whether a server may take the name for a path in another folder.
func oddName(name string) bool { return strings.Contains(name, `\`) }
