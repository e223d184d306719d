// Package samepath tells whether two spellings are one place.
//
// One folder can have many: links, two remotes for one server, a served folder
// and the disk under it. Nothing that a Store says about itself rules that out,
// so a suspicion is settled by experiment: make an empty folder in one place
// and look for it in the other.
package samepath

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

	"golang.org/x/text/unicode/norm"

	"ferry/client"
	"ferry/internal/policy"
	"ferry/transfer/internal/calls"
	"ferry/transfer/internal/journal"
)

// The refusals.
var (
	ErrSameFile   = errors.New("the source and the target are the same file")
	ErrSameFolder = errors.New("the source and the target are the same folder")
	ErrIntoItself = errors.New("a folder cannot go into itself")
	ErrOntoParent = errors.New("the target folder holds the source; choose another target")
)

// Prober tells places apart, and remembers the outcome of each experiment. On
// Stores that it may only read, it takes all that look different to be so.
type Prober struct {
	Calls *calls.Caller
	Book  journal.Book // so that a probe goes even if ferry is killed

	mu    sync.Mutex
	known map[Pair]bool
}

// Pair is a source and its target.
type Pair struct{ From, To client.Location }

// SameFolder reports whether two existing folders are one. It writes only to writable.
func (p *Prober) SameFolder(ctx context.Context, writable, other client.Location) (bool, error) {
	if writable == other || other.InArchive() || writable.Remote == other.Remote && !p.hasLinks(writable) && Fold(writable.Path) != Fold(other.Path) {
		return writable == other, nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	key := Pair{other, writable}
	if same, ok := p.known[key]; ok {
		return same, nil
	}
	same, err := p.probe(ctx, writable, other)
	if err != nil {
		return false, fmt.Errorf("cannot tell whether %s and %s are one folder: %w", other, writable, err)
	}
	if p.known == nil {
		p.known = map[Pair]bool{}
	}
	p.known[key] = same
	return same, nil
}

// hasLinks reports whether two paths of the location's Store may lead to one folder.
func (p *Prober) hasLinks(at client.Location) bool {
	return at.IsLocal() || calls.Has[client.Linker](p.Calls, at)
}

const probePrefix, probeLetters = "ferry-probe-", 12

// IsProbe reports whether the name is that of an experiment, which no job is to carry.
func IsProbe(name string) bool {
	return len(name) == len(probePrefix)+probeLetters && strings.HasPrefix(name, probePrefix)
}

func (p *Prober) probe(ctx context.Context, writable, other client.Location) (visible bool, err error) {
	// The name is also valid for a bucket.
	probe := writable.Join(probePrefix + strings.ToLower(rand.Text()[:probeLetters]))
	p.Book.SaveFile(journal.File{Source: probe.String(), Target: probe, Stage: journal.Probing}, journal.PowerCut)
	defer func() {
		defer p.Book.ForgetFile(probe.String())
		lasting, cancel := context.WithTimeout(context.WithoutCancel(ctx), calls.CleanupTimeout)
		defer cancel()
		removal := p.Calls.On(probe).Remove(lasting, probe.Path)
		err = calls.Ignore(cmp.Or(err, removal), client.ErrNotFound, policy.ErrReadOnly)
	}()
	if p.Calls.Facts(probe).ImpliesFolders && !writable.IsRoot() { // some hold no empty folder
		src := client.Bytes(nil, time.Now())
		src.Replace = true // or a lost reply would fail the retry
		_, err = p.Calls.On(probe).Put(ctx, probe.Path, src)
	} else {
		err = p.Calls.On(probe).Mkdir(ctx, probe.Path)
	}
	if err != nil {
		return false, err
	}
	_, err = p.Calls.Stat(ctx, other.Join(probe.Name()))
	return err == nil, err
}

// CheckNotSameFile is called before a file is overwritten.
func (p *Prober) CheckNotSameFile(ctx context.Context, pair Pair, source, target client.Entry, moving bool) error {
	if target.Detail == client.NameOnly {
		if moving {
			return errors.New("this login cannot look at the target, which might be the source itself; copy the file instead")
		}
		return nil
	}
	if moving && source.Version != "" && source.Version == target.Version {
		// They may be twins. But a server that merges names lists only one of them.
		if errors.Is(errors.Join(p.CheckSpelling(ctx, pair.To), p.CheckSpelling(ctx, pair.From)), client.ErrInvalidName) {
			return ErrSameFile
		}
	}
	if Fold(pair.From.Name()) != Fold(pair.To.Name()) || !moving && (source.Size != target.Size || source.ModTime.Unix() != target.ModTime.Unix()) {
		return nil
	}
	same, err := p.SameFolder(ctx, pair.To.Parent(), pair.From.Parent())
	if moving && !same && err == nil && source.Size == target.Size && pair.From.Remote != pair.To.Remote && !pair.From.IsLocal() {
		// A server that caches its listings sees only a probe that it has made itself.
		same, _ = p.SameFolder(ctx, pair.From.Parent(), pair.To.Parent())
	}
	if err != nil && !moving {
		return nil // a copy onto itself loses nothing
	}
	if same && (pair.From.Name() == pair.To.Name() || p.CheckSpelling(ctx, pair.To) != nil || p.CheckSpelling(ctx, pair.From) != nil) {
		return ErrSameFile
	}
	return err
}

// PlainlySame reports whether two files are one, by what costs nothing to know.
func PlainlySame(pair Pair, source, target client.Entry) bool {
	return pair.From == pair.To || pair.From.IsLocal() && pair.To.IsLocal() && source.Version != "" && source.Version == target.Version
}

// BehindLinks returns a local path with the links in its existing part resolved.
func BehindLinks(at client.Location) client.Location {
	if !at.IsLocal() || at.IsRoot() {
		return at
	}
	if resolved, err := filepath.EvalSymlinks(at.OSPath()); err == nil {
		return client.LocalPath(resolved)
	}
	return BehindLinks(at.Parent()).Join(at.Name())
}

// CheckNotNested refuses a root whose target is itself, lies inside it or holds it.
func (p *Prober) CheckNotNested(ctx context.Context, root Pair, targetExists bool) error {
	switch {
	case root.From == root.To:
		return ErrSameFolder
	case root.From.Contains(root.To):
		return ErrIntoItself
	case root.To.Contains(root.From):
		return ErrOntoParent
	case !p.comparable(root.From, root.To):
		return nil
	case targetExists && p.looksSame(ctx, root.To, root.From):
		return ErrSameFolder
	case p.liesInside(ctx, root.To, root.From):
		return ErrIntoItself
	}
	for tail := range Tails(root.From.Path) {
		if targetExists && tail != "" && p.looksSame(ctx, root.To.Join(tail), root.From) {
			return ErrOntoParent
		}
	}
	return nil
}

// CheckSubfolder catches the nesting that paths do not show, because a remote's
// top folder can be any folder of another store.
func (p *Prober) CheckSubfolder(ctx context.Context, root, dir Pair, targetExists bool) error {
	mayBe := func(root, at client.Location) bool {
		return p.comparable(root, at) && (root.IsRoot() || Fold(root.Name()) == Fold(at.Name()))
	}
	switch {
	case mayBe(root.To, dir.From) && p.looksSame(ctx, root.To, dir.From):
		return fmt.Errorf("left out, as it is the target: %w", ErrIntoItself)
	case targetExists && mayBe(root.From, dir.To) && p.looksSame(ctx, dir.To, root.From):
		return ErrOntoParent
	}
	return nil
}

// liesInside reports whether target, which need not exist yet, is below source.
func (p *Prober) liesInside(ctx context.Context, target, source client.Location) bool {
	if target.Remote == source.Remote && !p.hasLinks(target) {
		return false
	}
	for target = target.Parent(); !target.IsRoot(); target = target.Parent() {
		if found, err := p.Calls.Existing(ctx, target); found != nil || err != nil {
			break
		}
	}
	for tail := range Tails(target.Path) {
		if p.looksSame(ctx, target, source.Join(tail)) {
			return true
		}
	}
	return false
}

// Tails yields "", "c", "b/c" and "a/b/c" for "/a/b/c".
func Tails(full string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for tail := ""; yield(tail) && full != "/"; full = path.Dir(full) {
			tail = path.Join(path.Base(full), tail)
		}
	}
}

