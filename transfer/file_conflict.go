package transfer

import (
	"cmp"
	"context"
	"errors"

	"ferry/client"
	"ferry/transfer/internal/calls"
	"ferry/transfer/internal/journal"
	"ferry/transfer/internal/samepath"
)

// verdict is what is to become of a file.
type verdict uint8

const (
	write       verdict = iota // to its target, replacing f.target if that is set
	writeBeside                // under a free name
	leave                      // both sides stay as they are
	upToDate                   // a sync finds the content there
	retime                     // the target has the content, and needs the time
	arrived                    // an earlier attempt got it there
	settled                    // deciding it has renamed it, or put it off
)

// ErrConflict is the failure of a file whose target exists, when nobody can be asked.
var ErrConflict = errors.New("already exists, and was left as it is")

// decide looks at the target and says what to do about it.
func (f *file) decide(ctx context.Context) (verdict, error) {
	if !f.scan.claims.take(f.Pair) {
		if f.run.job.question.standing() == KeepBoth {
			return writeBeside, nil
		}
		return 0, errTwoSources
	}
	blindConflict, err := f.lookAtTarget(ctx)
	if err == nil && f.target != nil {
		if f.listingsSettle(ctx) {
			return upToDate, nil
		}
		err = f.lookCloser(ctx)
	}
	switch {
	case err != nil:
		return 0, err
	case f.target == nil:
		return write, nil
	case blindConflict:
		return f.applyPolicy(ctx)
	case f.scan.canRename(f.Pair) && samepath.Respelled(f.From, f.To):
		if done, err := f.scan.renameEntry(ctx, f.task.in, f.Pair, f.source.Entry); done || calls.Ignore(err, client.ErrExists) != nil {
			return settled, err
		}
	}
	if v, decided, err := f.decideLink(ctx); decided || err != nil {
		return v, err
	}
	if samepath.PlainlySame(samepath.Pair(f.Pair), f.source.Entry, *f.target) {
		if !f.scan.moving && f.run.job.question.standing() == KeepBoth {
			return writeBeside, nil
		}
		if f.run.request.Op == Sync { // hard links, which are up to date
			return upToDate, nil
		}
		return 0, samepath.ErrSameFile
	}
	if f.keepsLink(f.source.Entry) && (f.target.Kind == client.File || f.target.Link) || f.replacesLink() {
		return f.applyPolicy(ctx)
	}
	if f.target.Kind != client.File || f.source.Kind != client.File {
		return f.decideClash()
	}
	if f.recorded {
		if verdict, decided, err := f.recall(ctx); decided || err != nil {
			return verdict, err
		}
	}
	return f.applyPolicy(ctx)
}

// lookAtTarget sets f.target. It reports a target that is known only from the
// refusal to overwrite it, because the login may do nothing but upload.
func (f *file) lookAtTarget(ctx context.Context) (blind bool, err error) {
	if f.task.vacated && !f.wary {
		return false, nil
	}
	// A listing will do for a small file, unless it is about to be judged against its target.
	unfinished := f.recorded && f.record.Stage != journal.Done
	if !f.wary && !unfinished && f.source.Size < f.run.sender.Threshold && f.From.Remote != f.To.Remote {
		f.target, err = f.scan.lookup(ctx, f.task.in, f.To)
		if f.target == nil || f.recorded || f.run.request.Op == Sync || f.run.job.question.standing() == Skip {
			return false, err
		}
	}
	f.target = nil
	entry, err := f.calls.Stat(ctx, f.To)
	if err == nil {
		f.target = &entry
	} else if blind = errors.Is(err, client.ErrUnsupported) && f.refused; blind {
		f.target = &client.Entry{Name: f.To.Name(), Detail: client.NameOnly}
	}
	return blind, calls.Ignore(err, client.ErrNotFound, client.ErrUnsupported)
}

// lookCloser replaces what listings have said of both ends by what Stat says.
func (f *file) lookCloser(ctx context.Context) (err error) {
	if f.target.Detail == client.Approximate {
		f.target, err = f.calls.Existing(ctx, f.To)
	}
	if err == nil && f.target != nil {
		err = f.source.Describe(ctx, false)
	}
	return err
}

func (f *file) checkTargetAsDecided(ctx context.Context) error {
	return f.run.checkAsDecided(ctx, f.To, f.target, "it keeps being changed by another program")
}

// checkAsDecided is the last look before a name is given. Sending, or the
// user's answer, may have taken hours, and what is there now was never judged.
func (r *run) checkAsDecided(ctx context.Context, at client.Location, was *client.Entry, refusal string) error {
	if was != nil && r.overwritesAnything() {
		return nil
	}
	now, err := r.calls.Existing(ctx, at)
	if now != nil && (was == nil || was.Size != now.Size || !was.ModTime.Equal(now.ModTime) || at.IsLocal() && was.Version != now.Version) {
		return &client.Error{Path: at.String(), Kind: client.ErrExists, Reason: refusal}
	}
	return err
}

func (r *run) overwritesAnything() bool {
	policy := r.job.question.standing()
	return policy == Overwrite || policy == Ask && r.request.Op == Sync
}

func (f *file) decideClash() (verdict, error) {
	switch policy := f.run.job.question.standing(); {
	case f.scan.postponeClash(f.task):
		f.target, f.postponed = nil, true
		f.run.progress.forget(f.task.size)
		return settled, nil
	case policy == Skip:
		return leave, nil
	case policy == KeepBoth:
		return writeBeside, nil
	}
	what := "something that is not a plain file"
	if f.target.IsDir() {
		what = "a folder"
	} else if f.target.Kind == client.File {
		what = "a file"
	}
	return 0, &client.Error{Path: f.To.String(), Kind: errClash, Reason: what + " is in the way"}
}

