// Package server is an Origin Storage server over a folder of plain files, on
// the disk or on a remote. It is behind both "builtin:" and "ferry serve".
//
// This package speaks the protocol. The packages below it keep the files, the
// multipart uploads and the logins, and know nothing of return codes.
package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"ferry/client"
	"ferry/internal/server/auth"
	"ferry/internal/server/background"
	"ferry/internal/server/recent"
	"ferry/internal/server/state"
	"ferry/internal/server/uploads"
	"ferry/internal/server/volume"
)

// The defaults of [Options].
const (
	DefaultUploadExpiry = 24 * time.Hour
	DefaultIdleTimeout  = 2 * time.Minute
	DefaultStateLimit   = 50 << 30
)

const (
	maxHeaderBytes = 64 << 10
	headerTimeout  = 20 * time.Second
	sweepEvery     = time.Minute
	// The vendor's SDK waits for 30 seconds, and should hear "try again" first.
	defaultStorePatience = 20 * time.Second
)

// User is an account.
type User = auth.User

// Options configure a Server. Only Dir and Users are needed.
type Options struct {
	Dir   string // an existing folder
	Users []User
	// StateDir is by default a hidden folder in Dir. It must be the server's
	// alone, since what the server does not know there is swept away.
	StateDir string

	// With a Store, the server is a gateway: Dir is a path in that Store, Remote
	// is its name, and StateDir is needed.
	Store         client.Store
	Remote        string
	StateLimit    int64         // bytes of unfinished uploads that a gateway keeps
	StorePatience time.Duration // with a call that moves no content

	// Secret signs download links, in place of the one in the state folder.
	Secret string

	FetchHosts    []string // that fetchFileHTTP may read from
	RedirectHosts []string // that a browser upload may be sent on to

	Certificate  *tls.Certificate
	UploadExpiry time.Duration // since an upload's last piece
	IdleTimeout  time.Duration // of a connection, and within a request
	Log          *slog.Logger

	// NoLockout never blocks an address. It is for a password too random to
	// guess, where blocking would only let a neighbour lock the owner out.
	NoLockout bool
}

// Server is an [http.Handler], that can also listen by itself.
type Server struct {
	opts      Options
	state     *state.State
	spool     *volume.Spool
	volume    volume.Volume
	bookmarks recent.Map[bookmarkKey, bookmark]
	uploads   *uploads.Manager
	keys      auth.Keys
	sessions  auth.Sessions
	lockout   *auth.Lockout
	fetches   chan struct{} // one element for each copy under way
	tasks     *background.Group
	http      *http.Server

	rootsMissing bool // the store was away at the start
}

// New returns a Server, which the caller must shut down.
func New(opts Options) (*Server, error) {
	users, err := checkUsers(opts.Users)
	if err != nil {
		return nil, err
	}
	if err := opts.complete(); err != nil {
		return nil, err
	}
	s := &Server{opts: opts, tasks: background.NewGroup(), fetches: make(chan struct{}, maxFetches)}
	if s.state, err = state.Open(opts.StateDir); err != nil {
		return nil, fmt.Errorf("make the state folder: %w", err)
	}
	if opts.Secret != "" {
		s.state.SetSecret(opts.Secret)
	}
	s.keys, s.bookmarks.Budget = auth.Keys{Users: users, State: s.state}, bookmarkBytes
	if err := s.openVolume(); err != nil {
		s.tasks.Stop()
		_ = s.state.Close()
		return nil, err
	}
	s.uploads = uploads.NewManager(s.spool, s.volume, s.tasks)
	if !opts.NoLockout {
		s.lockout = new(auth.Lockout)
	}
	s.http = &http.Server{
		Handler:           s,
		MaxHeaderBytes:    maxHeaderBytes,
		ReadHeaderTimeout: min(headerTimeout, opts.IdleTimeout),
		IdleTimeout:       opts.IdleTimeout,
		ErrorLog:          slog.NewLogLogger(opts.Log.Handler(), slog.LevelWarn),
	}
	s.tasks.Go(s.sweep)
	return s, nil
}

