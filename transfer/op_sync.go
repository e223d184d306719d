package transfer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"ferry/client"
	"ferry/internal/base/notice"
)

// Plan tells report what a Sync would do, one step at a time, and changes
// nothing. The failures are those that it can foresee.
func (q *Queue) Plan(ctx context.Context, req Request, report func(Step)) ([]Failure, error) {
	if req.Op != Sync {
		return nil, errors.New("only a sync can be planned")
	}
	if err := req.validate(); err != nil {
		return nil, err
	}
	r := q.newSideRun(req)
	var turn sync.Mutex
	r.plan = func(step Step) {
		turn.Lock()
		defer turn.Unlock()
		report(step)
	}
	r.execute(ctx)
	return r.progress.failures.all(), ctx.Err()
}

func (r *run) sync(ctx context.Context) error {
	if err := r.checkDisks(ctx); err != nil {
		return err
	}
	first := r.newPass()
	first.carry(ctx, r.job.roots)
	if !r.job.request.DeleteExtras || ctx.Err() != nil {
		return nil
	}
	extras, err := first.extras(ctx)
	switch {
	case err != nil && r.plan != nil:
		r.fail(ctx, r.job.request.Target, fmt.Errorf("nothing would be deleted: %w", err))
	case err != nil:
		r.fail(ctx, r.job.request.Target, fmt.Errorf("nothing was deleted: %w", err))
	case r.plan != nil:
		for _, step := range extras.steps() {
			r.plan(step)
		}
	default:
		r.removeAll(ctx, extras)
		first.keepEmptyFolders(ctx, extras)
		if first.clashed.Load() {
			r.progress.recount()
			second := r.newPass()
			second.final = true
			second.carry(ctx, r.job.roots)
		}
	}
	return nil
}

func (d doomed) steps() (steps []Step) {
	for _, file := range d.files {
		steps = append(steps, Step{Action: Remove, Location: file.at, Size: file.size})
	}
	for _, bad := range d.badNames {
		steps = append(steps, Step{Action: Remove, Location: bad.shown()})
	}
	for _, dir := range d.folders {
		steps = append(steps, Step{Action: Remove, Location: dir, Dir: true})
	}
	return steps
}

// keepEmptyFolders makes the folders again that vanished with their last extra.
func (p *pass) keepEmptyFolders(ctx context.Context, removed doomed) {
	if _, implied := p.store(p.job.request.Target).(client.ImplicitFolders); !implied || removed.count()+len(removed.folders) == 0 {
		return
	}
	each(ctx, p.run, slices.Values(p.folders.all()), func(f *folder) {
		if f.empty && !f.fresh {
			p.fail(ctx, f.To, p.mkdir(ctx, true, f.To))
		}
	})
}

// compare says what a sync is to do about a target that exists.
func (f *file) compare(ctx context.Context) (verdict, error) {
	if f.source.Size != f.target.Size || f.target.Detail == client.NameOnly {
		return send, nil
	}
	byContent, timesMatch := f.job.request.Checksum, f.source.CompareTime(*f.target) == 0
	if !byContent && timesMatch {
		return leave, nil
	}
	// Where comparing costs no download, a file that was only touched is not sent again.
	free := func(at client.Location, entry client.Entry) bool { return at.IsLocal() || entry.SHA256 != "" }
	if !byContent && (!free(f.From, f.source) || !free(f.To, *f.target)) {
		return send, nil
	}
	_, canSet := f.store(f.To).(client.TimeSetter)
	switch sourceSum, targetSum, err := f.bothSums(ctx); {
	case err != nil || sourceSum != targetSum:
		return send, err
	case timesMatch || !canSet || f.job.question.standing() == Skip:
		return leave, nil
	}
	return retime, nil
}

func (f *file) retime(ctx context.Context) error {
	if f.plan != nil {
		f.plan(Step{Action: Retime, Location: f.To})
		return nil
	}
	set, err := f.matchTime(ctx)
	if set {
		f.progress.retime()
	} else if err == nil {
		f.progress.skip()
	}
	return err
}

// matchTime gives a target with the right content the source's time too, if it can.
func (f *file) matchTime(ctx context.Context) (set bool, err error) {
	setter, ok := f.store(f.To).(client.TimeSetter)
	if !ok || f.source.CompareTime(*f.target) == 0 {
		return false, nil
	}
	err = f.try(ctx, func() error { return setter.SetModTime(ctx, f.To.Path, f.source.ModTime) }, f.To)
	if isAny(err, client.ErrUnsupported, client.ErrDenied) {
		notice.Tell(ctx, "the target does not let the time of some files be set, so they keep the one that they have")
		return false, nil
	}
	return err == nil, err
}
