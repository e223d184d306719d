package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"ferry/client"
	"ferry/internal/base/notice"
	"ferry/transfer/internal/journal"
)

// How often one file is started over before it fails.
const maxStarts = 6

var (
	errSourceChanged = errors.New("the source changed while it was being read")
	// Only its Version differs, as it also does when another hard link to it goes.
	errSourceTouched = fmt.Errorf("%w", errSourceChanged)
	errUploadLost    = errors.New("the server dropped the upload")
	errBadRead       = errors.New("what was read does not match the source's checksum")
)

// file is one file being carried.
type file struct {
	*pass
	task task
	Pair
	source client.Entry
	target *client.Entry // what is there now, if anything
	meter  *meter
	// copy is the target as it was when it was known to be right.
	copy     client.Entry
	unproven bool // the source has a checksum that could not be matched

	record   journal.File
	recorded bool
	// wary is set once something unforeseen has happened; no listing is trusted then.
	wary       bool
	counted    bool // among the files that the target had
	refused    bool // the last write found its name taken
	lastNumber int  // of the last numbered name that was tried
}

func (p *pass) carryFile(ctx context.Context, t task) error {
	f := &file{pass: p, task: t, Pair: t.pair(), meter: &meter{progress: p.progress}, wary: t.in.odd || oddName(t.targetName)}
	defer func() { f.meter.end(t.size, ctx.Err() == nil) }()
	if p.job.ranBefore && p.plan == nil && p.job.request.journalled() {
		f.record, f.recorded = p.queue.journal().File(string(p.job.id), f.From.String())
	}
	var err error
	for range maxStarts {
		if err = f.carry(ctx); ctx.Err() != nil || !f.worthRestarting(err) {
			break
		}
		f.wary, f.refused = true, errors.Is(err, client.ErrExists)
	}
	if errors.Is(err, client.ErrNotFound) && ctx.Err() == nil && p.vanished(ctx, t) {
		err = leftOutError("it has gone since the scan")
	}
	if err != nil && ctx.Err() == nil && !isAny(err, client.ErrTemporary, client.ErrLogin) {
		_ = f.discardPartial(ctx) // it is tried again, and reported, when the job ends
	}
	return err
}

func (f *file) worthRestarting(err error) bool {
	// ErrExists from a write means that the name was taken meanwhile, perhaps
	// by this very file if the reply was lost.
	return isAny(err, errSourceChanged, errUploadLost, errBadRead) ||
		errors.Is(err, client.ErrExists) && !errors.Is(err, ErrConflict) && f.recorded
}

func (f *file) carry(ctx context.Context) error {
	copied, err := f.place(ctx)
	if copied && err == nil && f.moving {
		return f.removeSource(ctx)
	}
	return err
}

// place reports whether the target now holds a verified copy, beside the source.
func (f *file) place(ctx context.Context) (copied bool, err error) {
	if f.source, err = f.currentSource(ctx); err != nil {
		return false, err
	}
	if f.recorded {
		f.To = f.record.Target
	}
	unlock, err := f.targets.lock(ctx, f.To)
	if err != nil {
		return false, err
	}
	defer func() { unlock() }()

	verdict, err := f.decide(ctx)
	if f.target != nil && !f.counted {
		f.counted = true
		f.matched.Add(1)
	}
	if verdict == sendBeside && err == nil {
		unlock()
		unlock, err = f.takeFreeName(ctx)
	}
	switch {
	case err != nil || verdict == renamed:
		return false, err
	case verdict == retime:
		return false, errors.Join(f.retime(ctx), f.discardPartial(ctx))
	case verdict == leave:
		f.progress.skip()
		return false, f.discardPartial(ctx)
	case verdict == arrived:
		f.copy = *f.target
		return true, nil
	}
	byRename, err := f.deliver(ctx)
	return !byRename, err
}

func (f *file) currentSource(ctx context.Context) (client.Entry, error) {
	if f.task.listed != nil && !f.wary {
		return *f.task.listed, nil
	}
	entry, err := f.stat(ctx, f.From)
	if err == nil && entry.Kind != client.File && !f.canRename(f.Pair) && !f.keepsLink(entry) {
		return entry, leftOut(entry)
	}
	return entry, err
}

// leftOutError is the failure of an entry that has no content to carry. It
// casts no doubt on the rest of the job.
type leftOutError string

func (e leftOutError) Error() string { return "left out: " + string(e) }

func leftOut(entry client.Entry) error {
	switch {
	case entry.IsDir() && entry.Link:
		return leftOutError("it is a link to a folder")
	case entry.IsDir():
		return leftOutError("it became a folder during the job")
	case entry.Link:
		return leftOutError("it is a link that leads to no plain file")
	}
	return leftOutError("it is not a plain file")
}

