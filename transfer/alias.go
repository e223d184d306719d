package transfer

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"iter"
	"path"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"ferry/client"
	"ferry/transfer/internal/journal"
)

// One folder can have many spellings: links, two remotes for one server, a
// served folder and the disk under it. Nothing that a Store says about itself
// rules that out, so a suspicion is settled by experiment: make an empty folder
// in one place and look for it in the other.

var (
	errSameFile   = errors.New("the source and the target are the same file")
	errSameFolder = errors.New("the source and the target are the same folder")
	errIntoItself = errors.New("a folder cannot go into itself")
	errOntoParent = errors.New("the target folder holds the source; choose another target")
)

// aliases remembers the outcome of each experiment.
type aliases struct {
	mu    sync.Mutex
	known map[Pair]bool
}

// sameFolder reports whether two existing folders are one. It writes only to writable.
func (p *pass) sameFolder(ctx context.Context, writable, other client.Location) (bool, error) {
	if writable == other || writable.Remote == other.Remote && !writable.IsLocal() && fold(writable.Path) != fold(other.Path) {
		return writable == other, nil
	}
	p.aliases.mu.Lock()
	defer p.aliases.mu.Unlock()
	key := Pair{other, writable}
	if same, ok := p.aliases.known[key]; ok {
		return same, nil
	}
	same, err := p.probe(ctx, writable, other)
	if err != nil {
		return false, fmt.Errorf("cannot tell whether %s and %s are one folder: %w", other, writable, err)
	}
	if p.aliases.known == nil {
		p.aliases.known = map[Pair]bool{}
	}
	p.aliases.known[key] = same
	return same, nil
}

func (p *pass) probe(ctx context.Context, writable, other client.Location) (visible bool, err error) {
	// The name is also valid for a bucket.
	probe := writable.Join("ferry-probe-" + strings.ToLower(rand.Text()[:12]))
	store := p.store(probe)
	if p.plan == nil && p.job.request.journalled() { // so that it goes even if ferry is killed
		p.queue.journal().SaveFile(string(p.job.id), journal.File{Source: probe.String(), Target: probe, Stage: journal.Probing}, journal.Crash)
	}
	defer func() {
		lasting, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanupTimeout)
		defer cancel()
		removal := p.try(lasting, func() error { return store.Remove(lasting, probe.Path) }, probe)
		p.queue.journal().ForgetFile(string(p.job.id), probe.String())
		if err == nil {
			err = ignore(removal, client.ErrNotFound)
		}
	}()
	if err := p.try(ctx, func() error { return store.Mkdir(ctx, probe.Path) }, probe); err != nil {
		return false, err
	}
	_, err = p.stat(ctx, other.Join(probe.Name()))
	return err == nil, ignore(err, client.ErrNotFound)
}

// checkNotSameFile is called before a file is overwritten.
func (p *pass) checkNotSameFile(ctx context.Context, pair Pair, source, target client.Entry) error {
	if target.Detail == client.NameOnly {
		if p.moving {
			return errors.New("this login cannot look at the target, which might be the source itself; copy the file instead")
		}
		return nil
	}
	if p.moving && source.Version != "" && source.Version == target.Version {
		// They may be twins. But a server that merges names lists only one of them.
		if errors.Is(errors.Join(p.checkSpelling(ctx, pair.To), p.checkSpelling(ctx, pair.From)), client.ErrInvalidName) {
			return errSameFile
		}
	}
	if fold(pair.From.Name()) != fold(pair.To.Name()) || !p.moving && (source.Size != target.Size || !sameTime(source.ModTime, target.ModTime)) {
		return nil
	}
	same, err := p.sameFolder(ctx, pair.To.Parent(), pair.From.Parent())
	if err != nil && !p.moving {
		return nil // a copy onto itself loses nothing
	}
	if same && (pair.From.Name() == pair.To.Name() || p.checkSpelling(ctx, pair.To) != nil || p.checkSpelling(ctx, pair.From) != nil) {
		return errSameFile
	}
	return err
}

// plainlySame reports whether two files are one, by what costs nothing to know.
func plainlySame(pair Pair, source, target client.Entry) bool {
	return pair.From == pair.To || pair.From.IsLocal() && pair.To.IsLocal() && source.Version != "" && source.Version == target.Version
}

