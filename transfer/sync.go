package transfer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"ferry/client"
)

// Plan tells report what a Sync would do, one step at a time, and changes
// nothing. The failures are those that it can foresee.
func (q *Queue) Plan(ctx context.Context, req Request, report func(Step)) ([]Failure, error) {
	if req.Op != Sync {
		return nil, errors.New("only a sync can be planned")
	}
	if err := req.validate(); err != nil {
		return nil, err
	}
	r := q.newSideRun(req)
	var turn sync.Mutex
	r.plan = func(step Step) {
		turn.Lock()
		defer turn.Unlock()
		report(step)
	}
	r.execute(ctx)
	return r.progress.failures.all(), ctx.Err()
}

func (r *run) sync(ctx context.Context) {
	first := r.newPass()
	first.carry(ctx, r.job.roots)
	if !r.job.request.DeleteExtras || ctx.Err() != nil {
		return
	}
	extras, err := first.extras(ctx)
	switch {
	case err != nil:
		r.fail(ctx, r.job.request.Target, fmt.Errorf("nothing was deleted: %w", err))
	case r.progress.failed() > 0 && r.plan != nil:
		r.fail(ctx, r.job.request.Target, errors.New("nothing would be deleted, because of the errors"))
	case r.progress.failed() > 0:
		r.fail(ctx, r.job.request.Target, errors.New("nothing was deleted, because of the errors"))
	case r.plan != nil:
		for _, file := range extras.files {
			r.plan(Step{Action: Remove, Location: file.at, Size: file.size})
		}
		for _, dir := range extras.folders {
			r.plan(Step{Action: Remove, Location: dir, Dir: true})
		}
	default:
		r.removeAll(ctx, extras)
		if first.clashed.Load() {
			r.progress.recount()
			second := r.newPass()
			second.final = true
			second.carry(ctx, r.job.roots)
		}
	}
}

// replacesClashes reports whether an entry of the wrong kind will be deleted as
// an extra, and if so arranges for a second pass to fill its place.
func (p *pass) replacesClashes() bool {
	replaces := p.job.request.DeleteExtras && !p.final
	if replaces {
		p.clashed.Store(true)
	}
	return replaces
}

// extras lists what the target has and the source lacks. What the filter
// leaves out is no extra.
func (p *pass) extras(ctx context.Context) (list doomed, err error) {
	root, sourceNames := p.job.roots[0], map[string]bool{}
	realRoot := behindLinks(root.To)
	var linked []client.Location // where the sync wrote through links in the target
	for _, f := range p.folders.all() {
		if f.viaLink {
			linked = append(linked, behindLinks(f.To))
		}
		if f.relative == "" {
			for key := range f.wanted {
				sourceNames[key.name] = true
			}
		}
	}
	chosen := func(at client.Location, dir bool) bool {
		relative := strings.TrimPrefix(strings.TrimPrefix(at.Path, root.To.Path), "/")
		return p.filter.allows(relative, dir) && !slices.Contains(linked, realRoot.Join(relative))
	}
	if list, err = p.listExtras(ctx, chosen); err != nil || p.plan != nil {
		return list, err
	}
	if p.job.inherited && len(sourceNames) == 0 && len(list.files) > 0 {
		return list, errors.New("the source is empty now, as a disk that is not mounted would be; if that is right, sync again")
	}
	if err := checkPlanned(list, p.job.request.PlannedExtras); err != nil {
		return list, err
	}
	return list, p.checkNotDoomed(ctx, root, sourceNames, list)
}

func checkPlanned(list doomed, plan []client.Location) error {
	if len(plan) == 0 {
		return nil
	}
	planned := make(map[client.Location]bool, len(plan))
	for _, at := range plan {
		planned[at] = true
	}
	found := slices.Clone(list.folders)
	for _, file := range list.files {
		found = append(found, file.at)
	}
	if i := slices.IndexFunc(found, func(at client.Location) bool { return !planned[at] }); i >= 0 {
		return fmt.Errorf("%s has become an extra since the plan; sync again to see a new one", found[i])
	}
	return nil
}

func (p *pass) listExtras(ctx context.Context, chosen func(client.Location, bool) bool) (list doomed, err error) {
	for _, f := range p.folders.all() {
		if f.fresh || f.viaLink || p.progress.failed() > 0 {
			continue
		}
		unwanted, err := p.unwanted(ctx, f)
		if err != nil {
			return list, fmt.Errorf("the listing is incomplete: %w", err)
		}
		for _, entry := range unwanted {
			if entry.Kind == client.BadName {
				return list, fmt.Errorf("%s holds %q, which cannot be the name of a file", f.To, entry.Name)
			}
			if err := p.condemn(ctx, &list, f.To.Join(entry.Name), entry, chosen); err != nil {
				return list, err
			}
		}
	}
	return list, nil
}

func (p *pass) unwanted(ctx context.Context, f *folder) (unwanted []client.Entry, err error) {
	for entry, err := range client.Entries(ctx, lister{p.run, f.To.Remote}, f.To.Path) {
		if err != nil {
			return nil, err
		}
		key := entryKey{entry.Name, entry.IsDir()}
		if !f.wanted[key] || entry.Kind == client.Special {
			unwanted = append(unwanted, entry)
		}
		delete(f.wanted, key)
	}
	// A case-blind target holds a source's entry under its own spelling.
	unlisted := map[entryKey]string{}
	for key := range f.wanted {
		unlisted[entryKey{fold(key.name), key.dir}] = key.name
	}
	return slices.DeleteFunc(unwanted, func(entry client.Entry) bool {
		spelling, resembles := unlisted[entryKey{fold(entry.Name), entry.IsDir()}]
		return resembles && p.checkSpelling(ctx, f.To.Join(spelling)) != nil
	}), nil
}

// upToDate reports whether a sync can leave the existing target.
func (f *file) upToDate(ctx context.Context) (bool, error) {
	if f.source.Size != f.target.Size || f.target.Detail == client.NameOnly {
		return false, nil
	}
	byContent := f.job.request.Checksum
	if !byContent && sameTime(f.source.ModTime, f.target.ModTime) {
		return true, nil
	}
	// Where comparing costs no download, a file that was only touched is not sent again.
	free := func(at client.Location, entry client.Entry) bool { return at.IsLocal() || entry.SHA256 != "" }
	if !byContent && (!free(f.From, f.source) || !free(f.To, *f.target)) {
		return false, nil
	}
	sourceSum, targetSum, err := f.bothSums(ctx)
	same := sourceSum == targetSum
	if same && err == nil && f.plan == nil {
		err = f.matchTime(ctx)
	}
	return same, err
}

// matchTime gives a target with the right content the source's time too.
func (f *file) matchTime(ctx context.Context) error {
	setter, ok := f.store(f.To).(client.TimeSetter)
	if !ok || sameTime(f.source.ModTime, f.target.ModTime) {
		return nil
	}
	return ignore(f.try(ctx, func() error { return setter.SetModTime(ctx, f.To.Path, f.source.ModTime) }, f.To), client.ErrUnsupported)
}
