package transfer

import (
	"context"
	"hash/maphash"
	"strings"

	"golang.org/x/text/unicode/norm"

	"ferry/client"
)

// scanTwins admits entries whose names differ from an earlier one's only in
// case or accents, unless the target takes the two for one name.
func (p *pass) scanTwins(ctx context.Context, twins []task) {
	names := newLookalikes()
	for _, t := range twins {
		if names.seen(t.pair().To) {
			p.twins.add(t)
		} else if err := p.checkSpelling(ctx, t.pair().To); err != nil {
			p.fail(ctx, t.pair().From, err)
		} else {
			p.admit(ctx, t)
		}
	}
}

// checkSpelling fails if target exists only under another spelling.
func (r *run) checkSpelling(ctx context.Context, target client.Location) error {
	if found, err := r.existing(ctx, target); found == nil {
		return err
	}
	for entry, err := range client.Entries(ctx, lister{r, target.Remote}, target.Parent().Path) {
		if err != nil || entry.Name == target.Name() {
			return err
		}
	}
	return &client.Error{Path: target.String(), Kind: client.ErrInvalidName,
		Reason: "the target cannot tell this name from another that differs only in case or accents; rename one of them"}
}

// lookalikes remembers names as a case-blind disk sees them. A hash that
// collides only makes an entry wait.
type lookalikes struct {
	seed   maphash.Seed
	hashes map[uint64]struct{}
}

func newLookalikes() lookalikes { return lookalikes{maphash.MakeSeed(), map[uint64]struct{}{}} }

func (l lookalikes) seen(loc client.Location) bool {
	hash := maphash.String(l.seed, fold(loc.Path))
	_, seen := l.hashes[hash]
	l.hashes[hash] = struct{}{}
	return seen
}

func fold(name string) string { return strings.ToLower(norm.NFC.String(name)) }
