package transfer

import (
	"context"
	"hash/maphash"
	"strings"

	"golang.org/x/text/unicode/norm"

	"ferry/client"
)

// scanTwins admits entries whose names are odd, or differ from an earlier one's
// only in case or accents, unless the target takes them for another name.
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
		Reason: "the target cannot tell this name from another, which differs in case, accents, slashes or its end; rename one of them"}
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

// fold gives one spelling to all the paths that some disk or server takes for one.
func fold(name string) string {
	return strings.TrimRight(strings.ReplaceAll(strings.ToLower(norm.NFC.String(name)), `\`, "/"), ". ")
}

// oddName reports whether a server may take the name for a path in another folder.
func oddName(name string) bool { return strings.Contains(name, `\`) }
