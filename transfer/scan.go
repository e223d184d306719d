package transfer

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"ferry/client"
	"ferry/internal/base/notice"
	"ferry/transfer/internal/calls"
	"ferry/transfer/internal/samepath"
	"ferry/transfer/internal/send"
)

const (
	concurrentListings = 16
	// How many files a scan may be ahead, which bounds its memory.
	mostAhead = 50_000
)

// A scan walks source trees and carries what it finds, both at once.
type scan struct {
	run      *run
	calls    *calls.Caller
	filter   filter
	moving   bool
	backlog  *backlog[task]
	scanners *errgroup.Group

	folders    shared[*folder] // kept for a move to remove, or a sync to prune
	lookalikes shared[task]    // put off until the entries that they resemble are done
	clashes    shared[task]    // put off until a sync has deleted what is in their way
	topNames   nameSet         // what the source of a sync that deletes holds
	pruned     bool            // a sync has had its turn at deleting
	matched    atomic.Int64    // files whose target existed
	metPartial atomic.Bool
	links      links
	claims     *claims // nil unless two sources could go to one name
}

// A task is one entry of a folder.
type task struct {
	in               *folder
	name, targetName string
	kind             client.Kind
	link, implied    bool
	size             int64
	listed           *client.Entry // set if it saves a Stat
	vacated          bool          // what was at its target has just been deleted
	again            bool          // an archive has had another file of this name
	content          []byte        // read, and verified, in an archive's order
	self             bool          // the task is to make the folder itself
}

func (t task) pair() Pair { return Pair{t.in.From.Join(t.name), t.in.To.Join(t.targetName)} }

func (r *run) newScan() *scan {
	return &scan{run: r, calls: r.calls, filter: r.request.filter(), moving: r.request.moves(), topNames: nameSet{}}
}

func (s *scan) carry(ctx context.Context, roots []Pair) {
	s.claims = s.newClaims(roots)
	s.rounds(ctx, func() { s.scanRoots(ctx, roots) })
	if s.moving {
		s.removeSourceFolders(ctx)
	}
}

// rounds runs a round, and then more for the entries that had to wait.
func (s *scan) rounds(ctx context.Context, first func()) {
	s.round(ctx, first)
	for waiting := s.lookalikes.take(); len(waiting) > 0 && ctx.Err() == nil; waiting = s.lookalikes.take() {
		s.round(ctx, func() { s.admitLookalikes(ctx, waiting) })
	}
}

// round runs a walk, and returns when all that it found has been dealt with.
func (s *scan) round(ctx context.Context, walk func()) {
	bound := int64(mostAhead)
	if s.moving { // its workers wait for the walk's end before they remove anything
		bound = math.MaxInt64
	}
	s.backlog, s.scanners = newBacklog[task](bound), &errgroup.Group{}
	s.links.done = make(chan struct{})
	s.scanners.SetLimit(concurrentListings)
	s.run.progress.setScanning(true)
	go func() {
		s.calls.Guard(walk)
		_ = s.scanners.Wait() // scanners record their own failures
		s.backlog.close()
		s.run.progress.setScanning(false)
		s.calls.Guard(func() { s.moveLinks(ctx) })
	}()
	each(ctx, s.run, s.backlog.drain, func(t task) { s.work(ctx, t) })
	<-s.links.done
}

func (s *scan) work(ctx context.Context, t task) {
	if t.self {
		s.run.fail(ctx, t.in.From, t.in.make())
		return
	}
	s.failTask(ctx, t, s.carryFile(ctx, t))
	t.in.index.release()
}

// vanished reports whether a task's source has gone since it was listed.
func (s *scan) vanished(ctx context.Context, t task) bool {
	_, err := s.calls.Stat(ctx, t.pair().From)
	return !t.in.outer && errors.Is(err, client.ErrNotFound)
}

// failTask records a failure. An entry that is left out keeps its target.
func (s *scan) failTask(ctx context.Context, t task, err error) {
	if isLeftOut(err) {
		t.in.spared.add(t.targetName)
		err = s.excuseLink(ctx, t, err)
	}
	s.run.fail(ctx, t.pair().From, err)
}

