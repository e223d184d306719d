package component

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	tea "github.com/charmbracelet/bubbletea"
)

// Result is the message of finished work. The root model calls it in Update.
type Result func() tea.Cmd

// Do runs work in the background, and then gives its outcome to then, in Update.
func Do[T any](work func() (T, error), then func(T, error) tea.Cmd) tea.Cmd {
	return func() tea.Msg {
		value, err := work()
		return Result(func() tea.Cmd { return then(value, err) })
	}
}

// Try is [Do] for work that has no value.
func Try(work func() error, then func(error) tea.Cmd) tea.Cmd {
	return func() tea.Msg {
		err := work()
		return Result(func() tea.Cmd { return then(err) })
	}
}

// Get is [Do] for work whose error is reported in place of then.
func Get[T any](env *Env, work func() (T, error), then func(T) tea.Cmd) tea.Cmd {
	return Do(work, func(value T, err error) tea.Cmd {
		if err != nil {
			return env.Fail(err)
		}
		return then(value)
	})
}

// After calls then in Update once d has passed.
func After(d time.Duration, then func() tea.Cmd) tea.Cmd {
	return tea.Tick(d, func(time.Time) tea.Msg { return Result(then) })
}

// Attempt is [Do] for work that may take long. The status line shows the title
// meanwhile. If the user stops it, then gets [ErrStopped] with the value so far.
func Attempt[T any](env *Env, title string, work func(context.Context) (T, error), then func(T, error) tea.Cmd) tea.Cmd {
	ctx, finish := env.begin(env.Ctx, title)
	return Do(func() (T, error) { return work(ctx) }, func(value T, err error) tea.Cmd {
		if ctx.Err() != nil {
			err = ErrStopped
		}
		finish()
		return then(value, err)
	})
}

// ErrStopped is no failure, and is not reported.
var ErrStopped = errors.New("stopped")

// Run is [Attempt] that reports an error in place of then. A change to files must use Attempt, to tell undo of a failure too.
func Run[T any](env *Env, title string, work func(context.Context) (T, error), then func(T) tea.Cmd) tea.Cmd {
	return Attempt(env, title, work, func(value T, err error) tea.Cmd {
		if err != nil {
			return env.Fail(err)
		}
		return then(value)
	})
}

// Each calls work for 0 to n-1 on several goroutines, until ctx ends. A panic
// in one of them continues in the caller.
func Each(ctx context.Context, n, workers int, work func(i int)) {
	var (
		next  atomic.Int64
		crash atomic.Pointer[string]
		group sync.WaitGroup
	)
	for range min(n, workers) {
		group.Go(func() {
			defer func() {
				if cause := recover(); cause != nil {
					crash.Store(new(fmt.Sprintf("%v\n\n%s", cause, debug.Stack())))
				}
			}()
			for i := int(next.Add(1)) - 1; i < n && ctx.Err() == nil; i = int(next.Add(1)) - 1 {
				work(i)
			}
		})
	}
	group.Wait()
	if report := crash.Load(); report != nil {
		panic(*report)
	}
}
