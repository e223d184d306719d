package transfer

import (
	"cmp"
	"context"
	"errors"

	"ferry/client"
	"ferry/internal/base/notice"
	"ferry/transfer/internal/calls"
	"ferry/transfer/internal/journal"
	"ferry/transfer/internal/send"
)

// How often one file is started over before it fails.
const maxStarts = 6

// file is one file being carried.
type file struct {
	run   *run
	scan  *scan
	calls *calls.Caller
	meter *meter

	task task
	Pair
	source *send.Source
	target *client.Entry // what is there now, if anything
	copy   client.Entry  // the target, when it was known to be right

	record   journal.File
	recorded bool
	// wary is set once something unforeseen has happened; no listing is trusted then.
	wary       bool
	existed    bool // its target was there at some look
	postponed  bool // until the entry in its way has been deleted
	refused    bool // the last write found its name taken
	lastNumber int  // of the last numbered name that was tried
}

// carryFile takes one file through its steps, starting over if something changes underway.
func (s *scan) carryFile(ctx context.Context, t task) (err error) {
	f := &file{run: s.run, scan: s, calls: s.calls, meter: &meter{progress: s.run.progress}, task: t, Pair: t.pair(), wary: t.in.odd || oddName(t.targetName)}
	defer func() { f.meter.end(t.size, ctx.Err() == nil && !f.postponed) }()
	if f.wary = f.wary || t.again; s.run.job.ranBefore || t.again {
		f.record, f.recorded = s.run.book.File(f.From.String())
	}
	for range maxStarts {
		if err = f.carry(ctx); ctx.Err() != nil || !f.worthRestarting(err) {
			break
		}
		f.wary, f.refused = true, errors.Is(err, client.ErrExists)
	}
	if f.existed {
		s.matched.Add(1)
	}
	if errors.Is(err, client.ErrNotFound) && ctx.Err() == nil && s.vanished(ctx, t) {
		err = errVanished
	}
	if err != nil && ctx.Err() == nil && !calls.IsAny(err, client.ErrTemporary, client.ErrLogin) {
		_ = f.discardPartial(ctx) // it is tried again, and reported, when the job ends
	}
	return err
}

func (f *file) worthRestarting(err error) bool {
	// ErrExists from a write means that the name was taken meanwhile, perhaps
	// by this very file if the reply was lost.
	return calls.IsAny(err, send.ErrSourceChanged, send.ErrUploadLost, send.ErrBadRead) ||
		errors.Is(err, client.ErrExists) && !errors.Is(err, ErrConflict) && f.recorded
}

func (f *file) carry(ctx context.Context) error {
	entry, err := f.describeSource(ctx)
	if err != nil || f.run.holdsBack(entry) {
		return err
	}
	f.source = f.run.sourceAt(f.From, entry).Holding(f.task.content)
	if copied, err := f.place(ctx); !copied || err != nil {
		return err
	}
	if f.rememberArrival(); !f.scan.moving {
		return f.finishFaithfully(ctx)
	}
	return f.run.act(Step{Action: Remove, Location: f.From, Size: f.source.Size}, func() error { return f.removeSource(ctx) })
}

func (f *file) describeSource(ctx context.Context) (client.Entry, error) {
	if f.task.listed != nil && !f.wary && (!f.recorded || f.task.listed.Detail == client.Exact) {
		return *f.task.listed, nil
	}
	entry, err := f.calls.Stat(ctx, f.From)
	if err == nil && entry.Kind != client.File && !f.scan.canRename(f.Pair) && !f.keepsLink(entry) {
		return entry, leftOut(entry)
	}
	return entry, err
}

