package transfer

import (
	"context"
	"slices"
	"sync"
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

// backlog is a channel without a bound, so that a scan never waits for the copying.
type backlog[T any] struct {
	shared[T]
	filled chan struct{}
}

func newBacklog[T any]() *backlog[T] { return &backlog[T]{filled: make(chan struct{}, 1)} }

func (b *backlog[T]) push(item T) {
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
		for _, item := range b.take() {
			if !yield(item) {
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
		if err := await(ctx, busy); err != nil {
			return nil, err
		}
	}
}

func await(ctx context.Context, event <-chan struct{}) error {
	select {
	case <-event:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
