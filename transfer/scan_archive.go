package transfer

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"sync"

	"ferry/client"
	"ferry/transfer/internal/samepath"
	"ferry/transfer/internal/send"
)

// Files up to this size are read in the archive's order, and then written side by side.
const mostReadAhead = 256 << 10

// unpacking carries what a job wants of an archive, in one pass over it. It
// takes the place of listing folder by folder, and of the backlog.
type unpacking struct {
	scan    *scan
	roots   map[string][]task            // by their paths in the archive
	folders map[string][]*unpackedFolder // several where roots lie in one another
	writers sync.WaitGroup
}

type unpackedFolder struct {
	*folder
	others *others
	names  nameSet
	taken  map[string]bool
	filled bool
}

// unpack is given roots of one archive.
func (s *scan) unpack(ctx context.Context, roots []task) {
	u := &unpacking{scan: s, roots: map[string][]task{}, folders: map[string][]*unpackedFolder{}}
	for _, t := range roots {
		u.roots[t.pair().From.Path] = append(u.roots[t.pair().From.Path], t)
	}
	top := client.Location{Remote: roots[0].in.From.Remote, Path: "/"}
	for _, t := range u.roots[top.Path] {
		u.enter(ctx, t)
	}
	err := s.calls.Unpack(ctx, top, func(ctx context.Context, found client.Found) { u.visit(ctx, found) })
	u.writers.Wait()
	s.run.fail(ctx, top.Archive(), err)
	for _, same := range u.folders {
		for _, f := range same {
			u.leave(ctx, f, err == nil)
		}
	}
}

func (u *unpacking) visit(ctx context.Context, found client.Found) {
	s := u.scan
	for _, f := range u.folders[found.Dir] {
		if found.Kind == client.BadName {
			var refusal error = send.LeftOut(fmt.Sprintf("%.200q leads outside the archive's folder, through a file or link, or too deep", found.Name))
			if s.run.request.DeleteExtras { // nothing tells which of the target's files it stands for, so none may go
				refusal = errors.New(refusal.Error())
			}
			s.run.fail(ctx, f.From.Archive(), refusal)
			continue
		}
		t, wanted := s.consider(ctx, f.folder, f.others, found.Entry)
		if !wanted {
			continue
		}
		t.again, f.taken[t.name], f.filled = f.taken[t.name], true, true
		if f.names.add(t.pair().To.Path) || oddName(t.targetName) {
			u.writers.Wait()
			if err := s.run.paths.CheckSpelling(ctx, t.pair().To); err != nil {
				s.run.fail(ctx, t.pair().From, err)
				continue
			}
		}
		u.carry(ctx, t, found.Entry)
	}
	if found.Kind != client.BadName {
		for _, t := range u.roots[found.Path()] {
			u.carry(ctx, t, found.Entry)
		}
	}
}

func (u *unpacking) enter(ctx context.Context, t task) {
	s := u.scan
	f, err := s.enter(ctx, t)
	if f == nil {
		s.failTask(ctx, t, err)
		return
	}
	close(f.listed)
	f.index.hold()
	others, err := s.listOthers(ctx, f)
	if err != nil {
		s.failTask(ctx, t, fmt.Errorf("in the target: %w", err))
		return
	}
	u.folders[f.From.Path] = append(u.folders[f.From.Path], &unpackedFolder{folder: f, others: others, names: nameSet{}, taken: map[string]bool{}})
}

// leave runs at the end, since any entry may be the last of its folder.
func (u *unpacking) leave(ctx context.Context, f *unpackedFolder, complete bool) {
	s := u.scan
	defer f.index.release()
	if !complete {
		return
	}
	if f.extras, f.empty = f.others.unwanted(), !f.filled; s.run.request.DeleteExtras || s.run.request.Faithful {
		s.folders.add(f.folder)
	}
	if len(s.filter.include) == 0 || f.relative == "" {
		s.backlog.push(ctx, task{in: f.folder, self: true})
	}
}

func (u *unpacking) carry(ctx context.Context, t task, entry client.Entry) {
	s := u.scan
	if t.kind == client.Dir && !t.link {
		u.enter(ctx, t)
		return
	}
	if t.link {
		if err := u.checkLink(ctx, t); err != nil {
			s.failTask(ctx, t, err)
			return
		}
	}
	t.in.index.hold()
	s.run.progress.found(t.size)
	if t.kind != client.File || t.size > mostReadAhead || s.calls.ReadOnly {
		s.work(ctx, t)
		return
	}
	// One that cannot be read now fails again, and is reported, if it turns out to be needed.
	t.content, _ = s.run.sourceAt(t.pair().From, entry).ReadAll(ctx)
	if leave, err := s.run.link.Requests.Enter(ctx, 0); err == nil {
		u.writers.Go(func() {
			defer leave()
			s.calls.Guard(func() { s.work(ctx, t) })
		})
	}
}

// checkLink lets a link climb only at its start, where the folders are real
// ones, and no higher than what is being copied.
func (u *unpacking) checkLink(ctx context.Context, t task) error {
	from := t.pair().From
	leadsTo, err := u.scan.calls.On(from).ReadLink(ctx, from.Path)
	if err != nil {
		return err
	}
	rest := strings.ReplaceAll(leadsTo, `\`, "/") + "/"
	for dir := path.Clean(t.in.relative); dir != "."; dir = path.Dir(dir) {
		rest = strings.TrimPrefix(rest, "../")
	}
	if path.IsAbs(rest) || strings.HasPrefix(rest[min(1, len(rest)):], ":/") || slices.Contains(strings.Split(rest, "/"), "..") {
		return send.LeftOut(fmt.Sprintf("it is a link to %.200q, which may lie outside what is being copied", leadsTo))
	}
	return nil
}

// checkArchives refuses a request that would change an archive.
func (r Request) checkArchives() error {
	for _, at := range footprintOf(r).writes {
		if at.InArchive() {
			return fmt.Errorf("%s: %w", at.Archive(), client.ErrInArchive)
		}
	}
	if r.Op == Sync && r.DeleteExtras && r.Sources[0].InArchive() && samepath.BehindLinks(r.Target).Contains(samepath.BehindLinks(r.Sources[0].Outermost())) {
		return fmt.Errorf("%s lies in the target, so the sync would delete it; move it elsewhere first", r.Sources[0].Outermost())
	}
	return nil
}
