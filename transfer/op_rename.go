package transfer

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"

	"ferry/client"
	"ferry/transfer/internal/calls"
	"ferry/transfer/internal/journal"
	"ferry/transfer/internal/limit"
	"ferry/transfer/internal/samepath"
)

func (s *scan) canRename(pair Pair) bool {
	return s.moving && pair.From.Remote == pair.To.Remote && calls.Has[client.Renamer](s.calls, pair.From)
}

// renameEntry moves an entry of the folder in by a rename. If the Store cannot
// do that for this entry, it returns false and no error.
func (s *scan) renameEntry(ctx context.Context, in *folder, pair Pair, entry client.Entry) (bool, error) {
	if err := errors.Join(in.make(), limit.Await(ctx, in.listed)); err != nil {
		return false, err
	}
	store, unsure := s.calls.Once(pair.From), false
	err := s.calls.Try(ctx, func() error {
		err := store.Rename(ctx, pair.From.Path, pair.To.Path)
		if unsure && calls.IsAny(err, client.ErrNotFound, client.ErrExists) {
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
		return false, calls.Ignore(err, client.ErrUnsupported)
	}
	s.run.removed(pair.From, entry.Kind)
	s.run.arrived(pair.To, entry)
	s.run.remember(Moved, pair, entry)
	s.noteMove(in, pair)
	return true, nil
}

// noteMove remembers a move for Undo, unless its folder's move covers it.
func (s *scan) noteMove(in *folder, pair Pair) {
	if s.run.request.Op == Move && !in.fresh {
		s.run.job.moved.add(pair)
	}
}

// CheckRenames reports why a Rename of the pairs would be refused, if it would.
func CheckRenames(ctx context.Context, stores client.Resolver, pairs []Pair) error {
	req := Request{Op: Rename, Pairs: pairs}
	if err := req.validate(); err != nil {
		return err
	}
	r := New(Options{Stores: stores, Patience: calls.FirstContactPatience}).newSideRun(req, journal.Book{})
	if err := r.calls.Connect(slices.Concat(req.sources(), req.targets())...); err != nil {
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
	if _, err := r.calls.Stat(ctx, pair.From); err != nil || vacated {
		return err
	}
	taken, err := r.calls.Existing(ctx, pair.To)
	if taken == nil || samepath.Respelled(pair.From, pair.To) && errors.Is(r.paths.CheckSpelling(ctx, pair.To), client.ErrInvalidName) {
		return err
	}
	return &client.Error{Path: pair.To.String(), Kind: client.ErrExists, Reason: "already exists; choose another name"}
}

// rename gives entries new names, each only when that name has become free.
func (r *run) rename(ctx context.Context) error {
	pairs := changedPairs(r.request.Pairs)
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
		r.newScan().carry(ctx, []Pair{step})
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
