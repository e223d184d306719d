// Package rclone is a [client.Store] for anything that the user's rclone
// reaches. It runs that program, and drives it through its remote control.
package rclone

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"ferry/client"
	"ferry/client/rclone/internal/rc"
)

// What reaches rclone at once. Consumer drives throttle an account that asks
// for more, and each upload takes a buffer of rclone's.
const (
	maxCalls   = 16
	maxUploads = 8
)

// Config describes a remote of rclone's.
type Config struct {
	// Remote is anything that rclone takes, such as "gdrive:" or "dav:photos".
	Remote string
	// File is rclone's config file. If it is "", rclone finds its own.
	File string
	// Password is called if that file is encrypted, and rclone's own variables do not unlock it.
	Password func(context.Context) (string, error)
	// Refused, if set, is called when that password was wrong.
	Refused func()
	// StateDir keeps notes of unfinished uploads, so that what a crash leaves
	// on the remote is removed later. If it is "", none are kept.
	StateDir string
}

// Store is one remote. It must be closed, which ends its rclone.
type Store struct {
	rclone         *rc.Client
	remote         string
	calls, uploads *semaphore.Weighted
	known          atomic.Pointer[traits]
	forgot         atomic.Pointer[time.Time] // see forgetFolders
	takesRanges    atomic.Bool
	notes          *notes

	rewrites sync.Map // by path, a rewrite
	kept     sync.Map // the top folders that this Store has put a keeper in
}

// New does no I/O: rclone starts with the first call.
func New(config Config) (*Store, error) {
	if config.Remote == "" {
		return nil, errors.New(`it needs one of rclone's remotes, such as remote = "gdrive:"`)
	}
	return &Store{
		rclone:  rc.New(rc.Config{Remote: config.Remote, File: config.File, Password: config.Password, Refused: config.Refused}),
		remote:  config.Remote,
		calls:   semaphore.NewWeighted(maxCalls),
		uploads: semaphore.NewWeighted(maxUploads),
		notes:   newNotes(config),
	}, nil
}

// Close ends rclone.
func (s *Store) Close() error {
	s.rclone.Close()
	return s.notes.close()
}

// Facts implements [client.FactTeller]. Until the first call they are a disk's,
// which only costs requests.
func (s *Store) Facts() client.Facts {
	t := s.known.Load()
	return client.Facts{ImpliesFolders: t != nil && !t.Features.CanHaveEmptyDirectories}
}

// Ping implements [client.Pinger].
func (s *Store) Ping(ctx context.Context) (steps []string, err error) {
	var about struct{ Version string }
	if err := s.call(ctx, "core/version", rc.Params{}, &about); err != nil {
		return nil, err
	}
	steps = []string{"started rclone " + about.Version}
	t, err := s.traits(ctx)
	if err != nil {
		return steps, err
	}
	page, err := s.List(ctx, "/", "")
	switch {
	case errors.Is(err, client.ErrNotFound):
		steps = append(steps, "reached the remote, whose top folder does not exist yet")
	case err != nil:
		return steps, err
	default:
		steps = append(steps, fmt.Sprintf("listed the top folder (%d in it)", len(page.Entries)))
	}
	if t.hash == "" {
		return append(steps, "it has no checksum, so each upload is read back"), nil
	}
	return append(steps, "uploads are checked by "+t.hash), nil
}

func (s *Store) call(ctx context.Context, method string, params rc.Params, reply any) error {
	if err := s.calls.Acquire(ctx, 1); err != nil {
		return err
	}
	defer s.calls.Release(1)
	return s.rclone.Call(ctx, method, params, reply)
}

// callOn calls a method that takes one path, with any further arguments.
func (s *Store) callOn(ctx context.Context, method, path string, params rc.Params, reply any) (err error) {
	params["fs"] = rc.Root
	if params["remote"], err = encodePath(path); err != nil {
		return err
	}
	return s.call(ctx, method, params, reply)
}

// describe names the Store call that has failed, if one has.
func describe(err *error, op, path string) {
	failure, ours := (*err).(*client.Error) //nolint:errorlint // one that is wrapped has its own description
	if ours && failure.Op == "" {
		named := *failure
		named.Op, named.Path = op, path
		*err = &named
	}
}

func ignore(err, kind error) error {
	if errors.Is(err, kind) {
		return nil
	}
	return err
}
