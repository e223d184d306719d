package gateway

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"

	"golang.org/x/sync/semaphore"

	"ferry/client"
	"ferry/internal/base/notice"
	"ferry/internal/policy/retry"
	"ferry/internal/server/volume"
)

var errStore = errors.New("the storage refuses; the server's log says why")

// work makes a call that may take long, and retries it briefly. The store's own
// words go only to the log, since they tell where the files are.
func work[T any](ctx context.Context, g *Gateway, call func(context.Context) (T, error)) (result T, err error) {
	ctx = notice.To(ctx, func(text string) { g.Log.Warn("store", "notice", text) })
	err = retry.Do(ctx, func() (err error) {
		result, err = call(ctx)
		return err
	})
	return result, g.explain(ctx, err)
}

// ask is work for a call that should be quick.
func ask[T any](ctx context.Context, g *Gateway, call func(context.Context) (T, error)) (T, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, g.Patience, volume.ErrUnavailable)
	defer cancel()
	return work(ctx, g, call)
}

// do is work for a call without a result.
func (g *Gateway) do(ctx context.Context, call func(context.Context) error) error {
	_, err := work(ctx, g, func(ctx context.Context) (struct{}, error) { return struct{}{}, call(ctx) })
	return err
}

// meanings are in order, so that an outage is never taken for a missing file.
var meanings = []struct {
	kind, meaning error
	logged        bool
}{
	{client.ErrTemporary, volume.ErrUnavailable, true},
	{client.ErrLogin, volume.ErrUnavailable, true},
	{client.ErrChecksum, volume.ErrUnavailable, true}, // between here and the store, or another writer came first
	{client.ErrChanged, errChanged, false},
	{client.ErrDenied, volume.ErrDenied, true},
	{client.ErrNoSpace, volume.ErrFull, true},
	{client.ErrInvalidName, volume.ErrBadPath, true},
	{client.ErrNotFound, volume.ErrNotFound, false},
	{client.ErrExists, volume.ErrExists, false},
	{client.ErrNotEmpty, volume.ErrNotEmpty, false},
	{client.ErrUnsupported, errors.ErrUnsupported, false},
}

func (g *Gateway) explain(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	meaning, logged := errStore, true
	for _, known := range meanings {
		if errors.Is(err, known.kind) {
			meaning, logged = known.meaning, known.logged
			break
		}
	}
	if meaning = cmp.Or(context.Cause(ctx), meaning); logged && !errors.Is(meaning, context.Canceled) {
		g.Log.Warn("store", "error", err)
	}
	return meaning
}

// A lock is held by one caller alone, or shared by any number.
const alone, shared = 1 << 40, 1

// locks has a lock for every path. The zero value is ready to use.
type locks struct {
	mu     sync.Mutex
	byPath map[string]*lock
}

type lock struct {
	*semaphore.Weighted
	users int
}

func (l *locks) use(path string, change int) *lock {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.byPath == nil {
		l.byPath = map[string]*lock{}
	}
	if l.byPath[path] == nil {
		l.byPath[path] = &lock{Weighted: semaphore.NewWeighted(alone)}
	}
	found := l.byPath[path]
	if found.users += change; found.users == 0 {
		delete(l.byPath, path)
	}
	return found
}

// hold waits for the locks of some paths, but not for longer than for the store.
func (g *Gateway) hold(ctx context.Context, l *locks, how int64, paths ...string) (release func(), err error) {
	ctx, cancel := context.WithTimeoutCause(ctx, g.Patience, volume.ErrUnavailable)
	defer cancel()
	var held []string
	release = sync.OnceFunc(func() {
		for _, path := range held {
			l.use(path, -1).Release(how)
		}
	})
	for _, path := range slices.Compact(slices.Sorted(slices.Values(paths))) {
		if l.use(path, 1).Acquire(ctx, how) != nil {
			l.use(path, -1)
			release()
			return nil, context.Cause(ctx)
		}
		held = append(held, path)
	}
	return release, nil
}

// alter runs change while no other request of this gateway changes the paths.
func (g *Gateway) alter(ctx context.Context, change func() error, paths ...string) error {
	release, err := g.hold(ctx, &g.changing, alone, paths...)
	if err != nil {
		return err
	}
	defer release()
	return change()
}

// takeAway is alter for a file that will be gone. A script may delete a file as
// soon as its copy is queued, so copies finish first.
func (g *Gateway) takeAway(ctx context.Context, file string, change func() error, others ...string) error {
	release, err := g.hold(ctx, &g.copying, alone, file)
	if err != nil {
		return err
	}
	defer release()
	return g.alter(ctx, change, append(others, file)...)
}
