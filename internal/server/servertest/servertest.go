// Package servertest runs the real server inside a test.
package servertest

import (
	"context"
	"crypto/rand"
	"net"
	"testing"

	"ferry/client"
	"ferry/client/origin"
	"ferry/internal/server"
)

// Server is a server on loopback that stops when the test ends.
type Server struct {
	URL      string
	Dir      string // the plain files, and nothing else
	Username string
	Password string

	server *server.Server
}

// Start starts a Server with one user, after applying any changes to its options.
func Start(t testing.TB, changes ...func(*server.Options)) *Server {
	t.Helper()
	user := server.User{Name: "alice", Password: rand.Text()}
	opts := server.Options{Dir: t.TempDir(), StateDir: t.TempDir(), Users: []server.User{user}}
	for _, change := range changes {
		change(&opts)
	}
	running, err := server.New(opts)
	if err != nil {
		t.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	served := make(chan error, 1)
	go func() { served <- running.Serve(listener) }()
	t.Cleanup(func() {
		ctx, cancel := context.WithCancel(context.Background())
		cancel()
		if err := running.Shutdown(ctx); err != nil {
			t.Error(err)
		}
		if err := <-served; err != nil {
			t.Error(err)
		}
	})
	return &Server{"http://" + listener.Addr().String(), opts.Dir, opts.Users[0].Name, opts.Users[0].Password, running}
}

// ExpireTokens makes every token that has been given out invalid.
func (s *Server) ExpireTokens() { s.server.EndSessions() }

// Config returns the user's settings for reaching the server at url, which is
// s.URL or a proxy in front of it.
func (s *Server) Config(url string) origin.Config {
	return origin.Config{URL: url, Username: s.Username, Password: origin.Secret(s.Password)}
}

// NewStore returns a Store with [Server.Config].
func (s *Server) NewStore(t testing.TB, url string) client.Store {
	t.Helper()
	return origin.NewStore(NewClient(t, s.Config(url)))
}

// NewClient returns a Client that is closed when the test ends.
func NewClient(t testing.TB, config origin.Config) *origin.Client {
	t.Helper()
	api, err := origin.New(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = api.Close() })
	return api
}
