package transfer

import (
	"context"
	"errors"
	"path"
	"slices"
	"sync"

	"ferry/client"
	"ferry/transfer/internal/calls"
	"ferry/transfer/internal/journal"
	"ferry/transfer/internal/samepath"
)

// folder is a source folder and the folder that its entries go to.
type folder struct {
	Pair
	outer    bool          // it only holds roots, and is not itself carried
	root     samepath.Pair // the root that it belongs to, behind any links
	relative string        // its path below that root
	fresh    bool          // the target did not exist
	viaLink  bool          // the target is reached through a link
	implied  bool          // the source needs no removing once it is empty
	odd      bool          // a server may take its path for another
	empty    bool          // it has nothing to carry; set before listed closes
	source   *client.Entry // only where the target can keep a folder's mode

	// make creates the target, once, when something is about to go there.
	make func() error
	// listed closes when the source's listing ends. Removing entries any earlier
	// would make a server whose cookies are offsets skip others.
	listed chan struct{}
	index  index
	extras []extra        // what the target has and the source lacks, if that is to be deleted
	spared shared[string] // names that were left out, whose targets are no extras
}

type entryKey struct {
	name string
	dir  bool
}

func (s *scan) newOuterFolder(ctx context.Context, pair Pair, listed chan struct{}) *folder {
	f := &folder{Pair: pair, outer: true, listed: listed}
	f.make = sync.OnceValue(func() error { return s.makeWithParents(ctx, pair.To) })
	return f
}

func (s *scan) makeWithParents(ctx context.Context, dir client.Location) error {
	var missing []client.Location
	for at := dir; !at.IsRoot(); at = at.Parent() {
		found, err := s.calls.Existing(ctx, at)
		if err != nil {
			return err
		}
		if found != nil && !found.IsDir() {
			return &client.Error{Path: at.String(), Kind: errClash, Reason: "it is a file, so nothing can go into it"}
		}
		if found != nil {
			break
		}
		missing = append(missing, at)
	}
	for _, dir := range slices.Backward(missing) {
		if err := s.run.act(Step{Action: Create, Location: dir, Dir: true}, func() error { return s.mkdir(ctx, dir, false) }); err != nil {
			return err
		}
	}
	return nil
}

// mkdir makes a folder, unless what is about to go into it does that.
func (s *scan) mkdir(ctx context.Context, dir client.Location, staysEmpty bool) error {
	if staysEmpty || dir.Parent().IsRoot() || !s.calls.Facts(dir).ImpliesFolders {
		if err := s.calls.On(dir).Mkdir(ctx, dir.Path); err != nil {
			return err
		}
	}
	s.run.arrived(dir, client.Entry{Kind: client.Dir, Detail: client.NameOnly})
	return nil
}

// errClash marks a file where a folder is needed, or the reverse.
var errClash = errors.New("a different kind of entry is in the way")

// enter prepares to carry the contents of a folder. It returns nil if there is
// nothing more to do, because of an error or because a rename did it all.
func (s *scan) enter(ctx context.Context, t task) (*folder, error) {
	parent := t.in
	f := &folder{Pair: t.pair(), root: parent.root, relative: path.Join(parent.relative, t.name), listed: make(chan struct{})}
	if parent.outer {
		f.root, f.relative = samepath.Pair{From: samepath.BehindLinks(f.From), To: samepath.BehindLinks(f.To)}, ""
	}
	f.odd, f.implied = parent.odd || oddName(t.targetName), t.implied
	var target *client.Entry
	var err error
	faithful := s.run.request.Faithful
	if faithful || calls.Has[client.ModeSetter](s.calls, f.To) && (s.moving || f.From.IsLocal()) {
		if f.source, err = s.calls.Existing(ctx, f.From); err != nil {
			return nil, err
		} else if f.source != nil && f.source.Mode == 0 {
			f.source.Mode = s.run.request.Modes.Others[f.To.String()]
		}
	}
	// Even in a new folder, a link that the job has made may have this name.
	if (!parent.fresh || faithful && calls.Has[client.Linker](s.calls, f.To)) && !t.vacated {
		if target, err = s.lookupFolder(ctx, parent, f); err != nil {
			return nil, err
		}
	}
	// On a case-blind disk, a folder's new spelling exists already.
	if target != nil && samepath.Respelled(f.From, f.To) {
		if renamed, err := s.renameFolder(ctx, t); renamed || err != nil {
			return nil, err
		}
	}
	if parent.outer {
		err = s.run.paths.CheckNotNested(ctx, f.root, target != nil)
	} else {
		err = s.run.paths.CheckSubfolder(ctx, f.root, samepath.Pair(f.Pair), target != nil)
	}
	if err != nil {
		return nil, err
	}
	if target == nil {
		if renamed, err := s.renameFolder(ctx, t); renamed || err != nil {
			return nil, err
		}
	}
	return s.prepare(ctx, t, f, target)
}

// prepare settles what the folder f is to do about what is at its target.
func (s *scan) prepare(ctx context.Context, t task, f *folder, target *client.Entry) (*folder, error) {
	linked := target != nil && target.Link && s.run.request.Faithful && !t.in.outer
	if target != nil && !target.IsDir() || linked {
		if s.postponeClash(t) {
			return nil, nil
		} else if linked {
			return nil, &client.Error{Path: f.To.String(), Kind: errClash, Reason: "a link is in the way of this folder; delete the link"}
		}
		return nil, &client.Error{Path: f.To.String(), Kind: errClash, Reason: "a file is in the way of this folder"}
	}
	parent := t.in
	f.fresh = target == nil
	f.viaLink = parent.viaLink || !parent.outer && !f.fresh && target.Link
	if f.fresh {
		f.index.startEmpty()
	}
	f.make = sync.OnceValue(func() error { return s.makeTarget(ctx, parent, f) })
	if s.run.request.Faithful && !f.fresh {
		f.make = sync.OnceValue(func() error { return s.unlockFolder(ctx, f, target.Mode) })
	}
	return f, nil
}

func (s *scan) makeTarget(ctx context.Context, parent, f *folder) error {
	if !f.fresh {
		return nil
	} else if err := parent.make(); err != nil {
		return err
	}
	return s.run.act(Step{Action: Create, Location: f.To, Dir: true}, func() error {
		err := s.mkdir(ctx, f.To, f.empty)
		if err == nil {
			s.startFolder(ctx, f)
			s.noteMove(parent, f.Pair)
		}
		return err
	})
}

// renameFolder moves a whole folder in one call, where that is possible.
func (s *scan) renameFolder(ctx context.Context, t task) (renamed bool, err error) {
	pair := t.pair()
	if !s.canRename(pair) || s.filter.active() {
		return false, nil
	}
	if t.in.outer {
		s.noteRoot(pair, journal.Renaming)
		defer func() {
			if !renamed && ctx.Err() == nil && !errors.Is(err, client.ErrTemporary) {
				s.noteRoot(pair, journal.Claimed)
			}
		}()
	}
	if renamed, err = s.renameEntry(ctx, t.in, pair, client.Entry{Kind: client.Dir, Detail: client.NameOnly}); renamed {
		s.run.progress.found(0)
		s.run.progress.settled()
	}
	return renamed, calls.Ignore(err, client.ErrExists)
}
