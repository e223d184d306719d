package transfer

import (
	"context"
	"errors"
	"path"
	"slices"
	"sync"
	"sync/atomic"

	"ferry/client"
	"ferry/transfer/internal/journal"
)

// folder is a source folder and the folder that its entries go to.
type folder struct {
	Pair
	outer    bool          // it only holds roots, and is not itself carried
	root     Pair          // the root that it belongs to, behind any links
	relative string        // its path below that root
	fresh    bool          // the target did not exist
	viaLink  bool          // the target is reached through a link
	odd      bool          // a server may take its path for another
	empty    bool          // it has nothing to carry; set before listed closes
	source   *client.Entry // only where the target can keep a folder's mode

	// make creates the target, once, when something is about to go there.
	make func() error
	// listed closes when the source's listing ends. Removing entries any earlier
	// would make a server whose cookies are offsets skip others.
	listed chan struct{}
	tasks  atomic.Int64
	index  index
	wanted map[entryKey]bool // the source's entries, if extras are to be deleted
	spared shared[string]    // names that were left out, whose targets are no extras
}

type entryKey struct {
	name string
	dir  bool
}

func (p *pass) newOuterFolder(ctx context.Context, pair Pair, listed chan struct{}) *folder {
	f := &folder{Pair: pair, outer: true, listed: listed}
	f.make = sync.OnceValue(func() error {
		return p.makeWithParents(ctx, pair.To)
	})
	return f
}

func (p *pass) makeWithParents(ctx context.Context, dir client.Location) error {
	var missing []client.Location
	for at := dir; !at.IsRoot(); at = at.Parent() {
		found, err := p.existing(ctx, at)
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
	return p.mkdir(ctx, false, missing...)
}

// mkdir makes the first of dirs, which stays empty or not. The others are its missing parents.
func (p *pass) mkdir(ctx context.Context, empty bool, dirs ...client.Location) error {
	if len(dirs) == 0 {
		return nil
	}
	if p.plan != nil {
		for _, dir := range slices.Backward(dirs) {
			p.plan(Step{Action: Create, Location: dir, Dir: true})
		}
		return nil
	}
	needed := dirs[0]
	_, implied := p.store(needed).(client.ImplicitFolders)
	if implied = implied && !empty; implied {
		needed = dirs[len(dirs)-1]
	}
	if !implied || needed.Parent().IsRoot() {
		if err := p.try(ctx, func() error { return p.store(needed).Mkdir(ctx, needed.Path) }, needed); err != nil {
			return err
		}
	}
	for _, dir := range dirs {
		p.arrived(dir, client.Entry{Kind: client.Dir, Detail: client.NameOnly})
	}
	return nil
}

// errClash marks a file where a folder is needed, or the reverse.
var errClash = errors.New("a different kind of entry is in the way")

// enter prepares to carry the contents of a folder. It returns nil if there is
// nothing more to do, because of an error or because a rename did it all.
func (p *pass) enter(ctx context.Context, t task) (*folder, error) {
	parent := t.in
	f := &folder{Pair: t.pair(), root: parent.root, relative: path.Join(parent.relative, t.name), listed: make(chan struct{})}
	if parent.outer {
		f.root, f.relative = f.behindLinks(), ""
	}
	f.odd = parent.odd || oddName(t.targetName)
	var target *client.Entry
	var err error
	if _, keepsModes := p.store(f.To).(client.ModeSetter); keepsModes && (p.moving || f.From.IsLocal()) {
		if f.source, err = p.existing(ctx, f.From); err != nil {
			return nil, err
		}
	}
	if !parent.fresh {
		if target, err = p.existing(ctx, f.To); err != nil {
			return nil, err
		}
	}
	// On a case-blind disk, a folder's new spelling exists already.
	if target != nil && respelled(f.Pair) {
		if renamed, err := p.renameFolder(ctx, t); renamed || err != nil {
			return nil, err
		}
	}
	if parent.outer {
		err = p.checkNotNested(ctx, f.root, target != nil)
	} else {
		err = p.checkSubfolder(ctx, f, target != nil)
	}
	if err != nil {
		return nil, err
	}
	if target == nil {
		if renamed, err := p.renameFolder(ctx, t); renamed || err != nil {
			return nil, err
		}
	}
	return p.prepare(ctx, parent, f, target)
}

// prepare settles what the folder f is to do about what is at its target.
func (p *pass) prepare(ctx context.Context, parent, f *folder, target *client.Entry) (*folder, error) {
	if target != nil && !target.IsDir() {
		if !p.replacesClashes() {
			return nil, &client.Error{Path: f.To.String(), Kind: errClash, Reason: "a file is in the way of this folder"}
		}
		if target = nil; p.plan == nil {
			return nil, nil
		}
	}
	f.fresh = target == nil
	f.viaLink = parent.viaLink || !parent.outer && !f.fresh && target.Link
	if p.job.request.DeleteExtras && !f.fresh {
		f.wanted = map[entryKey]bool{}
	}
	f.make = sync.OnceValue(func() error { return p.makeTarget(ctx, parent, f) })
	return f, nil
}

func (p *pass) makeTarget(ctx context.Context, parent, f *folder) error {
	if err := parent.make(); err != nil || !f.fresh {
		return err
	}
	if err := p.mkdir(ctx, f.empty, f.To); err != nil || p.plan != nil {
		return err
	}
	p.startFolder(ctx, f)
	f.index.startEmpty()
	p.noteMove(parent, f.Pair)
	return nil
}

// renameFolder moves a whole folder in one call, where that is possible.
func (p *pass) renameFolder(ctx context.Context, t task) (renamed bool, err error) {
	pair := t.pair()
	if !p.canRename(pair) || p.filter.active() {
		return false, nil
	}
	if t.in.outer {
		p.noteRoot(pair, journal.Renaming)
		defer func() {
			if !renamed && ctx.Err() == nil && !errors.Is(err, client.ErrTemporary) {
				p.noteRoot(pair, journal.Claimed)
			}
		}()
	}
	if renamed, err = p.renameEntry(ctx, t.in, pair, client.Entry{Kind: client.Dir, Detail: client.NameOnly}); renamed {
		p.progress.found(0)
		p.progress.settled()
	}
	return renamed, ignore(err, client.ErrExists)
}
