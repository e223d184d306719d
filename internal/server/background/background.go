// Package background runs work that outlives its request, but not the server.
package background

import (
	"context"
	"sync"
)

// Group is a set of goroutines that stop together.
type Group struct {
	ctx    context.Context
	cancel context.CancelFunc
	mu     sync.Mutex
	tasks  sync.WaitGroup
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

// Stop cancels the tasks and waits for them.
func (g *Group) Stop() {
	g.mu.Lock()
	g.cancel()
	g.mu.Unlock()
	g.tasks.Wait()
}
