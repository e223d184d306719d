package transfer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"ferry/client"
	"ferry/transfer/internal/calls"
	"ferry/transfer/internal/journal"
	"ferry/transfer/internal/samepath"
)

// fixRoots settles where each source goes, in a job's first run.
func (r *run) fixRoots(ctx context.Context) error {
	if r.job.roots != nil {
		return nil
	}
	roots, err := r.resolveRoots(ctx)
	if err == nil {
		err = r.checkGlobs(ctx, roots)
	}
	if err == nil {
		r.job.roots = roots
		r.book.SaveJob(encode(r.job))
	}
	return err
}

// resolveRoots gives each source its exact target.
func (r *run) resolveRoots(ctx context.Context) ([]Pair, error) {
	req := r.request
	if len(req.Pairs) > 0 {
		return req.Pairs, nil
	}
	into := req.intoFolder()
	if !into && req.Op != Sync {
		target, err := r.calls.Existing(ctx, req.Target)
		if calls.Ignore(err, client.ErrInvalidName) != nil {
			return nil, err
		}
		into = target != nil && target.IsDir()
		if into && req.Op == Move && samepath.Respelled(req.Sources[0], req.Target) {
			// On a case-blind disk, that folder is the source under its new spelling.
			into = !errors.Is(r.paths.CheckSpelling(ctx, req.Target), client.ErrInvalidName)
		}
	}
	roots := make([]Pair, len(req.Sources))
	for i, source := range req.Sources {
		if roots[i] = (Pair{source, req.Target}); into {
			roots[i].To = req.Target.Join(source.Name())
		}
	}
	return roots, nil
}

func (s *scan) scanRoots(ctx context.Context, roots []Pair) {
	// Roots that share both their parents share a folder, and so one listing of the target.
	parents, names := map[Pair]*folder{}, nameSet{}
	listed := make(chan struct{})
	close(listed)
	packed := map[string][]task{}
	for i, source := range s.run.statAll(ctx, Request{Pairs: roots}.sources()) {
		root := roots[i]
		entry, err := s.checkRoot(ctx, root, source, len(roots))
		if entry == nil {
			s.run.fail(ctx, root.From, err)
			continue
		}
		key := Pair{root.From.Parent(), root.To.Parent()}
		if parents[key] == nil {
			parents[key] = s.newOuterFolder(ctx, key, listed)
		}
		t := s.newTask(ctx, parents[key], *entry)
		t.name, t.targetName = root.From.Name(), s.run.fitName(ctx, key.To, root.To.Name())
		switch {
		case !entry.IsDir() && !s.filter.allows(t.name, false):
		case names.add(root.To.Path) || oddName(t.targetName):
			s.lookalikes.add(t)
		case s.calls.Packed(root.From):
			packed[root.From.Remote] = append(packed[root.From.Remote], t)
		default:
			s.admit(ctx, t)
		}
	}
	for _, roots := range packed {
		s.unpack(ctx, roots)
	}
}

// checkRoot returns nil if the root is not to be carried.
func (s *scan) checkRoot(ctx context.Context, root Pair, source described, roots int) (*client.Entry, error) {
	entry, err := source.entry, source.err
	if errors.Is(err, client.ErrNotFound) && s.run.job.ranBefore {
		return nil, s.explainMissing(ctx, root, err)
	}
	switch {
	case err != nil:
		return nil, err
	case s.run.request.NoFolders && entry.IsDir():
		return nil, ErrFolder
	case s.run.request.Op == Sync && !entry.IsDir():
		return nil, errors.New("sync takes a folder; use cp for a file")
	case entry.IsDir() && entry.Link && roots == 1 && s.calls.Packed(root.From):
		return nil, errors.New("it is a link inside the archive; name the folder that it leads to")
	case s.moving && root.From.IsRoot():
		return nil, errors.New("the top folder cannot be moved; move what is in it")
	}
	if entry.IsDir() && roots == 1 && !s.moving {
		entry.Link = false // the user means the folder behind it
	}
	return &entry, nil
}

// errSourceAway keeps a job resumable when a disk is not mounted.
var errSourceAway = errors.New("its folder is missing too; if that is on a disk, mount it and resume, or else discard the job")

// explainMissing returns nil if an earlier run has moved the root.
func (s *scan) explainMissing(ctx context.Context, root Pair, notFound error) error {
	record, ok := s.run.book.File(root.From.String())
	if ok && s.moving && (record.Stage == journal.Done || record.Stage == journal.Renaming) {
		if moved, err := s.calls.Existing(ctx, record.Target); moved != nil || err != nil {
			return err
		}
	}
	if s.moving && s.calls.Facts(root.From).ImpliesFolders { // the folder has gone with its last file
		records, _ := s.run.book.Files() // the journal reports its own failures
		if slices.ContainsFunc(records, func(r journal.File) bool {
			return r.Stage == journal.Done && strings.HasPrefix(r.Source, root.From.String()+"/")
		}) {
			return nil
		}
	}
	if parent, err := s.calls.Existing(ctx, root.From.Parent()); parent == nil && err == nil && s.run.job.inherited {
		return fmt.Errorf("%w; %w", client.ErrNotFound, errSourceAway)
	}
	return notFound
}
