package transfer

import (
	"context"
	"errors"
	"fmt"
	"path"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"ferry/client"
	"ferry/internal/base/notice"
	"ferry/transfer/internal/journal"
)

const concurrentListings = 4

// A pass scans source trees and carries what it finds, both at once.
type pass struct {
	*run
	filter   filter
	moving   bool
	backlog  *backlog[task]
	scanners *errgroup.Group

	folders    shared[*folder] // kept for a move to remove, or a sync to prune
	twins      shared[task]    // put off until the entries that they resemble are done
	clashed    atomic.Bool     // a sync found a file where a folder belongs, or the reverse
	metPartial atomic.Bool
	matched    atomic.Int64 // files whose target existed
	final      bool         // a sync has had its turn at deleting what was in the way
	aliases    aliases
	links      links
	owners     *owners // nil unless two sources could go to one name
}

// A task is one entry of a folder.
type task struct {
	in               *folder
	name, targetName string
	kind             client.Kind
	link             bool
	size             int64
	listed           *client.Entry // set if it saves a Stat
	self             bool          // the task is to make the folder itself
}

func (t task) pair() Pair { return Pair{t.in.From.Join(t.name), t.in.To.Join(t.targetName)} }

func (r *run) newPass() *pass {
	op := r.job.request.Op
	return &pass{run: r, filter: r.job.request.filter(), moving: op == Move || op == Rename}
}

func (p *pass) carry(ctx context.Context, roots []Pair) {
	p.owners = p.newOwners(roots)
	p.round(ctx, func() { p.scanRoots(ctx, roots) })
	for twins := p.twins.take(); len(twins) > 0 && ctx.Err() == nil; twins = p.twins.take() {
		p.round(ctx, func() { p.scanTwins(ctx, twins) })
	}
	if p.moving {
		p.removeSourceFolders(ctx)
	}
}

// round runs a scan, and returns when all that it found has been dealt with.
func (p *pass) round(ctx context.Context, scan func()) {
	p.backlog, p.scanners = newBacklog[task](), &errgroup.Group{}
	p.links.done = make(chan struct{})
	p.scanners.SetLimit(concurrentListings)
	p.progress.setScanning(true)
	go func() {
		p.guard(scan)
		_ = p.scanners.Wait() // scanners record their own failures
		p.backlog.close()
		p.progress.setScanning(false)
		p.guard(func() { p.moveLinks(ctx) })
	}()
	each(ctx, p.run, p.backlog.drain, func(t task) { p.work(ctx, t) })
	<-p.links.done
}

func (p *pass) work(ctx context.Context, t task) {
	if t.self {
		p.fail(ctx, t.in.From, t.in.make())
		return
	}
	p.failTask(ctx, t, p.carryFile(ctx, t))
}

// vanished reports whether a task's source has gone since it was listed.
func (p *pass) vanished(ctx context.Context, t task) bool {
	_, err := p.stat(ctx, t.pair().From)
	return !t.in.outer && errors.Is(err, client.ErrNotFound)
}

// failTask records a failure. An entry that is left out keeps its target.
func (p *pass) failTask(ctx context.Context, t task, err error) {
	if isLeftOut(err) {
		t.in.spared.add(t.targetName)
	}
	p.fail(ctx, t.pair().From, err)
}

func isLeftOut(err error) bool {
	_, is := errors.AsType[leftOutError](err)
	return is
}

func (p *pass) scanRoots(ctx context.Context, roots []Pair) {
	// Roots that share both their parents share a folder, and so one listing of the target.
	parents, names := map[Pair]*folder{}, newLookalikes()
	listed := make(chan struct{})
	close(listed)
	for i, source := range p.statAll(ctx, Request{Pairs: roots}.sources()) {
		root := roots[i]
		entry, err := p.checkRoot(ctx, root, source, len(roots))
		if entry == nil {
			p.fail(ctx, root.From, err)
			continue
		}
		key := Pair{root.From.Parent(), root.To.Parent()}
		if parents[key] == nil {
			parents[key] = p.newOuterFolder(ctx, key, listed)
		}
		t := p.newTask(ctx, parents[key], *entry)
		t.name, t.targetName = root.From.Name(), p.fitName(ctx, key.To, root.To.Name())
		switch {
		case !entry.IsDir() && !p.filter.allows(t.name, false):
		case names.seen(root.To) || oddName(t.targetName):
			p.twins.add(t)
		default:
			p.admit(ctx, t)
		}
	}
}