func (s *scan) newTask(ctx context.Context, in *folder, entry client.Entry) task {
	t := task{in: in, name: entry.Name, targetName: entry.Name, kind: entry.Kind, link: entry.Link, implied: entry.Implied, size: entry.Size}
	switch {
	case entry.Kind != client.File:
		t.size = 0
	case entry.Detail == client.NameOnly:
		if full, err := s.calls.Once(in.From).Stat(ctx, t.pair().From.Path); err == nil {
			t.size = full.Size // a failure shows when the file's turn comes
		}
	case !s.moving && !entry.Link && (entry.Detail == client.Approximate || entry.SHA256 != ""):
		t.listed = new(entry)
	}
	return t
}

// admit queues a file, or scans a folder.
func (s *scan) admit(ctx context.Context, t task) {
	t.in.index.hold()
	if t.kind != client.Dir || t.link {
		s.run.progress.found(t.size)
		if s.moving && t.link {
			s.links.found.add(t)
		} else {
			s.backlog.push(ctx, t)
		}
		return
	}
	if s.calls.Packed(t.in.From) {
		s.unpack(ctx, []task{t})
		return
	}
	walk := func() error {
		s.calls.Guard(func() { s.failTask(ctx, t, s.scanFolder(ctx, t)) })
		return nil
	}
	if !s.scanners.TryGo(walk) {
		_ = walk()
	}
}

func (s *scan) scanFolder(ctx context.Context, t task) error {
	f, err := s.enter(ctx, t)
	if t.in.index.release(); f == nil {
		return err
	}
	f.index.hold()
	defer f.index.release()
	subfolders, err := s.list(ctx, f)
	switch {
	case errors.Is(err, client.ErrNotFound) && s.vanished(ctx, t):
		err = errVanished
	case err != nil:
		err = fmt.Errorf("the listing is incomplete: %w", err)
	case len(s.filter.include) == 0 || t.in.outer:
		s.backlog.push(ctx, task{in: f, self: true})
	}
	if err == nil && (s.moving || s.run.request.DeleteExtras || s.run.request.Faithful) {
		s.folders.add(f)
	}
	for _, subfolder := range subfolders {
		s.admit(ctx, subfolder)
	}
	return err
}

// list admits a folder's files as they are listed, and returns its subfolders.
func (s *scan) list(ctx context.Context, f *folder) (subfolders []task, err error) {
	defer close(f.listed)
	names, empty := nameSet{}, true
	others, err := s.listOthers(ctx, f)
	if err != nil {
		return nil, fmt.Errorf("in the target: %w", err)
	}
	for entry, err := range client.Entries(ctx, s.calls.Tree(f.From), f.From.Path) {
		if err = errors.Join(err, ctx.Err()); err != nil {
			return subfolders, err
		}
		if entry.Kind == client.BadName {
			f.spared.add(entry.Name)
			s.run.fail(ctx, f.From, send.LeftOut(fmt.Sprintf("%q cannot be the name of a file", entry.Name)))
			continue
		}
		t, wanted := s.consider(ctx, f, others, entry)
		if !wanted {
			continue
		}
		empty = false
		switch {
		case names.add(t.targetName) || oddName(t.targetName):
			s.lookalikes.add(t)
		case entry.IsDir() && !entry.Link:
			subfolders = append(subfolders, t)
		default:
			s.admit(ctx, t)
		}
	}
	f.extras = others.unwanted()
	if empty { // otherwise workers are reading it
		f.empty = true
	}
	return subfolders, nil
}

// consider notes that a folder has an entry, and returns its task if it is to be carried.
func (s *scan) consider(ctx context.Context, f *folder, others *others, entry client.Entry) (t task, wanted bool) {
	if samepath.IsProbe(entry.Name) {
		return t, false
	}
	if isPartial(entry.Name) && entry.Kind == client.File {
		if s.metPartial.Store(true); s.moving {
			notice.Tell(ctx, "%s stays, as it holds an unfinished copy; see `ferry resume --list`", f.From)
		}
		return t, false
	}
	targetName := s.run.fitName(ctx, f.To, entry.Name)
	if others.want(targetName, entry, s.run.request.Faithful); f.relative == "" && others != nil {
		s.topNames.add(targetName)
	}
	if !s.filter.allows(path.Join(f.relative, entry.Name), entry.IsDir()) {
		return t, false
	}
	t = s.newTask(ctx, f, entry)
	t.targetName = targetName
	return t, true
}
