package transfer

import (
	"cmp"
	"context"
	"sync"
)

// question puts a job's conflicts to the user, one at a time.
type question struct {
	updates *updates
	turn    chan struct{}

	mu       sync.Mutex
	policy   Policy
	conflict *Conflict
	reply    chan Policy
}

func newQuestion(policy Policy, n *updates) *question {
	return &question{updates: n, policy: cmp.Or(policy, Ask), turn: make(chan struct{}, 1)}
}

// standing returns the policy that holds for every conflict.
func (q *question) standing() Policy {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.policy
}

func (q *question) open() *Conflict {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.conflict
}

func (q *question) ask(ctx context.Context, conflict Conflict) (Policy, error) {
	select {
	case q.turn <- struct{}{}:
		defer func() { <-q.turn }()
	case <-ctx.Done():
		return Ask, ctx.Err()
	}
	if policy := q.standing(); policy != Ask {
		return policy, nil
	}
	reply := make(chan Policy, 1)
	q.show(&conflict, reply)
	select {
	case policy := <-reply:
		return policy, nil
	case <-ctx.Done():
		q.show(nil, nil)
		return Ask, ctx.Err()
	}
}

func (q *question) show(conflict *Conflict, reply chan Policy) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.conflict, q.reply = conflict, reply
	q.updates.signal()
}

func (q *question) answer(policy Policy, forAll bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if _, err := ParsePolicy(string(policy)); q.conflict == nil || err != nil || policy == Ask {
		return
	}
	if forAll {
		q.policy = policy
	}
	q.reply <- policy
	q.conflict, q.reply = nil, nil
}
