package transfer

import (
	"context"
	"sync"
	"time"

	"ferry/internal/policy/retry"
)

const (
	updateInterval = 100 * time.Millisecond
	// While a job runs, speed and stalls change even if nothing happens.
	heartbeat   = time.Second
	maxChanges  = 20_000
	maxWarnings = 100 // for each run of a job
)

// updates gathers what happens until the reader takes it. Writers never wait.
type updates struct {
	wake chan struct{}

	mu          sync.Mutex
	pending     Update
	stateChange chan struct{}
	lastTaken   time.Time
}

func newUpdates() *updates {
	return &updates{wake: make(chan struct{}, 1), stateChange: make(chan struct{})}
}

func (u *updates) signal() {
	select {
	case u.wake <- struct{}{}:
	default:
	}
}

func (u *updates) add(change func()) {
	u.mu.Lock()
	defer u.mu.Unlock()
	change()
	u.signal()
}

func (u *updates) notice(text string) {
	u.add(func() { u.pending.Notices = append(u.pending.Notices, text) })
}

// warnings returns a listener that passes each text on once, up to a limit.
func (u *updates) warnings() func(string) {
	var mu sync.Mutex
	told := map[string]bool{}
	return func(text string) {
		mu.Lock()
		defer mu.Unlock()
		if told[text] || len(told) > maxWarnings {
			return
		}
		if told[text] = true; len(told) > maxWarnings {
			text = "this job has more warnings, which are not shown"
		}
		u.notice(text)
	}
}

// Warn gives the reader a notice.
func (q *Queue) Warn(text string) { q.updates.notice(text) }

// Reload tells the reader to list again what it shows.
func (q *Queue) Reload() { q.updates.overflow() }

func (u *updates) change(change Change) {
	u.add(func() {
		if len(u.pending.Changes) == maxChanges {
			u.pending.Changes, u.pending.Overflow = nil, true
		}
		if !u.pending.Overflow {
			u.pending.Changes = append(u.pending.Changes, change)
		}
	})
}

// overflow tells the reader to list again what it shows.
func (u *updates) overflow() { u.add(func() { u.pending.Changes, u.pending.Overflow = nil, true }) }

func (u *updates) stateChanged() {
	u.add(func() {
		close(u.stateChange)
		u.stateChange = make(chan struct{})
	})
}

func (u *updates) nextStateChange() <-chan struct{} {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.stateChange
}

func (u *updates) take() (update Update) {
	u.mu.Lock()
	defer u.mu.Unlock()
	select {
	case <-u.wake:
	default:
	}
	update, u.pending, u.lastTaken = u.pending, Update{}, time.Now()
	return update
}

func (u *updates) untilDue() time.Duration {
	u.mu.Lock()
	defer u.mu.Unlock()
	return updateInterval - time.Since(u.lastTaken)
}

// Next waits until something has happened, and returns all of it as one Update,
// at most ten times a second. A slow reader gets fewer and slows nothing.
// There is one reader.
func (q *Queue) Next(ctx context.Context) (Update, error) {
	var beat <-chan time.Time
	if q.anyRunning() {
		beat = time.After(heartbeat)
	}
	select {
	case <-q.updates.wake:
	case <-beat:
	case <-ctx.Done():
		return Update{}, context.Cause(ctx)
	}
	if err := retry.Sleep(ctx, q.updates.untilDue()); err != nil {
		return Update{}, err
	}
	return q.Poll(), nil
}

// Poll is [Queue.Next] without the wait.
func (q *Queue) Poll() Update {
	q.mu.Lock()
	defer q.mu.Unlock()
	update := q.updates.take()
	for _, j := range q.jobs {
		update.Jobs = append(update.Jobs, j.snapshot())
	}
	return update
}

func (q *Queue) anyRunning() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, j := range q.jobs {
		if j.state == Running && !j.watching {
			return true
		}
	}
	return false
}