// recall decides by what an earlier attempt at this file did.
func (f *file) recall(ctx context.Context) (v verdict, decided bool, err error) {
	record, target := f.record, *f.target
	done := record.Stage == journal.Done
	answersHold := cmp.Or(f.run.request.OnConflict, Ask) == Ask // else the job was resumed with a policy
	switch {
	case record.Stage == journal.Skipped:
		return leave, answersHold, nil
	case f.scan.moving && !f.wary && !f.From.IsLocal() && record.Version != f.source.Version && record.Describes(target) && (done || record.Stage == journal.Renaming):
		return 0, true, errors.New("it was moved, and what has its name now may be an older version, so both are kept")
	case !done && record.Replaces.Valid && record.Replaces.V == target.Version:
		return write, answersHold, nil
	case done && !f.scan.moving && record.Describes(f.source.Entry) && record.Version == f.source.Version &&
		record.Describes(target) && cmp.Or(target.SHA256, record.SHA256) == record.SHA256:
		return arrived, true, nil
	case target.Size != f.source.Size && (!done || target.Size != record.Size):
		return write, false, nil
	}
	// A deletion or an overwrite comes next, so only the content is proof enough.
	sourceSum, targetSum, err := f.bothSums(ctx)
	if err != nil || sourceSum != targetSum {
		return write, done && targetSum == record.SHA256, err
	}
	if f.scan.moving { // what looks like the copy may be the source under another name
		if err := f.checkNotSameFile(ctx); err != nil {
			return 0, true, err
		}
	}
	f.target.SHA256 = targetSum
	if err := f.run.sender.Adopt(ctx, &f.record, f.source.Entry, targetSum); err != nil {
		return 0, true, err
	}
	f.run.arrived(f.To, *f.target)
	_, err = f.matchTime(ctx)
	return arrived, true, err
}

func (f *file) applyPolicy(ctx context.Context) (verdict, error) {
	if f.run.request.Op == Sync {
		if v, err := f.compare(ctx); v != write || err != nil {
			return v, err
		}
	}
	policy, err := f.choosePolicy(ctx)
	if err != nil {
		return 0, err
	}
	switch {
	case policy == KeepBoth:
		return writeBeside, nil
	case policy == Skip, policy == Newer && (f.target.Detail == client.NameOnly || f.source.CompareTime(*f.target) <= 0):
		return leave, nil
	case policy == Different && f.source.Kind == client.File && f.target.Kind == client.File && f.source.Size == f.target.Size:
		if source, target, err := f.bothSums(ctx); err != nil || source == target {
			return leave, err
		}
	}
	return write, f.checkNotSameFile(ctx)
}

func (f *file) choosePolicy(ctx context.Context) (Policy, error) {
	op := f.run.request.Op
	switch standing := f.run.job.question.standing(); {
	case op == Sync && standing == Ask:
		return Overwrite, nil
	case op != Rename && standing != Ask:
		return standing, nil
	}
	if ours, err := f.lostItsRecord(ctx); ours || err != nil {
		return Overwrite, err
	}
	if op == Rename || f.run.opts.Unattended {
		return Ask, &client.Error{Path: f.To.String(), Kind: client.ErrExists, Err: ErrConflict}
	}
	policy, err := f.run.job.question.ask(ctx, Conflict{f.Pair, f.source.Entry, *f.target})
	if policy == Skip && !f.recorded {
		f.record = journal.File{Source: f.From.String(), Target: f.To, Stage: journal.Skipped}
		f.run.sender.Save(&f.record)
	}
	return policy, err
}

// lostItsRecord spots a small file that arrived just before a power cut.
// Sending it again spares the user a question, and can lose nothing.
func (f *file) lostItsRecord(ctx context.Context) (bool, error) {
	if !f.run.job.inherited || f.source.Size >= f.run.sender.Threshold ||
		f.target.Size != f.source.Size || f.target.ModTime.Unix() != f.source.ModTime.Unix() {
		return false, nil
	}
	source, target, err := f.bothSums(ctx)
	return source == target, err
}

// bothSums returns the SHA-256 of the source and of the existing target.
func (f *file) bothSums(ctx context.Context) (source, target string, err error) {
	entry := *f.target
	if entry.SHA256 == "" { // a listing may leave out what Stat knows
		if entry, err = f.calls.Stat(ctx, f.To); err != nil {
			return "", "", err
		}
	}
	if target, err = f.run.sourceAt(f.To, entry).Sum(ctx); err == nil {
		source, err = f.source.VerifiedSum(ctx)
	}
	return source, target, err
}

func (f *file) checkNotSameFile(ctx context.Context) error {
	return f.run.paths.CheckNotSameFile(ctx, samepath.Pair(f.Pair), f.source.Entry, *f.target, f.scan.moving)
}

// takeFreeName points the file at the first free numbered name, and locks that.
func (f *file) takeFreeName(ctx context.Context) (unlock func(), err error) {
	original := f.task.pair().To
	for n := max(f.lastNumber+1, 2); ; n++ {
		candidate := original.Parent().Join(numbered(original.Name(), n))
		unlock, _ := f.run.targets.tryLock(candidate)
		if unlock == nil {
			continue
		}
		taken, err := f.calls.Existing(ctx, candidate)
		if err != nil {
			return unlock, err
		}
		if taken == nil && f.scan.claims.take(Pair{f.From, candidate}) {
			f.To, f.target, f.lastNumber = candidate, nil, n
			f.task.in.index.reserve(candidate.Name())
			return unlock, nil
		}
		unlock()
	}
}
