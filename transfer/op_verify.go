package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"

	"github.com/dustin/go-humanize/english"
	"golang.org/x/sync/errgroup"

	"ferry/client"
	"ferry/internal/base/notice"
	"ferry/transfer/internal/calls"
	"ferry/transfer/internal/samepath"
	"ferry/transfer/internal/send"
)

// A survey walks one tree, or two side by side, and examines their files meanwhile.
type survey struct {
	run      *run
	calls    *calls.Caller
	options  Proof
	filter   filter
	backlog  *backlog[subject]
	scanners errgroup.Group
	deferred shared[subject] // files in an archive, which wait for the end of the walk
}

// A subject is one path, and what each side has there.
type subject struct {
	Pair
	path           string
	source, target *client.Entry
	expected       string // the source's checksum, by a list

	// What was read in an archive's order, before the subject's turn.
	early                    *send.Source
	targetSum, targetVersion string
}

// examine does a Verify or a Sum.
func (r *run) examine(ctx context.Context) error {
	s := &survey{run: r, calls: r.calls, options: r.request.Proof, filter: r.request.filter(), backlog: newBacklog[subject](mostAhead)}
	root, err := s.findRoot(ctx)
	if err != nil {
		return err
	}
	s.scanners.SetLimit(concurrentListings)
	walked := make(chan struct{})
	go func() {
		defer close(walked)
		s.calls.Guard(func() { s.start(ctx, root) })
		_ = s.scanners.Wait() // scanners record their own failures
		s.backlog.close()
		r.progress.setScanning(false)
	}()
	each(ctx, r, s.backlog.drain, func(it subject) { s.work(ctx, it) })
	<-walked
	s.examinePacked(ctx, s.deferred.take())
	var job Job
	if r.progress.fillTallies(&job); job.Examined.Differences > 0 {
		reason := english.Plural(int(job.Examined.Differences), "difference", "")
		r.fail(ctx, cmp.Or(root.To, root.From), &client.Error{Kind: ErrDiffers, Reason: reason})
	}
	return nil
}

func (s *survey) findRoot(ctx context.Context) (root subject, err error) {
	req := s.run.request
	root.Pair = Pair{req.Sources[0], req.Target}
	source, err := s.calls.Stat(ctx, root.From)
	if err != nil {
		return root, err
	}
	if root.source = &source; source.IsDir() {
		source.Link = false // the user means the folder behind it
		err = s.run.checkGlobs(ctx, []Pair{{root.From, cmp.Or(root.To, root.From)}})
	} else {
		root.path = root.From.Name()
	}
	if req.Op == Sum || err != nil {
		return root, err
	}
	root.target, err = s.describe(ctx, root.To)
	if err == nil && root.target != nil && root.target.IsDir() && !source.IsDir() {
		root.To = root.To.Join(root.path)
		root.target, err = s.describe(ctx, root.To)
	}
	switch {
	case err != nil:
		return root, fmt.Errorf("in %s: %w", root.To, err)
	case samepath.BehindLinks(root.From) == samepath.BehindLinks(root.To):
		return root, errors.New("both sides are the same place, so comparing them would prove nothing")
	case source.IsDir() && (root.target == nil || !root.target.IsDir()):
		return root, fmt.Errorf("there is no folder %s to compare it with", root.To)
	case source.IsDir():
		root.target.Link = false
	}
	return root, nil
}

// describe returns nil if nothing is there. Unlike Existing, it fails if the login may not look.
func (s *survey) describe(ctx context.Context, at client.Location) (*client.Entry, error) {
	entry, err := s.calls.Stat(ctx, at)
	if err != nil {
		return nil, calls.Ignore(err, client.ErrNotFound)
	}
	return &entry, nil
}

func (s *survey) start(ctx context.Context, root subject) {
	if len(s.options.Expected) == 0 {
		s.admit(ctx, root)
		return
	}
	if !root.source.IsDir() {
		root.From = root.From.Parent()
	}
	listed := slices.DeleteFunc(slices.Clone(s.options.Expected), func(d Digest) bool {
		return !s.filter.allows(d.Path, false) || !s.filter.reaches(path.Dir(d.Path)) || root.path != "" && d.Path != root.path
	})
	if len(listed) == 0 {
		s.run.fail(ctx, root.From.Join(root.path), errors.New("no line of the list is about it, so nothing was checked"))
	}
	locations := make([]client.Location, len(listed))
	for i, digest := range listed {
		locations[i] = root.From.Join(digest.Path)
	}
	for i, found := range s.run.statAll(ctx, locations) {
		it := subject{Pair: Pair{From: locations[i]}, path: listed[i].Path, expected: listed[i].Sum}
		if found.err == nil {
			it.source = &found.entry
		} else if !errors.Is(found.err, client.ErrNotFound) {
			s.run.fail(ctx, it.From, found.err)
			continue
		}
		s.queue(ctx, it)
	}
}