// deliver gets the file to its target. It reports whether that was by a rename.
func (f *file) deliver(ctx context.Context) (renamed bool, err error) {
	if err := f.task.in.make(); err != nil {
		return false, err
	}
	if f.plan != nil {
		step := Step{Action: Create, Location: f.To, Size: f.source.Size}
		if f.target != nil {
			step.Action = Replace
		}
		f.plan(step)
		return false, nil
	}
	if err := f.claim(ctx); err != nil {
		return false, err
	}
	if f.target == nil && f.canRename(f.Pair) && !f.linksBreakInRenames(f.source) {
		if err := f.awaitLinks(ctx); err != nil {
			return false, err
		}
		stage := f.record.Stage
		f.record.Stage = journal.Renaming
		f.save()
		if renamed, err := f.renameEntry(ctx, f.task.in, f.Pair, f.source); renamed || err != nil {
			return renamed, err
		}
		f.record.Stage = stage
	}
	if f.keepsLink(f.source) {
		if err := f.sendLink(ctx); !errors.Is(err, client.ErrUnsupported) {
			return false, err
		}
	}
	if f.source.Kind != client.File {
		return false, leftOut(f.source)
	}
	if f.source.Link && f.moving {
		notice.Tell(ctx, "links cannot go to %s as links, so each becomes a copy of the file that it leads to", cmp.Or(f.To.Remote, "this disk"))
	}
	f.meter.begin(f.Pair, f.source.Size)
	written, err := f.send(ctx)
	if err != nil {
		return false, err
	}
	f.copy, f.record.SHA256 = written, cmp.Or(written.SHA256, f.record.SHA256)
	f.markDone()
	f.arrived(f.To, written)
	return false, nil
}

// claim starts the file's record, keeping earlier work if the source looks the same.
func (f *file) claim(ctx context.Context) error {
	if f.recorded && (f.record.Target != f.To || !f.sourceLooksAsRecorded()) {
		if err := f.discardPartial(ctx); err != nil {
			return err
		}
	}
	r := &f.record
	r.Source, r.Target, r.Size, r.ModTime, r.Version = f.From.String(), f.To, f.source.Size, f.source.ModTime, f.source.Version
	if r.Replaces.Valid = f.target != nil; f.target != nil {
		r.Replaces.V = f.target.Version
	}
	r.SHA256 = f.source.SHA256
	if r.Stage != journal.Beginning {
		r.Stage = journal.Claimed
	}
	f.recorded = true
	return nil
}

func (f *file) sourceLooksAsRecorded() bool {
	return f.record.Size == f.source.Size && sameTime(f.record.ModTime, f.source.ModTime)
}

// save must come before each step that leaves something on the target.
func (f *file) save() {
	if f.job.request.journalled() {
		r := f.record
		leavesMuch := r.Upload != "" || r.Stage == journal.Beginning || r.Draft != "" && r.Size >= f.queue.opts.MultipartThreshold
		f.queue.journal().SaveFile(string(f.job.id), r, journal.Durability(leavesMuch))
	}
}

func (f *file) markDone() {
	f.struckOut.Store(0)
	upload := f.record.Upload
	f.record.Stage, f.record.Draft, f.record.Upload = journal.Done, "", ""
	f.save()
	if upload != "" {
		f.queue.journal().ForgetPieces(string(f.job.id), upload)
	}
}

// send writes the file in the best way that the target offers.
func (f *file) send(ctx context.Context) (client.Entry, error) {
	store := f.store(f.To)
	if copier, ok := store.(client.Copier); ok && f.From.Remote == f.To.Remote && f.record.Upload == "" {
		if written, err := f.copyOnServer(ctx, copier); !errors.Is(err, client.ErrUnsupported) {
			return written, err
		}
	}
	if drafter, ok := store.(client.Drafter); ok {
		return f.download(ctx, drafter)
	}
	if multipart, ok := store.(client.Multipart); ok {
		pieceSize, err := f.choosePieceSize(ctx, multipart)
		if err != nil {
			return client.Entry{}, err
		}
		if pieceSize > 0 {
			return f.uploadInPieces(ctx, multipart, pieceSize)
		}
	}
	return f.put(ctx)
}

func (f *file) copyOnServer(ctx context.Context, copier client.Copier) (client.Entry, error) {
	f.save()
	f.meter.verifying()
	copyFile := copier.Copy
	if keeper, ok := copier.(client.Keeper); ok && f.moving {
		copyFile = keeper.CopyForMove
	}
	return call(ctx, f.run, f.To, func() (client.Entry, error) {
		written, err := copyFile(ctx, f.From.Path, f.To.Path, f.source)
		return written, f.blameSource(ctx, err)
	})
}

// checkUnchanged makes one call, without retries.
func (f *file) checkUnchanged(ctx context.Context) error {
	now, err := f.store(f.From).Stat(ctx, f.From.Path)
	if err != nil {
		return err
	}
	return compareSource(f.source, now)
}

func compareSource(was, now client.Entry) error {
	if was.SHA256 != "" && now.SHA256 == was.SHA256 {
		return nil
	}
	if now.Size != was.Size || !now.ModTime.Equal(was.ModTime) {
		return errSourceChanged
	}
	if now.Version != was.Version {
		return errSourceTouched
	}
	return nil
}

// checkStillIs is checkUnchanged, but settles a doubt by reading the source again.
func (f *file) checkStillIs(ctx context.Context, sum string) error {
	return f.settleDoubt(ctx, f.checkUnchanged(ctx), sum)
}

func (f *file) settleDoubt(ctx context.Context, err error, sum string) error {
	if !errors.Is(err, errSourceTouched) || !f.From.IsLocal() {
		return err
	}
	now, err := f.sha256Of(ctx, f.From, f.source)
	if err == nil && now != sum {
		return errSourceChanged
	}
	return cmp.Or(err, ignore(f.checkUnchanged(ctx), errSourceTouched))
}

// blameSource tells bytes damaged on the way from a source that has changed.
func (f *file) blameSource(ctx context.Context, err error) error {
	if errors.Is(err, client.ErrChecksum) && errors.Is(f.checkUnchanged(ctx), errSourceChanged) {
		return errSourceChanged
	}
	return err
}