// behindLinks returns a local path with the links in its existing part resolved.
func behindLinks(at client.Location) client.Location {
	if !at.IsLocal() || at.IsRoot() {
		return at
	}
	if resolved, err := filepath.EvalSymlinks(at.OSPath()); err == nil {
		return client.LocalPath(resolved)
	}
	return behindLinks(at.Parent()).Join(at.Name())
}

func (p Pair) behindLinks() Pair { return Pair{behindLinks(p.From), behindLinks(p.To)} }

// checkNotNested refuses a root whose target is itself, lies inside it or holds it.
func (p *pass) checkNotNested(ctx context.Context, root Pair, targetExists bool) error {
	switch {
	case root.From == root.To:
		return errSameFolder
	case root.From.Contains(root.To):
		return errIntoItself
	case root.To.Contains(root.From):
		return errOntoParent
	case p.plan != nil:
		return nil
	case targetExists && p.looksSame(ctx, root.To, root.From):
		return errSameFolder
	case p.liesInside(ctx, root.To, root.From):
		return errIntoItself
	}
	for tail := range tails(root.From.Path) {
		if targetExists && tail != "" && p.looksSame(ctx, root.To.Join(tail), root.From) {
			return errOntoParent
		}
	}
	return nil
}

// checkSubfolder catches the nesting that paths do not show, because a remote's
// top folder can be any folder of another store.
func (p *pass) checkSubfolder(ctx context.Context, f *folder, targetExists bool) error {
	mayBe := func(root, at client.Location) bool {
		return p.plan == nil && (root.IsRoot() || fold(root.Name()) == fold(at.Name()))
	}
	switch {
	case mayBe(f.root.To, f.From) && p.looksSame(ctx, f.root.To, f.From):
		return fmt.Errorf("left out, as it is the target: %w", errIntoItself)
	case targetExists && mayBe(f.root.From, f.To) && p.looksSame(ctx, f.To, f.root.From):
		return errOntoParent
	}
	return nil
}

// checkNotDoomed refuses a sync's deletions if any of them is in its source.
// A folder can be the source only if it holds an entry of the same name as one
// of the source's, so few need the experiment.
func (p *pass) checkNotDoomed(ctx context.Context, root Pair, sourceNames map[string]bool, list doomed) error {
	for _, file := range list.files {
		for at := file.at; at != root.To && !at.IsRoot(); at = at.Parent() {
			if !sourceNames[at.Name()] || at.Parent() == root.To {
				continue
			}
			if same, err := p.sameFolder(ctx, at.Parent(), root.From); same || err != nil {
				return cmp.Or(err, errOntoParent)
			}
		}
	}
	return nil
}

// liesInside reports whether target, which need not exist yet, is below source.
func (p *pass) liesInside(ctx context.Context, target, source client.Location) bool {
	if target.Remote == source.Remote && !target.IsLocal() {
		return false
	}
	for target = target.Parent(); !target.IsRoot(); target = target.Parent() {
		if found, err := p.existing(ctx, target); found != nil || err != nil {
			break
		}
	}
	for tail := range tails(target.Path) {
		if p.looksSame(ctx, target, source.Join(tail)) {
			return true
		}
	}
	return false
}

// tails yields "", "c", "b/c" and "a/b/c" for "/a/b/c".
func tails(full string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for tail := ""; yield(tail) && full != "/"; full = path.Dir(full) {
			tail = path.Join(path.Base(full), tail)
		}
	}
}

// looksSame is sameFolder for folders that need not exist. It spares the
// experiment when their times differ, so it must not guard a deletion.
func (p *pass) looksSame(ctx context.Context, writable, other client.Location) bool {
	first, second := other, writable
	if writable.IsLocal() {
		first, second = second, first // ask the disk first: it usually settles the matter
	}
	var times []time.Time
	for _, at := range []client.Location{first, second} {
		found, _ := p.existing(ctx, at)
		if found == nil || !found.IsDir() {
			return false
		}
		times = append(times, found.ModTime)
	}
	if times[0].Sub(times[1]).Abs() > 2*time.Second {
		return false
	}
	same, _ := p.sameFolder(ctx, writable, other)
	return same
}

// sameTime compares to the second, which is all that most servers keep.
func sameTime(a, b time.Time) bool { return a.Unix() == b.Unix() }