// comparable reports whether looksSame could hold: an object store's folders have no time, and the disk's do.
func (p *Prober) comparable(a, b client.Location) bool {
	return !a.IsLocal() && !b.IsLocal() || !p.Calls.Facts(a).ImpliesFolders && !p.Calls.Facts(b).ImpliesFolders
}

// looksSame is SameFolder for folders that need not exist. It spares the
// experiment when their times differ, so it must not guard a deletion.
func (p *Prober) looksSame(ctx context.Context, writable, other client.Location) bool {
	if writable.InArchive() || other.InArchive() {
		return false
	}
	first, second := other, writable
	if writable.IsLocal() {
		first, second = second, first // ask the disk first: it usually settles the matter
	}
	var times []time.Time
	for _, at := range []client.Location{first, second} {
		found, _ := p.Calls.Existing(ctx, at)
		if found == nil || !found.IsDir() {
			return false
		}
		times = append(times, found.ModTime)
	}
	if times[0].Sub(times[1]).Abs() > 2*time.Second {
		return false
	}
	same, _ := p.SameFolder(ctx, writable, other)
	return same
}

// CheckSpelling fails with [client.ErrInvalidName] if at exists only under another spelling.
func (p *Prober) CheckSpelling(ctx context.Context, at client.Location) error {
	if found, err := p.Calls.Existing(ctx, at); found == nil {
		return err
	}
	for entry, err := range p.Calls.Entries(ctx, at.Parent()) {
		if err != nil || entry.Name == at.Name() {
			return err
		}
	}
	return &client.Error{Path: at.String(), Kind: client.ErrInvalidName,
		Reason: "the target cannot tell this name from another, which differs in case, accents, slashes or its end; rename one of them"}
}

// Fold gives one spelling to all the paths that some disk or server takes for one.
func Fold(name string) string {
	return strings.TrimRight(strings.ReplaceAll(strings.ToLower(norm.NFC.String(name)), `\`, "/"), ". ")
}

// Respelled reports whether a case-blind disk takes both names for one.
func Respelled(from, to client.Location) bool {
	return from != to && from.Parent() == to.Parent() && Fold(from.Name()) == Fold(to.Name())
}
