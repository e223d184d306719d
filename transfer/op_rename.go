package transfer

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"

	"ferry/client"
)

func (p *pass) canRename(pair Pair) bool {
	_, renames := p.store(pair.From).(client.Renamer)
	return renames && p.moving && pair.From.Remote == pair.To.Remote
}

// respelled reports whether a case-blind disk takes both names for one.
func respelled(pair Pair) bool {
	return pair.From != pair.To && pair.From.Parent() == pair.To.Parent() && fold(pair.From.Name()) == fold(pair.To.Name())
}

// renameEntry moves an entry of the folder in by a rename. If the Store cannot
// do that for this entry, it returns false and no error.
func (p *pass) renameEntry(ctx context.Context, in *folder, pair Pair, entry client.Entry) (bool, error) {
	if err := errors.Join(in.make(), await(ctx, in.listed)); err != nil {
		return false, err
	}
	store, unsure := p.store(pair.From), false
	err := p.try(ctx, func() error {
		err := store.(client.Renamer).Rename(ctx, pair.From.Path, pair.To.Path)
		if unsure && isAny(err, client.ErrNotFound, client.ErrExists) {
			// The attempt whose reply was lost may have done it.
			if _, sourceErr := store.Stat(ctx, pair.From.Path); errors.Is(sourceErr, client.ErrNotFound) {
				_, err = store.Stat(ctx, pair.To.Path)
			} else if sourceErr != nil {
				err = sourceErr
			}
		}
		unsure = true
		return err
	}, pair.From)
	if err != nil {
		return false, ignore(err, client.ErrUnsupported)
	}
	p.removed(pair.From, entry.Kind)
	p.arrived(pair.To, entry)
	p.noteMove(in, pair)
	return true, nil
}

// noteMove remembers a move for Undo, unless its folder's move covers it.
func (p *pass) noteMove(in *folder, pair Pair) {
	if p.job.request.Op == Move && !in.fresh {
		p.job.moved.add(pair)
	}
}

// CheckRenames reports why a Rename of the pairs would be refused, if it would.
func CheckRenames(ctx context.Context, stores client.Resolver, pairs []Pair) error {
	req := Request{Op: Rename, Pairs: pairs}
	if err := req.validate(); err != nil {
		return err
	}
	r := New(Options{Stores: stores, Patience: firstContactPatience}).newSideRun(req)
	if err := r.connect(slices.Concat(req.sources(), req.targets())...); err != nil {
		return err
	}
	return r.checkRenames(ctx, changedPairs(pairs))
}

func changedPairs(pairs []Pair) []Pair {
	return slices.DeleteFunc(slices.Clone(pairs), func(pair Pair) bool { return pair.From == pair.To })
}

func (r *run) checkRenames(ctx context.Context, pairs []Pair) error {
	sources, targets := map[client.Location]bool{}, map[client.Location]Pair{}
	for _, pair := range pairs {
		if other, taken := targets[pair.To]; taken {
			return fmt.Errorf("%q and %q would both be named %q", other.From.Name(), pair.From.Name(), pair.To.Name())
		}
		if sources[pair.From] {
			return fmt.Errorf("%q would get two names", pair.From.Name())
		}
		sources[pair.From], targets[pair.To] = true, pair
	}
	for _, pair := range pairs {
		for _, at := range []client.Location{pair.From, pair.To} {
			for dir := at.Parent(); !dir.IsRoot(); dir = dir.Parent() {
				if sources[dir] {
					return fmt.Errorf("%s lies in %q, which is being renamed too", at, dir.Name())
				}
			}
		}
	}
	var problems shared[error]
	each(ctx, r, slices.Values(pairs), func(pair Pair) {
		if err := r.checkRename(ctx, pair, sources[pair.To]); err != nil {
			problems.add(err)
		}
	})
	if found := problems.all(); len(found) > 0 {
		return found[0]
	}
	return context.Cause(ctx)
}

func (r *run) checkRename(ctx context.Context, pair Pair, vacated bool) error {
	if _, err := r.stat(ctx, pair.From); err != nil || vacated {
		return err
	}
	taken, err := r.existing(ctx, pair.To)
	if taken == nil || respelled(pair) && errors.Is(r.checkSpelling(ctx, pair.To), client.ErrInvalidName) {
		return err
	}
	return &client.Error{Path: pair.To.String(), Kind: client.ErrExists, Reason: "already exists; choose another name"}
}

// rename gives entries new names, each only when that name has become free.
func (r *run) rename(ctx context.Context) error {
	pairs := changedPairs(r.job.request.Pairs)
	if err := r.checkRenames(ctx, pairs); err != nil {
		return err
	}
	for _, chain := range chains(pairs) {
		if ctx.Err() == nil && r.renameChain(ctx, chain) {
			for _, pair := range chain {
				r.job.moved.add(pair)
			}
		}
	}
	return nil
}

// chains groups renames so that each frees the name that the next one needs.
// In a cycle, the first needs the name that the last one frees.
func chains(pairs []Pair) (all [][]Pair) {
	sources, byTarget := map[client.Location]bool{}, map[client.Location]Pair{}
	for _, pair := range pairs {
		sources[pair.From], byTarget[pair.To] = true, pair
	}
	for _, cycles := range []bool{false, true} {
		for _, first := range pairs {
			if sources[first.To] != cycles {
				continue
			}
			var chain []Pair
			for pair, ok := byTarget[first.To]; ok; pair, ok = byTarget[pair.From] {
				chain = append(chain, pair)
				delete(byTarget, pair.To)
			}
			if chain != nil {
				all = append(all, chain)
			}
		}
	}
	return all
}

func (r *run) renameChain(ctx context.Context, chain []Pair) bool {
	steps := chain
	if first := chain[0]; first.To == chain[len(chain)-1].From {
		aside := first.From.Parent().Join("ferry-swap-" + strings.ToLower(rand.Text()[:8]))
		steps = slices.Concat([]Pair{{first.From, aside}}, chain[1:], []Pair{{aside, first.To}})
	}
	for i, step := range steps {
		failedBefore := r.progress.failed()
		r.newPass().carry(ctx, []Pair{step})
		if ctx.Err() == nil && r.progress.failed() == failedBefore {
			continue
		}
		if i > 0 && len(steps) > len(chain) {
			r.fail(context.WithoutCancel(ctx), chain[0].From, fmt.Errorf("the swap stopped halfway, and left this as %s", steps[0].To))
		}
		return false
	}
	return true
}
