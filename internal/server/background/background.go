// Package background runs work that outlives its request, but not the server.
package background

import (
	"context"
	"sync"

	"golang.org/x/sync/singleflight"
)

// Group is a set of goroutines that stop together.
type Group struct {
	ctx    context.Context
	cancel context.CancelFunc
	mu     sync.Mutex
	tasks  sync.WaitGroup
	shared singleflight.Group
}

// NewGroup returns an empty Group.
func NewGroup() *Group {
	ctx, cancel := context.WithCancel(context.Background())
	return &Group{ctx: ctx, cancel: cancel}
}

// Context ends when the Group stops.
func (g *Group) Context() context.Context { return g.ctx }

// Go starts task, and returns a channel that gets its result.
func (g *Group) Go(task func(ctx context.Context) error) <-chan error {
	result := make(chan error, 1)
	g.mu.Lock()
	defer g.mu.Unlock()
	if err := g.ctx.Err(); err != nil {
		result <- err
	} else {
		g.tasks.Go(func() { result <- task(g.ctx) })
	}
	return result
}

// Share runs one task for all who ask by that key meanwhile. It goes on if ctx ends.
func Share[T any](ctx context.Context, g *Group, key string, task func(context.Context) (T, error)) (none T, err error) {
	select {
	case <-ctx.Done():
		return none, ctx.Err()
	case done := <-g.shared.DoChan(key, func() (any, error) {
		var result T
		err := <-g.Go(func(ctx context.Context) (err error) { result, err = task(ctx); return err })
		return result, err
	}):
		return done.Val.(T), done.Err
	}
}

// Stop cancels the tasks and waits for them.
func (g *Group) Stop() {
	g.mu.Lock()
	g.cancel()
	g.mu.Unlock()
	g.tasks.Wait()
}
