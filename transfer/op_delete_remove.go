package transfer

import (
	"context"
	"errors"
	"iter"
	"maps"
	"slices"
	"strings"

	"ferry/client"
	"ferry/transfer/internal/calls"
)

func (r *run) removeAll(ctx context.Context, list doomed) {
	for range list.files {
		r.progress.found(0)
	}
	r.progress.setScanning(false)
	var singly shared[doomedFile]
	each(ctx, r, batches(list.files), func(batch []doomedFile) {
		var agreed []doomedFile
		for _, file := range batch {
			if file.unsized {
				entry, _ := r.calls.Stat(ctx, file.step.Location) // one that has gone takes no room
				file.step.Size = entry.Size
			}
			_ = r.act(file.step, func() error { agreed = append(agreed, file); return nil })
		}
		for _, file := range r.removeMany(ctx, agreed) {
			singly.add(file)
		}
	})
	each(ctx, r, slices.Values(singly.all()), func(file doomedFile) {
		err := r.removeDoomed(ctx, file)
		r.fail(ctx, file.step.Location, err)
		r.countRemoval(file.step, err == nil)
	})
	explained := r.progress.failed() > 0
	r.removeFolders(ctx, list.folders, list.implied, func(err error) error {
		if explained {
			return calls.Ignore(err, client.ErrNotEmpty)
		}
		return err
	})
}

// batches groups neighbours that one request may delete. Several requests at
// once end sooner than one of the largest size.
func batches(files []doomedFile) iter.Seq[[]doomedFile] {
	size := min(max(len(files)/16, 100), client.MaxBulk)
	top := func(file doomedFile) client.Location {
		at := file.step.Location
		first, _, _ := strings.Cut(at.Path[1:], "/")
		return client.Location{Remote: at.Remote, Path: first}
	}
	return func(yield func([]doomedFile) bool) {
		for rest := files; len(rest) > 0; {
			n := 1
			for n < min(size, len(rest)) && top(rest[n]) == top(rest[0]) && (rest[n].listed == nil) == (rest[0].listed == nil) {
				n++
			}
			if !yield(rest[:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}

// removeMany returns the files that are to be removed one by one.
func (r *run) removeMany(ctx context.Context, files []doomedFile) []doomedFile {
	if len(files) < 2 || files[0].listed == nil {
		return files
	}
	found := make([]client.Found, len(files))
	for i, file := range files {
		found[i] = client.Found{Dir: file.step.Location.Parent().Path, Entry: *file.listed}
	}
	left, err := r.calls.On(files[0].step.Location).RemoveMany(ctx, found)
	if err != nil {
		return files
	}
	stays := map[string]bool{}
	for _, file := range left {
		stays[file.Path()] = true
	}
	return slices.DeleteFunc(files, func(file doomedFile) bool {
		gone := !stays[file.step.Location.Path]
		if gone {
			r.removed(file.step.Location, file.kind)
			r.countRemoval(file.step, true)
		}
		return gone
	})
}

func (r *run) countRemoval(step Step, gone bool) {
	if gone {
		r.remember(Deleted, Pair{From: step.Location}, client.Entry{Size: step.Size})
	}
	if r.progress.settled(); gone && r.request.Op == Sync {
		r.progress.delete()
	}
}

func (r *run) removeDoomed(ctx context.Context, file doomedFile) (err error) {
	if bad := file.badName; bad == nil {
		err = r.remove(ctx, file.step.Location, file.kind)
	} else if err = r.calls.On(bad.Dir).RemoveBadName(ctx, bad.Dir.Path, bad.Name); errors.Is(err, client.ErrUnsupported) {
		err = errors.New("it cannot be the name of a file, so only the server's own tools can delete it")
	} else {
		r.updates.overflow() // no Change can name it
	}
	return err
}

// remove counts an entry that is gone as removed: a reply may have been lost,
// and on an object store a folder can vanish with its last file.
func (r *run) remove(ctx context.Context, at client.Location, kind client.Kind) error {
	if kind == client.Dir {
		// On an object store a file can have a folder's path, and Remove would take the file.
		if found, err := r.calls.Existing(ctx, at); err != nil || found != nil && !found.IsDir() {
			return err
		}
	}
	err := calls.Ignore(r.calls.On(at).Remove(ctx, at.Path), client.ErrNotFound)
	if err == nil {
		r.removed(at, kind)
	}
	return err
}

// removeFolders removes empty folders, the deepest first. judge may excuse or
// reword a failure.
func (r *run) removeFolders(ctx context.Context, dirs []client.Location, implied map[client.Location]bool, judge func(error) error) {
	levels := map[int][]client.Location{}
	for _, dir := range dirs {
		depth := strings.Count(dir.Path, "/")
		levels[depth] = append(levels[depth], dir)
	}
	for _, depth := range slices.Backward(slices.Sorted(maps.Keys(levels))) {
		each(ctx, r, slices.Values(levels[depth]), func(dir client.Location) {
			r.fail(ctx, dir, judge(r.act(Step{Action: Remove, Location: dir, Dir: true}, func() error {
				if !implied[dir] || r.progress.failed() > 0 {
					return r.remove(ctx, dir, client.Dir)
				}
				r.removed(dir, client.Dir)
				return nil
			})))
		})
	}
}
