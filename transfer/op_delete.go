package transfer

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"ferry/client"
)

// doomed is a list of what is to be deleted. It is complete before anything
// goes, because deleting while paging makes some servers skip entries.
type doomed struct {
	files    []doomedFile
	folders  []client.Location
	badNames []BadName
}

// count leaves out folders, which hold no content of their own.
func (d doomed) count() int { return len(d.files) + len(d.badNames) }

type doomedFile struct {
	at   client.Location
	kind client.Kind
	size int64 // 0 where the listing does not say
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
		list.files = append(list.files, doomedFile{at, entry.Kind, entry.Size})
		return true, nil
	}
	var children []client.Entry
	for child, err := range client.Entries(ctx, lister{r, at.Remote}, at.Path) {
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
				list.badNames = append(list.badNames, BadName{at, child.Name})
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
	req := r.job.request
	list := doomed{badNames: req.BadNames}
	for i, source := range r.statAll(ctx, req.Sources) {
		root, entry, err := req.Sources[i], source.entry, source.err
		switch {
		case errors.Is(err, client.ErrNotFound) && !root.IsLocal() && r.store(root).Remove(ctx, root.Path) == nil:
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
		return ignore(err, client.ErrNotFound)
	}
	return err
}

func (r *run) removeAll(ctx context.Context, list doomed) {
	for range list.count() {
		r.progress.found(0)
	}
	r.progress.setScanning(false)
	settle := func(at client.Location, err error) {
		if r.fail(ctx, at, err); err == nil && r.job.request.Op == Sync {
			r.progress.delete()
		}
		r.progress.settled()
	}
	each(ctx, r, slices.Values(list.files), func(file doomedFile) {
		settle(file.at, r.remove(ctx, file.at, file.kind))
	})
	each(ctx, r, slices.Values(list.badNames), func(bad BadName) { settle(bad.shown(), r.removeBadName(ctx, bad)) })
	explained := r.progress.failed() > 0
	r.removeFolders(ctx, list.folders, func(err error) error {
		if explained {
			return ignore(err, client.ErrNotEmpty)
		}
		return err
	})
}

func (r *run) removeBadName(ctx context.Context, bad BadName) error {
	remover, ok := r.store(bad.Dir).(client.BadNameRemover)
	if !ok {
		return errors.New("it cannot be the name of a file, so only the server's own tools can delete it")
	}
	err := ignore(r.try(ctx, func() error { return remover.RemoveBadName(ctx, bad.Dir.Path, bad.Name) }, bad.Dir), client.ErrNotFound)
	if err == nil {
		r.queue.news.add(func() { r.queue.news.pending.Changes, r.queue.news.pending.Overflow = nil, true }) // no Change can name it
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
			r.fail(ctx, dir, judge(r.remove(ctx, dir, client.Dir)))
		})
	}
}

func (r *run) trash(ctx context.Context) {
	for range r.job.request.Sources {
		r.progress.found(0)
	}
	r.progress.setScanning(false)
	for _, at := range r.job.request.Sources {
		if ctx.Err() != nil {
			return
		}
		r.fail(ctx, at, r.unlessGoneEarlier(r.trashOne(ctx, at)))
		r.progress.settled()
	}
}

func (r *run) trashOne(ctx context.Context, at client.Location) error {
	trasher, ok := r.store(at).(client.Trasher)
	if !ok {
		return &client.Error{Kind: client.ErrUnsupported, Reason: "this remote has no trash"}
	}
	entry, err := r.stat(ctx, at)
	if err == nil {
		err = trasher.Trash(ctx, at.Path)
	}
	if err == nil {
		r.removed(at, entry.Kind)
	}
	return err
}