func (o *Options) complete() (err error) {
	if o.Store != nil {
		if o.StateLimit = cmp.Or(o.StateLimit, DefaultStateLimit); o.StateDir == "" {
			return errors.New("a remote needs a state folder on this machine")
		}
	} else if info, err := os.Stat(o.Dir); err != nil {
		return err
	} else if !info.IsDir() {
		return fmt.Errorf("%s is not a folder", o.Dir)
	}
	o.UploadExpiry = cmp.Or(o.UploadExpiry, DefaultUploadExpiry)
	o.IdleTimeout = cmp.Or(o.IdleTimeout, DefaultIdleTimeout)
	o.StorePatience = cmp.Or(o.StorePatience, defaultStorePatience)
	o.Log = cmp.Or(o.Log, slog.New(slog.DiscardHandler))
	o.StateDir, err = filepath.Abs(cmp.Or(o.StateDir, filepath.Join(o.Dir, volume.StateName)))
	return err
}

func checkUsers(list []User) (auth.Users, error) {
	users := auth.Users{}
	for _, user := range list {
		root, err := volume.Clean(user.Root)
		name, nameErr := volume.Clean(user.Name)
		switch _, repeated := users[user.Name]; {
		case user.Name == "" || nameErr != nil || name[1:] != user.Name || strings.Contains(user.Name, "/"):
			return nil, fmt.Errorf("%q cannot be a user name, because it cannot be part of a path", user.Name)
		case repeated:
			return nil, fmt.Errorf("user %q is defined twice", user.Name)
		case user.Password == "":
			return nil, fmt.Errorf("user %q has no password", user.Name)
		case err != nil:
			return nil, fmt.Errorf("user %q: the root must be inside the served folder: %w", user.Name, err)
		}
		user.Root = root
		users[user.Name] = user
	}
	return users, nil
}

// CheckState finds out now, and not at the first upload, whether the state
// folder can be used. A full disk passes, so that users can make room.
func (s *Server) CheckState() error {
	if err := s.state.Check(); !errors.Is(volume.Classify(err), volume.ErrFull) {
		return err
	}
	return nil
}

// Serve answers requests until [Server.Shutdown], and then returns nil.
func (s *Server) Serve(listener net.Listener) error {
	if cert := s.opts.Certificate; cert != nil {
		listener = tls.NewListener(listener, &tls.Config{Certificates: []tls.Certificate{*cert}, MinVersion: tls.VersionTLS12})
	}
	if err := s.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// Shutdown lets requests and copies finish until ctx ends, and then cuts them
// off. A join that is cut off goes on in the next server on the folder.
func (s *Server) Shutdown(ctx context.Context) error {
	if s.http.Shutdown(ctx) != nil {
		_ = s.http.Close()
	}
	for range maxFetches {
		select {
		case s.fetches <- struct{}{}:
		case <-ctx.Done():
		}
	}
	s.tasks.Stop()
	return errors.Join(s.state.Close(), s.volume.Close())
}

// EndSessions makes every token invalid.
func (s *Server) EndSessions() { s.sessions.EndIf(func(auth.Session) bool { return true }) }

func (s *Server) sweep(ctx context.Context) error {
	for ticks := time.Tick(min(sweepEvery, s.opts.UploadExpiry)); ; {
		err := s.state.SweepScratch()
		if now := time.Now(); s.state.Exists() {
			err = errors.Join(err, s.uploads.Sweep(now, s.opts.UploadExpiry), s.keys.Sweep(now))
		}
		if s.rootsMissing {
			s.rootsMissing = s.makeRoots(ctx) != nil
		}
		if err = errors.Join(err, s.volume.Sweep(ctx, time.Now().Add(-s.opts.UploadExpiry))); err != nil && ctx.Err() == nil {
			s.opts.Log.Error("sweep", "error", err)
		}
		s.sessions.EndIf(func(auth.Session) bool { return false }) // drops the expired
		select {
		case <-ticks:
		case <-ctx.Done():
			return nil
		}
	}
}

func (s *Server) files(grant auth.Grant) volume.Files { return s.volume.Scope(grant.Root()) }