// place decides on the target and acts on that. It reports whether the target
// now holds a verified copy, beside the source.
func (f *file) place(ctx context.Context) (copied bool, err error) {
	if f.recorded {
		f.To = f.record.Target
	}
	unlock, err := f.run.targets.lock(ctx, f.To)
	if err != nil {
		return false, err
	}
	defer func() { unlock() }()

	verdict, err := f.decide(ctx)
	if f.existed = f.existed || f.target != nil; verdict == writeBeside && err == nil {
		unlock()
		unlock, err = f.takeFreeName(ctx)
	}
	switch {
	case err != nil || verdict == settled:
		return false, err
	case verdict == arrived:
		f.copy = *f.target
		return true, nil
	case verdict == leave:
		f.run.progress.skip()
		f.run.remember(Skipped, f.Pair, client.Entry{Size: f.source.Size})
		return false, f.discardPartial(ctx)
	case verdict == upToDate:
		f.run.progress.skip()
		f.copy = *f.target
		return false, errors.Join(f.finishFaithfully(ctx), f.discardPartial(ctx))
	case verdict == retime:
		f.copy = *f.target
		err = f.run.act(Step{Action: Retime, Location: f.To}, func() error { return errors.Join(f.retime(ctx), f.discardPartial(ctx)) })
		return false, errors.Join(err, f.finishFaithfully(ctx))
	}
	if err := f.task.in.make(); err != nil {
		return false, err
	}
	step, renamed := Step{Action: Create, Location: f.To, Size: f.source.Size}, false
	if f.target != nil {
		step.Action = Replace
	}
	err = f.run.act(step, func() (err error) {
		if err = f.source.Describe(ctx, f.From.Remote != f.To.Remote); err != nil {
			return err
		}
		if err = f.claim(ctx); err == nil {
			if renamed, err = f.rename(ctx); !renamed && err == nil {
				err = f.write(ctx)
			}
		}
		return err
	})
	return !renamed, err
}

// claim starts the file's record, keeping earlier work if the source looks the same.
func (f *file) claim(ctx context.Context) error {
	r := &f.record
	if f.recorded && (r.Target != f.To || !r.Describes(f.source.Entry)) {
		if err := f.discardPartial(ctx); err != nil {
			return err
		}
	}
	r.Source, r.Target = f.From.String(), f.To
	r.Size, r.ModTime, r.Version, r.SHA256 = f.source.Size, f.source.ModTime, f.source.Version, f.source.SHA256
	if r.Replaces.Valid = f.target != nil; f.target != nil {
		r.Replaces.V = f.target.Version
	}
	if r.Stage != journal.Beginning {
		r.Stage = journal.Claimed
	}
	f.recorded = true
	return nil
}

// rename moves the file without copying it, where that is possible.
func (f *file) rename(ctx context.Context) (renamed bool, err error) {
	if f.target != nil || !f.scan.canRename(f.Pair) || f.linkBreaksInRename() {
		return false, nil
	}
	if err := f.awaitLinks(ctx); err != nil {
		return false, err
	}
	stage := f.record.Stage
	f.record.Stage = journal.Renaming
	f.run.sender.Save(&f.record)
	if renamed, err = f.scan.renameEntry(ctx, f.task.in, f.Pair, f.source.Entry); !renamed && err == nil {
		f.record.Stage = stage
	}
	return renamed, err
}

// write makes the copy.
func (f *file) write(ctx context.Context) (err error) {
	if f.keepsLink(f.source.Entry) {
		if err := f.writeLink(ctx); !errors.Is(err, client.ErrUnsupported) {
			return err
		}
	}
	if f.source.Kind != client.File {
		return leftOut(f.source.Entry)
	}
	if f.source.Link && f.scan.moving {
		notice.Tell(ctx, "links cannot go to %s as links, so each becomes a copy of the file that it leads to", cmp.Or(f.To.Remote, "this disk"))
	}
	f.meter.name(f.Pair)
	f.source.Mode = cmp.Or(f.source.Mode, f.run.request.Modes.ofFile(f.task.pair().To))
	f.copy, err = f.run.sender.Send(ctx, send.File{
		Source: f.source, To: f.To, Target: f.target, Record: &f.record, Meter: f.meter, LastLook: f.checkTargetAsDecided,
	})
	if err == nil {
		f.run.arrived(f.To, f.copy)
		if f.target != nil {
			f.run.progress.replace()
		}
	}
	return err
}

func (f *file) discardPartial(ctx context.Context) error { return f.run.sender.Discard(ctx, &f.record) }

const errVanished = send.LeftOut("it has gone since the scan")

func leftOut(entry client.Entry) error {
	switch {
	case entry.IsDir() && entry.Link:
		return send.LeftOut("it is a link to a folder")
	case entry.IsDir():
		return send.LeftOut("it became a folder during the job")
	case entry.Link:
		return send.LeftOut("it is a link that leads to no plain file")
	}
	return send.LeftOut("it is not a plain file")
}

func isLeftOut(err error) bool {
	_, is := errors.AsType[send.LeftOut](err)
	return is
}
