package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dustin/go-humanize/english"

	"ferry/client"
	"ferry/internal/base/notice"
)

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
	if slices.ContainsFunc(p.progress.failures.all(), func(f Failure) bool { return !isLeftOut(f.Err) }) {
		return list, errors.New("the sync has errors")
	}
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
		return p.filter.allows(relative, dir) && (dir || !at.IsLocal() || !isPartial(at.Name())) && !slices.Contains(linked, realRoot.Join(relative))
	}
	if list, err = p.listExtras(ctx, chosen); err != nil || list.count()+len(list.folders) == 0 {
		return list, err
	}
	if err := p.checkLimit(list); err != nil {
		return list, err
	}
	emptied := len(sourceNames) == 0 && list.count() > 0
	if emptied && p.job.inherited {
		return list, errors.New("the source is empty now, as a disk that is not mounted would be; if that is right, sync again")
	}
	if p.plan != nil {
		return list, nil
	}
	err = errors.Join(checkPlanned(list, p.job.request.PlannedExtras), p.checkDisks(ctx), p.checkNotDoomed(ctx, root, sourceNames, list))
	if err == nil && emptied && len(p.job.request.PlannedExtras) == 0 {
		notice.Tell(ctx, "%s is empty, so the sync deletes %s in %s", root.From, english.Plural(list.count(), "file", ""), root.To)
	}
	return list, err
}

// ErrTooManyExtras is the failure of a Sync that finds more than its MaxDelete.
var ErrTooManyExtras = errors.New("too many extras")

func (p *pass) checkLimit(list doomed) error {
	limit, files := cmp.Or(p.job.request.MaxDelete, p.queue.opts.MaxDelete), list.count()+int(p.matched.Load())
	if most, err := limit.Allows(files); err != nil || list.count() <= most {
		return err
	}
	return &client.Error{Kind: ErrTooManyExtras,
		Reason: fmt.Sprintf("%d of its %s would go, and the limit is %s", list.count(), english.Plural(files, "file", ""), limit)}
}

func checkPlanned(list doomed, plan []client.Location) error {
	if len(plan) == 0 {
		return nil
	}
	planned := make(map[client.Location]bool, len(plan))
	for _, at := range plan {
		planned[at] = true
	}
	for _, step := range list.steps() {
		if !planned[step.Location] {
			return fmt.Errorf("%s has become an extra since the plan; sync again to see a new one", step.Location)
		}
	}
	return nil
}

func (p *pass) listExtras(ctx context.Context, chosen func(client.Location, bool) bool) (list doomed, err error) {
	for _, f := range p.folders.all() {
		if f.fresh || f.viaLink {
			continue
		}
		unwanted, err := p.unwanted(ctx, f)
		if err != nil {
			return list, fmt.Errorf("the listing is incomplete: %w", err)
		}
		for _, entry := range unwanted {
			if bad := (BadName{f.To, entry.Name}); entry.Kind == client.BadName {
				if chosen(bad.shown(), false) {
					list.badNames = append(list.badNames, bad)
				}
			} else if err := p.condemn(ctx, &list, f.To.Join(entry.Name), entry, chosen); err != nil {
				return list, err
			}
		}
	}
	return list, nil
}

func (p *pass) unwanted(ctx context.Context, f *folder) (unwanted []client.Entry, err error) {
	spared := map[string]bool{}
	for _, name := range f.spared.all() {
		spared[fold(name)] = true
	}
	for entry, err := range client.Entries(ctx, lister{p.run, f.To.Remote}, f.To.Path) {
		if err != nil {
			return nil, err
		}
		key := entryKey{entry.Name, entry.IsDir()}
		if (!f.wanted[key] || entry.Kind == client.Special) && !spared[fold(entry.Name)] {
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
