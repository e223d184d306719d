package transfer

import (
	"context"
	"errors"

	"ferry/client"
	"ferry/transfer/internal/calls"
)

// inTurn does work on items that each count as one file, in their order.
func inTurn[T any](ctx context.Context, r *run, items []T, work func(T)) {
	for range items {
		r.progress.found(0)
	}
	r.progress.setScanning(false)
	for _, item := range items {
		if ctx.Err() != nil {
			return
		}
		work(item)
		r.progress.settled()
	}
}

func (r *run) trash(ctx context.Context) {
	inTurn(ctx, r, r.request.Sources, func(at client.Location) { r.fail(ctx, at, r.unlessGoneEarlier(r.trashOne(ctx, at))) })
}

func (r *run) trashOne(ctx context.Context, at client.Location) error {
	if !calls.Has[client.Trasher](r.calls, at) {
		return &client.Error{Kind: client.ErrUnsupported, Reason: "this remote has no trash"}
	}
	entry, err := r.calls.Stat(ctx, at)
	if err != nil {
		return err
	}
	kept := client.Location{Remote: at.Remote}
	if !calls.Has[client.Restorer](r.calls, at) {
		err = r.calls.On(at).Trash(ctx, at.Path)
	} else if kept.Path, err = r.calls.On(at).TrashAs(ctx, at.Path); err == nil && r.request.Op == Trash {
		r.job.moved.add(Pair{at, kept})
	}
	if err == nil {
		r.removed(at, entry.Kind)
		r.remember(Trashed, Pair{From: at}, entry)
	}
	return err
}

// trashAll puts a sync's extras in the trash, each folder as one entry.
func (r *run) trashAll(ctx context.Context, list doomed) {
	whole := map[client.Location]bool{}
	for _, dir := range list.folders {
		whole[dir] = true
	}
	topOf := func(at client.Location) client.Location {
		for whole[at.Parent()] {
			at = at.Parent()
		}
		return at
	}
	var tops []client.Location
	for at := range list.all {
		if !whole[at.Parent()] {
			tops = append(tops, at)
		}
	}
	files := map[client.Location]int{}
	for _, file := range list.files {
		files[topOf(file.step.Location)]++
	}
	inTurn(ctx, r, tops, func(at client.Location) {
		err := calls.Ignore(r.trashOne(ctx, at), client.ErrNotFound)
		if r.fail(ctx, at, err); err == nil {
			r.progress.change(func() { r.progress.deleted += files[at] })
		}
	})
}

func (r *run) restore(ctx context.Context) {
	inTurn(ctx, r, r.request.Pairs, func(pair Pair) { r.fail(ctx, pair.To, r.restoreOne(ctx, pair)) })
}

func (r *run) restoreOne(ctx context.Context, pair Pair) error {
	if pair.From.Remote != pair.To.Remote {
		return errors.New("it can only be restored to the disk that has the trash")
	}
	if err := r.calls.On(pair.To).Restore(ctx, pair.From.Path, pair.To.Path); err != nil {
		return err
	}
	r.job.moved.add(pair)
	r.remember(Moved, pair, client.Entry{})
	if entry, _ := r.calls.Existing(ctx, pair.To); entry != nil {
		r.arrived(pair.To, *entry)
	}
	return nil
}
