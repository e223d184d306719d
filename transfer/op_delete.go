package transfer

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"ferry/client"
	"ferry/transfer/internal/calls"
)

// doomed is a list of what is to be deleted. It is complete before anything
// goes, because deleting while paging makes some servers skip entries.
type doomed struct {
	files   []doomedFile
	folders []client.Location
	implied map[client.Location]bool // folders that go with their last file
}

type doomedFile struct {
	step    Step
	unsized bool // the listing does not give its size
	kind    client.Kind
	badName *BadName
	listed  *client.Entry // only where many can be deleted at once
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
		file := doomedFile{step: Step{Action: Remove, Location: at, Size: entry.Size}, kind: entry.Kind, unsized: entry.Detail == client.NameOnly}
		if entry.Link {
			file.step.Size, file.unsized = 0, false
		}
		if entry.Detail == client.Approximate && calls.Has[client.BulkRemover](r.calls, at) {
			file.listed = new(entry)
		}
		list.files = append(list.files, file)
		return true, nil
	}
	var children []client.Entry
	for child, err := range client.Entries(ctx, r.calls.Tree(at), at.Path) {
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
		if list.folders = append(list.folders, at); entry.Implied {
			if list.implied == nil {
				list.implied = map[client.Location]bool{}
			}
			list.implied[at] = true
		}
	}
	return wholly, nil
}

func (r *run) delete(ctx context.Context) {
	req := r.request
	var list doomed
	for _, bad := range req.BadNames {
		list.addBadName(bad)
	}
	if len(req.Sources) == 1 && !req.NoFolders {
		r.calls.Tree(req.Sources[0]).Start(ctx, req.Sources[0].Path)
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
