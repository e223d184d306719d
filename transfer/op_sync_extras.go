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
	"ferry/transfer/internal/samepath"
)

// extras lists what the target has and the source lacks. What the filter
// leaves out is no extra.
func (s *scan) extras(ctx context.Context) (list doomed, err error) {
	if s.run.hasErrors() {
		return list, errors.New("the sync has errors")
	}
	root, sourceNames := s.run.job.roots[0], s.topNames
	realRoot := samepath.BehindLinks(root.To)
	var linked []client.Location // where the sync wrote through links in the target
	for _, f := range s.folders.all() {
		if f.viaLink {
			linked = append(linked, samepath.BehindLinks(f.To))
		}
	}
	chosen := func(at client.Location, dir bool) bool {
		relative := strings.TrimPrefix(strings.TrimPrefix(at.Path, root.To.Path), "/")
		return s.filter.allows(relative, dir) && (dir || !at.IsLocal() || !isPartial(at.Name())) && !slices.Contains(linked, realRoot.Join(relative))
	}
	if list, err = s.listExtras(ctx, chosen); err != nil || len(list.files)+len(list.folders) == 0 {
		return list, err
	}
	if err := s.checkLimit(list); err != nil {
		return list, err
	}
	emptied := len(sourceNames) == 0 && len(list.files) > 0
	if emptied && s.run.job.inherited {
		return list, errors.New("the source is empty now, as a disk that is not mounted would be; if that is right, sync again")
	}
	err = errors.Join(checkPlanned(list, s.run.request.PlannedExtras), s.run.checkDisks(ctx), s.checkNotDoomed(ctx, root, sourceNames, list))
	if err == nil && emptied && len(s.run.request.PlannedExtras) == 0 {
		notice.Tell(ctx, "%s is empty, so the sync deletes %s in %s", root.From, english.Plural(len(list.files), "file", ""), root.To)
	}
	return list, err
}

// ErrTooManyExtras is the failure of a Sync that finds more than its MaxDelete.
var ErrTooManyExtras = errors.New("too many extras")

func (s *scan) checkLimit(list doomed) error {
	limit, files := cmp.Or(s.run.request.MaxDelete, s.run.opts.MaxDelete), len(list.files)+int(s.matched.Load())
	if most, err := limit.Allows(files); err != nil || len(list.files) <= most {
		return err
	}
	return &client.Error{Kind: ErrTooManyExtras,
		Reason: fmt.Sprintf("%d of its %s would go, and the limit is %s", len(list.files), english.Plural(files, "file", ""), limit)}
}

func checkPlanned(list doomed, plan []client.Location) error {
	if len(plan) == 0 {
		return nil
	}
	planned := make(map[client.Location]bool, len(plan))
	for _, at := range plan {
		planned[at] = true
	}
	for at := range list.all {
		if !planned[at] {
			return fmt.Errorf("%s has become an extra since the plan; sync again to see a new one", at)
		}
	}
	return nil
}

// checkNotDoomed refuses a sync's deletions if any of them is in its source.
// A folder can be the source only if it holds an entry of the same name as one
// of the source's, so few need the experiment.
func (s *scan) checkNotDoomed(ctx context.Context, root Pair, sourceNames nameSet, list doomed) error {
	for _, file := range list.files {
		for at := file.step.Location; at != root.To && !at.IsRoot(); at = at.Parent() {
			if !sourceNames.has(at.Name()) || at.Parent() == root.To {
				continue
			}
			if same, err := s.run.paths.SameFolder(ctx, at.Parent(), root.From); same || err != nil {
				return cmp.Or(err, samepath.ErrOntoParent)
			}
		}
	}
	return nil
}

func (s *scan) listExtras(ctx context.Context, chosen func(client.Location, bool) bool) (list doomed, err error) {
	for _, f := range s.folders.all() {
		spared := map[string]bool{}
		for _, name := range f.spared.all() {
			spared[samepath.Fold(name)] = true
		}
		for _, extra := range f.extras {
			switch at, bad := f.To.Join(extra.Name), (BadName{f.To, extra.Name}); {
			case spared[samepath.Fold(extra.Name)]:
			case extra.Kind == client.Special && s.hasBecomePlain(ctx, at):
			case extra.Kind == client.BadName:
				if chosen(bad.shown(), false) {
					list.addBadName(bad)
				}
			// A case-blind target holds a source's entry under one spelling or the other.
			case extra.resembles != "" && (s.run.paths.CheckSpelling(ctx, f.To.Join(extra.resembles)) != nil || s.run.paths.CheckSpelling(ctx, at) != nil):
			default:
				if err := s.run.condemn(ctx, &list, at, extra.Entry, chosen); err != nil {
					return list, err
				}
			}
		}
	}
	return list, nil
}

// hasBecomePlain catches a link that led nowhere when it was listed, and whose
// name the sync may have given to a file since. In doubt it says yes.
func (s *scan) hasBecomePlain(ctx context.Context, at client.Location) bool {
	now, err := s.calls.Existing(ctx, at)
	return err != nil || now != nil && now.Kind != client.Special
}
