// Package batch lets callers share work that costs about as much for many as for one.
package batch

import "sync"

// Group gathers the items of callers who wait together. The zero value is ready to use.
type Group[T any] struct {
	turn sync.Mutex // held while a batch is worked on

	mu   sync.Mutex
	open *batch[T]
}

type batch[T any] struct {
	items []T
	done  chan struct{}
	err   error
}

// Do returns the outcome of a call of work that began after Do did and included item.
func (g *Group[T]) Do(item T, work func([]T) error) error {
	g.mu.Lock()
	b, leads := g.open, g.open == nil
	if leads {
		b = &batch[T]{done: make(chan struct{})}
		g.open = b
	}
	b.items = append(b.items, item)
	g.mu.Unlock()
	if !leads {
		<-b.done
		return b.err
	}
	defer close(b.done)
	g.turn.Lock()
	defer g.turn.Unlock()
	g.mu.Lock()
	g.open = nil
	g.mu.Unlock()
	b.err = work(b.items)
	return b.err
}