func isFolder(entry *client.Entry) bool { return entry != nil && entry.IsDir() && !entry.Link }

func (s *survey) admit(ctx context.Context, it subject) {
	if !isFolder(it.source) && !isFolder(it.target) {
		s.queue(ctx, it)
		return
	}
	walk := func() error {
		s.calls.Guard(func() { s.scanFolder(ctx, it) })
		return nil
	}
	if !s.scanners.TryGo(walk) {
		_ = walk()
	}
}

func (s *survey) queue(ctx context.Context, it subject) {
	if it.source != nil && it.source.Detail == client.NameOnly && it.source.Kind == client.File {
		if full, err := s.calls.Once(it.From).Stat(ctx, it.From.Path); err == nil {
			it.source = &full // a failure shows when the file's turn comes
		}
	}
	if s.run.progress.found(it.size()); s.readsArchive(it) {
		s.deferred.add(it)
	} else {
		s.backlog.push(ctx, it)
	}
}

func (it subject) size() int64 { return cmp.Or(it.source, it.target, &client.Entry{}).Size }

// scanFolder admits nothing unless both listings are whole, since only then is a name known to be missing.
func (s *survey) scanFolder(ctx context.Context, dir subject) {
	var sources, targets map[entryKey]*client.Entry
	var listing errgroup.Group
	listing.Go(func() error {
		s.calls.Guard(func() { targets = s.list(ctx, dir.To, dir.target) })
		return nil
	})
	sources = s.list(ctx, dir.From, dir.source)
	if _ = listing.Wait(); sources == nil || targets == nil {
		return
	}
	all := maps.Clone(sources)
	if !s.options.OneWay {
		maps.Copy(all, targets)
	}
	if len(all) == 0 && s.run.request.Op == Verify && (dir.source == nil || dir.target == nil) && len(s.filter.include) == 0 {
		s.run.report(Finding{Path: dir.path + "/", Outcome: absence(dir), Evidence: ByListing})
	}
	for _, key := range slices.SortedFunc(maps.Keys(all), func(a, b entryKey) int { return cmp.Compare(a.name, b.name) }) {
		it := subject{Pair: Pair{From: dir.From.Join(key.name)}, path: path.Join(dir.path, key.name), source: sources[key], target: targets[key]}
		if dir.To.Path != "" {
			it.To = dir.To.Join(key.name)
		}
		if ctx.Err() == nil && s.filter.allows(it.path, all[key].IsDir()) {
			s.admit(ctx, it)
		}
	}
}

func absence(it subject) Outcome {
	if it.source == nil && it.expected == "" {
		return Extra
	}
	return Missing
}

// list returns nil if it has failed. A link is keyed as a file is, whatever it leads to.
func (s *survey) list(ctx context.Context, at client.Location, dir *client.Entry) map[entryKey]*client.Entry {
	entries := map[entryKey]*client.Entry{}
	if dir == nil {
		return entries
	}
	for entry, err := range client.Entries(ctx, s.calls.Tree(at), at.Path) {
		switch {
		case err != nil:
			s.run.fail(ctx, at, fmt.Errorf("the listing is incomplete: %w", err))
			return nil
		case entry.Kind == client.BadName:
			s.run.fail(ctx, at, send.LeftOut(fmt.Sprintf("%q cannot be the name of a file", entry.Name)))
		case samepath.IsProbe(entry.Name):
		case !isPartial(entry.Name) || entry.Kind != client.File:
			entries[entryKey{entry.Name, isFolder(&entry)}] = &entry
		}
	}
	return entries
}

func (s *survey) work(ctx context.Context, it subject) {
	e := &examination{survey: s, subject: it, meter: &meter{progress: s.run.progress}}
	defer func() { e.meter.end(it.size(), ctx.Err() == nil) }()
	const attempts = 3
	var finding Finding
	var err error
	for range attempts {
		if finding, err = e.find(ctx); !calls.IsAny(err, send.ErrSourceChanged, send.ErrBadRead) {
			break
		}
		e.wary = true
	}
	switch {
	case isLeftOut(err):
		notice.Tell(ctx, "%s: %v", it.From, err)
	case errors.Is(err, send.ErrBadRead):
		s.run.fail(ctx, e.lastAsked, &client.Error{Kind: client.ErrChecksum, Reason: "it is damaged: what is read does not match the server's own checksum"})
	case err != nil:
		s.run.fail(ctx, cmp.Or(e.lastAsked, it.From), err)
	default:
		finding.Path, finding.Size = it.path, e.size()
		s.calls.Arrived()
		s.run.report(finding)
	}
}
