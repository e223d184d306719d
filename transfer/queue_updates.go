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

// news gathers what happens until the reader takes it. Writers never wait.
type news struct {
	wake chan struct{}

	mu          sync.Mutex
	pending     Update
	stateChange chan struct{}
	lastTaken   time.Time
}

func newNews() *news { return &news{wake: make(chan struct{}, 1), stateChange: make(chan struct{})} }

func (n *news) signal() {
	select {
	case n.wake <- struct{}{}:
	default:
	}
}

func (n *news) add(change func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	change()
	n.signal()
}

func (n *news) notice(text string) {
	n.add(func() { n.pending.Notices = append(n.pending.Notices, text) })
}

// warnings returns a listener that passes each text on once, up to a limit.
func (n *news) warnings() func(string) {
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
		n.notice(text)
	}
}

// Warn gives the reader a notice.
func (q *Queue) Warn(text string) { q.news.notice(text) }

func (n *news) change(change Change) {
	n.add(func() {
		if len(n.pending.Changes) == maxChanges {
			n.pending.Changes, n.pending.Overflow = nil, true
		}
		if !n.pending.Overflow {
			n.pending.Changes = append(n.pending.Changes, change)
		}
	})
}

func (n *news) stateChanged() {
	n.add(func() {
		close(n.stateChange)
		n.stateChange = make(chan struct{})
	})
}

func (n *news) nextStateChange() <-chan struct{} {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.stateChange
}

func (n *news) take() (update Update) {
	n.mu.Lock()
	defer n.mu.Unlock()
	select {
	case <-n.wake:
	default:
	}
	update, n.pending, n.lastTaken = n.pending, Update{}, time.Now()
	return update
}

func (n *news) untilDue() time.Duration {
	n.mu.Lock()
	defer n.mu.Unlock()
	return updateInterval - time.Since(n.lastTaken)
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
	case <-q.news.wake:
	case <-beat:
	case <-ctx.Done():
		return Update{}, context.Cause(ctx)
	}
	if err := retry.Sleep(ctx, q.news.untilDue()); err != nil {
		return Update{}, err
	}
	return q.Poll(), nil
}

// Poll is [Queue.Next] without the wait.
func (q *Queue) Poll() Update {
	q.mu.Lock()
	defer q.mu.Unlock()
	update := q.news.take()
	for _, j := range q.jobs {
		update.Jobs = append(update.Jobs, j.snapshot())
	}
	return update
}

func (q *Queue) anyRunning() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, j := range q.jobs {
		if j.state == Running {
			return true
		}
	}
	return false
}