// checkRoot returns nil if the root is not to be carried.
func (p *pass) checkRoot(ctx context.Context, root Pair, source described, roots int) (*client.Entry, error) {
	entry, err := source.entry, source.err
	if errors.Is(err, client.ErrNotFound) && p.job.ranBefore {
		return nil, p.explainMissing(ctx, root, err)
	}
	switch {
	case err != nil:
		return nil, err
	case p.job.request.NoFolders && entry.IsDir():
		return nil, ErrFolder
	case p.job.request.Op == Sync && !entry.IsDir():
		return nil, errors.New("sync takes a folder; use cp for a file")
	case p.moving && root.From.IsRoot():
		return nil, errors.New("the top folder cannot be moved; move what is in it")
	}
	if entry.IsDir() && roots == 1 && !p.moving {
		entry.Link = false // the user means the folder behind it
	}
	return &entry, nil
}

// errSourceAway keeps a job resumable when a disk is not mounted.
var errSourceAway = errors.New("its folder is missing too; if that is on a disk, mount it and resume, or else discard the job")

// explainMissing returns nil if an earlier run has moved the root.
func (p *pass) explainMissing(ctx context.Context, root Pair, notFound error) error {
	record, ok := p.queue.journal().File(string(p.job.id), root.From.String())
	if ok && p.moving && (record.Stage == journal.Done || record.Stage == journal.Renaming) {
		if moved, err := p.existing(ctx, record.Target); moved != nil || err != nil {
			return err
		}
	}
	if parent, err := p.existing(ctx, root.From.Parent()); parent == nil && err == nil && p.job.inherited {
		return fmt.Errorf("%w; %w", client.ErrNotFound, errSourceAway)
	}
	return notFound
}

func (p *pass) newTask(ctx context.Context, in *folder, entry client.Entry) task {
	t := task{in: in, name: entry.Name, targetName: entry.Name, kind: entry.Kind, link: entry.Link, size: entry.Size}
	switch {
	case entry.Kind != client.File:
		t.size = 0
	case entry.Detail == client.NameOnly:
		if full, err := p.store(in.From).Stat(ctx, t.pair().From.Path); err == nil {
			t.size = full.Size // a failure shows when the file's turn comes
		}
	case entry.Detail == client.Exact && entry.SHA256 != "" && !p.moving:
		t.listed = &entry
	}
	return t
}

// admit queues a file, or scans a folder.
func (p *pass) admit(ctx context.Context, t task) {
	if t.kind != client.Dir || t.link {
		t.in.tasks.Add(1)
		p.progress.found(t.size)
		if p.moving && t.link {
			p.links.found.add(t)
		} else {
			p.backlog.push(t)
		}
		return
	}
	scan := func() error {
		p.guard(func() { p.failTask(ctx, t, p.scanFolder(ctx, t)) })
		return nil
	}
	if !p.scanners.TryGo(scan) {
		_ = scan()
	}
}

func (p *pass) scanFolder(ctx context.Context, t task) error {
	f, err := p.enter(ctx, t)
	if f == nil {
		return err
	}
	subfolders, err := p.list(ctx, f)
	if errors.Is(err, client.ErrNotFound) && p.vanished(ctx, t) {
		err = leftOutError("it has gone since the scan")
	} else if err != nil {
		err = fmt.Errorf("the listing is incomplete: %w", err)
	} else if len(p.filter.include) == 0 || t.in.outer {
		p.backlog.push(task{in: f, self: true})
	}
	if err == nil && (p.moving || p.job.request.DeleteExtras) {
		p.folders.add(f)
	}
	for _, subfolder := range subfolders {
		p.admit(ctx, subfolder)
	}
	return err
}

// list admits a folder's files as they are listed, and returns its subfolders.
func (p *pass) list(ctx context.Context, f *folder) (subfolders []task, err error) {
	defer close(f.listed)
	names, empty := newLookalikes(), true
	for entry, err := range client.Entries(ctx, lister{p.run, f.From.Remote}, f.From.Path) {
		if err = errors.Join(err, ctx.Err()); err != nil {
			return subfolders, err
		}
		if entry.Kind == client.BadName {
			f.spared.add(entry.Name)
			p.fail(ctx, f.From, leftOutError(fmt.Sprintf("%q cannot be the name of a file", entry.Name)))
			continue
		}
		if isPartial(entry.Name) && entry.Kind == client.File {
			if p.metPartial.Store(true); p.moving {
				notice.Tell(ctx, "%s stays, as it holds an unfinished copy; see `ferry resume --list`", f.From)
			}
			continue
		}
		targetName := p.fitName(ctx, f.To, entry.Name)
		if f.wanted != nil {
			f.wanted[entryKey{targetName, entry.IsDir()}] = true
		}
		if !p.filter.allows(path.Join(f.relative, entry.Name), entry.IsDir()) {
			continue
		}
		t := p.newTask(ctx, f, entry)
		t.targetName, empty = targetName, false
		switch {
		case names.seen(t.pair().To) || oddName(t.targetName):
			p.twins.add(t)
		case entry.IsDir() && !entry.Link:
			subfolders = append(subfolders, t)
		default:
			p.admit(ctx, t)
		}
	}
	if empty { // otherwise workers are reading it
		f.empty = true
	}
	return subfolders, nil
}
