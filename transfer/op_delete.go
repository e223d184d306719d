package transfer

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"ferry/client"
	"ferry/transfer/internal/calls"
)

// doomed is a list of what is to be deleted. It is complete before anything
// goes, because deleting while paging makes some servers skip entries.
type doomed struct {
	files   []doomedFile
	folders []client.Location
}

type doomedFile struct {
	step    Step // its Size is 0 where the listing does not say
	kind    client.Kind
	badName *BadName
}

func (d *doomed) addBadName(bad BadName) {
	d.files = append(d.files, doomedFile{step: Step{Action: Remove, Location: bad.shown()}, badName: &bad})
}

// all yields the files, and then the folders.
func (d doomed) all(yield func(client.Location) bool) {
	for _, file := range d.files {
		if !yield(file.step.Location) {
			return
		}
	}
	slices.Values(d.folders)(yield)
}

// condemn adds an entry, with everything below it that chosen allows. It fails,
// adding nothing, unless all of that could be listed.
func (r *run) condemn(ctx context.Context, list *doomed, at client.Location, entry client.Entry, chosen func(client.Location, bool) bool) error {
	before := *list
	_, err := r.condemnTree(ctx, list, at, entry, chosen)
	if err != nil {
		*list = before
	}
	return err
}

func (r *run) condemnTree(
	ctx context.Context, list *doomed, at client.Location, entry client.Entry, chosen func(client.Location, bool) bool,
) (wholly bool, err error) {
	if !chosen(at, entry.IsDir()) {
		return false, nil
	}
	if !entry.IsDir() || entry.Link {
		list.files = append(list.files, doomedFile{step: Step{Action: Remove, Location: at, Size: entry.Size}, kind: entry.Kind})
		return true, nil
	}
	var children []client.Entry
	for child, err := range r.calls.Entries(ctx, at) {
		if err != nil {
			return false, fmt.Errorf("the listing is incomplete: %w", err)
		}
		children = append(children, child)
	}
	wholly = true
	for _, child := range children {
		gone := false
		if child.Kind == client.BadName {
			if gone = chosen(BadName{at, child.Name}.shown(), false); gone {
				list.addBadName(BadName{at, child.Name})
			}
		} else if gone, err = r.condemnTree(ctx, list, at.Join(child.Name), child, chosen); err != nil {
			return false, err
		}
		wholly = wholly && gone
	}
	if wholly {
		list.folders = append(list.folders, at)
	}
	return wholly, nil
}

func (r *run) delete(ctx context.Context) {
	req := r.request
	var list doomed
	for _, bad := range req.BadNames {
		list.addBadName(bad)
	}
	for i, source := range r.statAll(ctx, req.Sources) {
		root, entry, err := req.Sources[i], source.entry, source.err
		switch {
		case errors.Is(err, client.ErrNotFound) && !root.IsLocal() && r.calls.On(root).Remove(ctx, root.Path) == nil:
			err = nil // it had expired, and was only listed
			r.removed(root, client.File)
		case err != nil:
		case root.IsRoot():
			err = errors.New("the top folder cannot be deleted; delete what is in it")
		case req.NoFolders && entry.IsDir() && !entry.Link:
			err = ErrFolder
		default:
			if err = r.condemn(ctx, &list, root, entry, func(client.Location, bool) bool { return true }); err != nil {
				err = fmt.Errorf("nothing in it was deleted: %w", err)
			}
		}
		r.fail(ctx, root, r.unlessGoneEarlier(err))
	}
	r.removeAll(ctx, list)
}

func (r *run) unlessGoneEarlier(err error) error {
	if r.job.ranBefore {
		return calls.Ignore(err, client.ErrNotFound)
	}
	return err
}

func (r *run) removeAll(ctx context.Context, list doomed) {
	for range list.files {
		r.progress.found(0)
	}
	r.progress.setScanning(false)
	each(ctx, r, slices.Values(list.files), func(file doomedFile) {
		r.fail(ctx, file.step.Location, r.act(file.step, func() error { return r.removeDoomed(ctx, file) }))
		r.progress.settled()
	})
	explained := r.progress.failed() > 0
	r.removeFolders(ctx, list.folders, func(err error) error {
		if explained {
			return calls.Ignore(err, client.ErrNotEmpty)
		}
		return err
	})
}

func (r *run) removeDoomed(ctx context.Context, file doomedFile) (err error) {
	if bad := file.badName; bad == nil {
		err = r.remove(ctx, file.step.Location, file.kind)
	} else if err = r.calls.On(bad.Dir).RemoveBadName(ctx, bad.Dir.Path, bad.Name); errors.Is(err, client.ErrUnsupported) {
		err = errors.New("it cannot be the name of a file, so only the server's own tools can delete it")
	} else {
		r.updates.overflow() // no Change can name it
	}
	if err == nil && r.request.Op == Sync {
		r.progress.delete()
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
func (r *run) removeFolders(ctx context.Context, dirs []client.Location, judge func(error) error) {
	levels := map[int][]client.Location{}
	for _, dir := range dirs {
		depth := strings.Count(dir.Path, "/")
		levels[depth] = append(levels[depth], dir)
	}
	for _, depth := range slices.Backward(slices.Sorted(maps.Keys(levels))) {
		each(ctx, r, slices.Values(levels[depth]), func(dir client.Location) {
			r.fail(ctx, dir, judge(r.act(Step{Action: Remove, Location: dir, Dir: true}, func() error { return r.remove(ctx, dir, client.Dir) })))
		})
	}
}

func (r *run) trash(ctx context.Context) {
	for range r.request.Sources {
		r.progress.found(0)
	}
	r.progress.setScanning(false)
	for _, at := range r.request.Sources {
		if ctx.Err() != nil {
			return
		}
		r.fail(ctx, at, r.unlessGoneEarlier(r.trashOne(ctx, at)))
		r.progress.settled()
	}
}

func (r *run) trashOne(ctx context.Context, at client.Location) error {
	if !calls.Has[client.Trasher](r.calls, at) {
		return &client.Error{Kind: client.ErrUnsupported, Reason: "this remote has no trash"}
	}
	entry, err := r.calls.Stat(ctx, at)
	if err == nil {
		err = r.calls.On(at).Trash(ctx, at.Path)
	}
	if err == nil {
		r.removed(at, entry.Kind)
	}
	return err
}
