package transfer

import (
	"context"
	"slices"
	"sync"

	"ferry/transfer/internal/limit"

	"golang.org/x/sync/semaphore"
)

// shared is a list that goroutines append to.
type shared[T any] struct {
	mu    sync.Mutex
	items []T
}

func (s *shared[T]) add(item T) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.items = append(s.items, item)
}

// all does not copy, since items are never changed once they are added.
func (s *shared[T]) all() []T {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clip(s.items)
}

func (s *shared[T]) take() (items []T) {
	s.mu.Lock()
	defer s.mu.Unlock()
	items, s.items = s.items, nil
	return items
}

// backlog is a channel with a wide bound or none, so that a scan runs well ahead of the copying.
type backlog[T any] struct {
	shared[T]
	filled chan struct{}
	room   *semaphore.Weighted
}

func newBacklog[T any](bound int64) *backlog[T] {
	return &backlog[T]{filled: make(chan struct{}, 1), room: semaphore.NewWeighted(bound)}
}

func (b *backlog[T]) push(ctx context.Context, item T) {
	if b.room.Acquire(ctx, 1) != nil {
		return
	}
	b.add(item)
	select {
	case b.filled <- struct{}{}:
	default:
	}
}

func (b *backlog[T]) close() { close(b.filled) }

// drain yields the items in order, until the backlog is closed and empty.
func (b *backlog[T]) drain(yield func(T) bool) {
	for range b.filled {
		items := b.take()
		for i, item := range items {
			clear(items[i : i+1])
			if b.room.Release(1); !yield(item) {
				return
			}
		}
	}
}

// locks is a set of mutexes that exist only while they are held.
type locks[K comparable] struct {
	mu   sync.Mutex
	held map[K]chan struct{}
}

// tryLock returns the unlock function, or else a channel that closes on unlock.
func (l *locks[K]) tryLock(key K) (unlock func(), busy <-chan struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if released, taken := l.held[key]; taken {
		return nil, released
	}
	if l.held == nil {
		l.held = map[K]chan struct{}{}
	}
	released := make(chan struct{})
	l.held[key] = released
	return func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.held, key)
		close(released)
	}, nil
}

func (l *locks[K]) lock(ctx context.Context, key K) (unlock func(), err error) {
	for {
		unlock, busy := l.tryLock(key)
		if unlock != nil {
			return unlock, nil
		}
		if err := limit.Await(ctx, busy); err != nil {
			return nil, err
		}
	}
}
