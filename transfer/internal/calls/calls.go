// Package calls makes the Store calls of one run of a job. retry.go decides
// whether a call that failed is made again.
package calls

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"sync/atomic"
	"time"

	"ferry/client"
	"ferry/internal/policy"
	"ferry/internal/policy/prefetch"
	"ferry/transfer/internal/limit"
)

// ErrNoStore marks a remote that the resolver does not know or cannot open.
var ErrNoStore = errors.New("no such store")

// Watcher hears how the calls are going.
type Watcher interface {
	Alive()
	Retrying(cause error)
	Moved(bytes int64)
}

// Caller reaches the Stores of a run, with retries and the rate limit.
type Caller struct {
	Stores     client.Resolver
	Throttle   *limit.Throttle
	Link       *limit.Link
	Watcher    Watcher
	ReadOnly   bool
	FirstPause time.Duration // between attempts
	Patience   time.Duration // with a remote that is away; zero is for ever
	// Abandon ends the run for a reason that every other file would meet too.
	Abandon context.CancelCauseFunc

	remotes   map[string]*remote
	struckOut atomic.Int64 // calls given up since a file last arrived
}

// remote is a Store, and the evidence that it is there.
type remote struct {
	once, retried policy.Store
	trees         *prefetch.Lister
	local         bool
	answers       atomic.Int64
}

// Connect finds the Stores of the locations. It is not safe for concurrent use.
func (c *Caller) Connect(locations ...client.Location) error {
	if c.remotes == nil {
		c.remotes = map[string]*remote{}
	}
	for _, at := range locations {
		if c.remotes[at.Remote] != nil {
			continue
		}
		store, err := c.Stores.Store(at.Remote)
		if err != nil {
			return &client.Error{Kind: ErrNoStore, Err: err}
		}
		if c.ReadOnly {
			store = policy.Wrap(store, policy.ReadOnly)
		}
		around := policy.None
		if !at.IsLocal() {
			around = c.timeCall
		}
		once := limit.Traffic{Throttle: c.Throttle, Moved: c.moved}.Around(policy.Wrap(store, around))
		if at.InArchive() { // it pays a toll instead
			once = policy.Wrap(store, policy.None)
		}
		retried := policy.Wrap(once, func(ctx context.Context, _ policy.Call, do func() error) error { return c.Try(ctx, do, at) })
		c.remotes[at.Remote] = &remote{once: once, retried: retried, trees: prefetch.New(retried), local: at.IsLocal()}
	}
	return nil
}

func (c *Caller) moved(bytes int64) {
	c.Watcher.Moved(bytes)
	c.Link.Moved(bytes)
}

// timeCall is the policy that tells the Link about the round trip.
func (c *Caller) timeCall(_ context.Context, call policy.Call, do func() error) error {
	began := time.Now()
	err := do()
	if slices.Contains([]string{"Stat", "List", "Open", "Get", "Put", "Begin", "Remove"}, call.Method) && Ignore(err, client.ErrNotFound) == nil {
		c.Link.Answered(time.Since(began))
	}
	return err
}

// On returns the Store of a location. Its calls are retried.
func (c *Caller) On(at client.Location) policy.Store { return c.remotes[at.Remote].retried }

// Once is On without the retries, for calls that [Caller.Try] repeats together.
func (c *Caller) Once(at client.Location) policy.Store { return c.remotes[at.Remote].once }

// Stat describes a location.
func (c *Caller) Stat(ctx context.Context, at client.Location) (client.Entry, error) {
	return c.On(at).Stat(ctx, at.Path)
}

// Existing returns nil if nothing is there, or if the login may only upload.
func (c *Caller) Existing(ctx context.Context, at client.Location) (*client.Entry, error) {
	entry, err := c.Stat(ctx, at)
	if err != nil {
		return nil, Ignore(err, client.ErrNotFound, client.ErrUnsupported)
	}
	return &entry, nil
}

// Entries lists a folder.
func (c *Caller) Entries(ctx context.Context, dir client.Location) iter.Seq2[client.Entry, error] {
	return client.Entries(ctx, c.On(dir), dir.Path)
}

// Tree is for listing each folder of a tree once, from the top down. That costs
// one flat listing where the Store has them.
func (c *Caller) Tree(dir client.Location) *prefetch.Lister { return c.remotes[dir.Remote].trees }

// Has reports whether the location's Store has an optional interface.
func Has[Extra any](c *Caller, at client.Location) bool {
	_, has := client.As[Extra](c.Once(at))
	return has
}

// Facts returns those of the location's Store.
func (c *Caller) Facts(at client.Location) client.Facts { return client.FactsOf(c.Once(at)) }

// Guard runs the body of a goroutine. A panic ends the run instead of the
// process, which would leave the terminal in disorder.
func (c *Caller) Guard(body func()) {
	defer func() {
		if cause := recover(); cause != nil {
			c.Abandon(fmt.Errorf("internal error, please report it: %v", cause))
		}
	}()
	body()
}

// Ignore returns nil for an error of one of those kinds.
func Ignore(err error, kinds ...error) error {
	if IsAny(err, kinds...) {
		return nil
	}
	return err
}

// IsAny is [errors.Is] for several kinds.
func IsAny(err error, kinds ...error) bool {
	return slices.ContainsFunc(kinds, func(kind error) bool { return errors.Is(err, kind) })
}
