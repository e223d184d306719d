package server

import (
	"context"
	"errors"
	"fmt"

	"ferry/internal/server/disk"
	"ferry/internal/server/gateway"
	"ferry/internal/server/state"
	"ferry/internal/server/uploads"
	"ferry/internal/server/volume"
)

// openVolume changes nothing until the state is known to be usable and ours.
func (s *Server) openVolume() (err error) {
	// To a client these would look like passing failures, to be retried for ever.
	if s.state.Exists() {
		if err := s.state.Check(); errors.Is(err, state.ErrNewer) || errors.Is(err, state.ErrDamaged) {
			return fmt.Errorf("%s: %w", s.opts.StateDir, err)
		}
	}
	s.spool = &volume.Spool{State: s.state, Limit: s.opts.StateLimit, Stored: func() (int64, error) { return uploads.Stored(s.state) }}
	if s.isGateway() {
		return s.openGateway(s.tasks.Context())
	}
	if s.volume, err = disk.Open(s.opts.Dir, s.spool, s.tasks); err != nil {
		return err
	}
	if err = s.state.Bind(s.opts.Dir); err == nil {
		err = s.makeRoots(s.tasks.Context())
	}
	if err != nil {
		_ = s.volume.Close()
	}
	return err
}

func (s *Server) isGateway() bool { return s.opts.Store != nil }

// openGateway refuses a store that has never answered, since its address may be
// wrong. One that has been served before is only away.
func (s *Server) openGateway(ctx context.Context) error {
	remote := gateway.New(gateway.Options{
		Store: s.opts.Store, Root: s.opts.Dir, Spool: s.spool, Tasks: s.tasks, Log: s.opts.Log, Patience: s.opts.StorePatience,
	})
	location, servedBefore := s.opts.Remote+":"+s.opts.Dir, s.state.Bound()
	if s.volume = remote; servedBefore {
		if err := s.state.BindRemote(location); err != nil {
			return err
		}
	}
	err := remote.Reach(ctx)
	if err == nil {
		err = s.makeRoots(ctx)
	}
	if s.rootsMissing = servedBefore && errors.Is(err, volume.ErrUnavailable); s.rootsMissing {
		s.opts.Log.Warn("starting without the store", "error", err)
	} else if err != nil {
		return err
	}
	return s.state.BindRemote(location)
}

func (s *Server) makeRoots(ctx context.Context) error {
	for _, user := range s.keys.Users {
		if err := s.volume.Scope("/").Mkdir(ctx, user.Root, true); err != nil {
			return fmt.Errorf("user %q: the root %s cannot be made a plain folder: %w", user.Name, user.Root, err)
		}
	}
	return nil
}
