package transfer

import (
	"context"
	"errors"
	"sync"

	"ferry/transfer/internal/journal"
)

// An actor is given each change that a run has decided on, with the way to make it.
// That is all that tells a real run from a dry one.
type actor func(step Step, carryOut func() error) error

func perform(_ Step, carryOut func() error) error { return carryOut() }

// Plan tells report what a Copy, Move, Sync or Delete would do, one step at a
// time, and changes nothing. The failures are those that it can foresee.
func (q *Queue) Plan(ctx context.Context, req Request, report func(Step)) ([]Failure, error) {
	if req.Op == Trash || req.Op == Restore || req.Op == Rename || req.examines() || req.streams() {
		return nil, errors.New("only a copy, move, sync or delete can be planned")
	}
	if err := req.validate(); err != nil {
		return nil, err
	}
	r := q.newSideRun(req, journal.Book{})
	var turn sync.Mutex
	r.calls.ReadOnly, r.opts.Unattended = true, true
	r.act = func(step Step, _ func() error) error {
		turn.Lock()
		defer turn.Unlock()
		report(step)
		return nil
	}
	r.execute(ctx)
	return r.progress.failures.all(), ctx.Err()
}
