package transfer

import (
	"cmp"
	"context"
	"errors"

	"ferry/client"
	"ferry/transfer/internal/journal"
)

// verdict is what is to become of a file.
type verdict uint8

const (
	send       verdict = iota // to its target, replacing f.target if that is set
	sendBeside                // under a free name
	leave                     // both sides stay as they are
	retime                    // the target has the content, and needs the time
	arrived                   // an earlier attempt got it there
	renamed                   // deciding it has moved it
)

// ErrConflict is the failure of a file whose target exists, when nobody can be asked.
var ErrConflict = errors.New("already exists, and was left as it is")

// decide looks at the target and says what to do about it.
func (f *file) decide(ctx context.Context) (verdict, error) {
	if !f.owners.take(f.Pair) {
		if f.job.question.standing() == KeepBoth {
			return sendBeside, nil
		}
		return 0, errTwoSources
	}
	blindConflict, err := f.lookAtTarget(ctx)
	switch {
	case err != nil:
		return 0, err
	case f.target == nil:
		return send, nil
	case blindConflict:
		return f.applyPolicy(ctx)
	case f.canRename(f.Pair) && respelled(f.Pair):
		if done, err := f.renameEntry(ctx, f.task.in, f.Pair, f.source); done || ignore(err, client.ErrExists) != nil {
			return renamed, err
		}
	}
	if same, err := f.isSameLink(ctx); same || err != nil {
		return arrived, err
	}
	if plainlySame(f.Pair, f.source, *f.target) {
		if !f.moving && f.job.question.standing() == KeepBoth {
			return sendBeside, nil
		}
		if f.job.request.Op == Sync { // hard links, which are up to date
			return leave, nil
		}
		return 0, errSameFile
	}
	if f.keepsLink(f.source) && (f.target.Kind == client.File || f.target.Link) {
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
	// A listing will do for a small file, unless it is about to be judged against its target.
	unfinished := f.recorded && f.record.Stage != journal.Done
	if !f.wary && !unfinished && f.source.Size < f.queue.opts.MultipartThreshold && f.From.Remote != f.To.Remote {
		f.target, err = f.lookup(ctx, f.task.in, f.To)
		if f.target == nil || f.recorded || f.job.request.Op == Sync || f.job.question.standing() == Skip {
			return false, err
		}
	}
	if f.target = nil; f.plan != nil && f.task.in.fresh {
		return false, nil
	}
	entry, err := f.stat(ctx, f.To)
	if err == nil {
		f.target = &entry
	} else if blind = errors.Is(err, client.ErrUnsupported) && f.refused; blind {
		f.target = &client.Entry{Name: f.To.Name(), Detail: client.NameOnly}
	}
	return blind, ignore(err, client.ErrNotFound, client.ErrUnsupported)
}

// checkTargetAsDecided is the last look before a name is given. Sending, or the
// user's answer, may have taken hours, and what is there now was never judged.
func (f *file) checkTargetAsDecided(ctx context.Context) error {
	if f.target != nil && f.overwritesAnything() {
		return nil
	}
	now, err := f.existing(ctx, f.To)
	if now == nil {
		return err
	}
	if was := f.target; was == nil || was.Size != now.Size || !was.ModTime.Equal(now.ModTime) || f.To.IsLocal() && was.Version != now.Version {
		return &client.Error{Path: f.To.String(), Kind: client.ErrExists, Reason: "it keeps being changed by another program"}
	}
	return nil
}

func (f *file) overwritesAnything() bool {
	policy := f.job.question.standing()
	return policy == Overwrite || policy == Ask && f.job.request.Op == Sync
}

func (f *file) decideClash() (verdict, error) {
	switch policy := f.job.question.standing(); {
	case f.replacesClashes():
		if f.target = nil; f.plan != nil {
			return send, nil
		}
		return leave, nil
	case policy == Skip:
		return leave, nil
	case policy == KeepBoth:
		return sendBeside, nil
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
	answersHold := cmp.Or(f.job.request.OnConflict, Ask) == Ask // else the job was resumed with a policy
	switch {
	case record.Stage == journal.Skipped:
		return leave, answersHold, nil
	case f.moving && !f.wary && !f.From.IsLocal() && record.Version != f.source.Version && target.Size == record.Size &&
		sameTime(target.ModTime, record.ModTime) && (done || record.Stage == journal.Renaming):
		return 0, true, errors.New("it was moved, and what has its name now may be an older version, so both are kept")
	case !done && record.Replaces.Valid && record.Replaces.V == target.Version:
		return send, answersHold, nil
	case done && !f.moving && f.sourceLooksAsRecorded() && record.Version == f.source.Version &&
		target.Size == record.Size && sameTime(target.ModTime, record.ModTime) && cmp.Or(target.SHA256, record.SHA256) == record.SHA256:
		return arrived, true, nil
	case target.Size != f.source.Size && (!done || target.Size != record.Size):
		return send, false, nil
	}
	// A deletion or an overwrite comes next, so only the content is proof enough.
	sourceSum, targetSum, err := f.bothSums(ctx)
	if err != nil || sourceSum != targetSum {
		return send, done && targetSum == record.SHA256, err
	}
	if f.moving { // what looks like the copy may be the source under another name
		if err := f.checkNotSameFile(ctx, f.Pair, f.source, target); err != nil {
			return 0, true, err
		}
	}
	f.target.SHA256 = targetSum
	if err := f.settleEarlierAttempt(ctx); err != nil {
		return 0, true, err
	}
	_, err = f.matchTime(ctx)
	return arrived, true, err
}

func (f *file) applyPolicy(ctx context.Context) (verdict, error) {
	if f.job.request.Op == Sync {
		if v, err := f.compare(ctx); v != send || err != nil {
			return v, err
		}
	}
	policy, err := f.choosePolicy(ctx)
	if err != nil {
		return 0, err
	}
	switch {
	case policy == KeepBoth:
		return sendBeside, nil
	case policy == Skip, policy == Newer && (f.target.Detail == client.NameOnly || f.source.CompareTime(*f.target) <= 0):
		return leave, nil
	case f.plan != nil:
		return send, nil
	}
	return send, f.checkNotSameFile(ctx, f.Pair, f.source, *f.target)
}

func (f *file) choosePolicy(ctx context.Context) (Policy, error) {
	op := f.job.request.Op
	switch standing := f.job.question.standing(); {
	case op == Sync && standing == Ask:
		return Overwrite, nil
	case op != Rename && standing != Ask:
		return standing, nil
	}
	if ours, err := f.lostItsRecord(ctx); ours || err != nil {
		return Overwrite, err
	}
	if op == Rename || f.queue.opts.Unattended {
		return Ask, &client.Error{Path: f.To.String(), Kind: client.ErrExists, Err: ErrConflict}
	}
	policy, err := f.job.question.ask(ctx, Conflict{f.Pair, f.source, *f.target})
	if policy == Skip && !f.recorded {
		f.record = journal.File{Source: f.From.String(), Target: f.To, Stage: journal.Skipped}
		f.save()
	}
	return policy, err
}

// lostItsRecord spots a small file that arrived just before a power cut.
// Sending it again spares the user a question, and can lose nothing.
func (f *file) lostItsRecord(ctx context.Context) (bool, error) {
	if !f.job.inherited || f.source.Size >= f.queue.opts.MultipartThreshold ||
		f.target.Size != f.source.Size || !sameTime(f.target.ModTime, f.source.ModTime) {
		return false, nil
	}
	source, target, err := f.bothSums(ctx)
	return source == target, err
}

// takeFreeName points the file at the first free numbered name, and locks that.
func (f *file) takeFreeName(ctx context.Context) (unlock func(), err error) {
	original := f.task.pair().To
	for n := max(f.lastNumber+1, 2); ; n++ {
		candidate := original.Parent().Join(numbered(original.Name(), n))
		unlock, _ := f.targets.tryLock(candidate)
		if unlock == nil {
			continue
		}
		taken, err := f.existing(ctx, candidate)
		if err != nil {
			return unlock, err
		}
		if taken == nil && f.owners.take(Pair{f.From, candidate}) {
			f.To, f.target, f.lastNumber = candidate, nil, n
			f.task.in.index.reserve(candidate.Name())
			return unlock, nil
		}
		unlock()
	}
}
