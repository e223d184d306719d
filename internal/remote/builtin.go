package remote

import (
	"context"
	"crypto/rand"
	"errors"
	"net"
	"os"
	"path/filepath"
	"time"

	"github.com/adrg/xdg"

	"ferry/client"
	"ferry/client/origin"
	"ferry/config"
	"ferry/internal/server"
)

// An interrupted upload should still be there after a few days away.
const builtinUploadExpiry = 7 * 24 * time.Hour

// builtinStore is a Store with a server of its own. Each process runs one, and
// they share the folders.
type builtinStore struct {
	*origin.Store
	server *server.Server
}

func openBuiltin(*Login) (client.Store, error) {
	dataDir := filepath.Join(xdg.DataHome, "ferry")
	user := server.User{Name: config.Builtin, Password: rand.Text()}
	opts := server.Options{
		Dir: filepath.Join(dataDir, "files"), StateDir: filepath.Join(dataDir, "state"),
		Users: []server.User{user}, UploadExpiry: builtinUploadExpiry, NoLockout: true,
	}
	if err := os.MkdirAll(opts.Dir, 0o700); err != nil {
		return nil, err
	}
	// A loopback address never goes through a proxy.
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	api, err := origin.New(origin.Config{URL: "http://" + listener.Addr().String(), Username: user.Name, Password: origin.Secret(user.Password)})
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	running, err := server.New(opts)
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	go func() { _ = running.Serve(listener) }() // if it fails, calls say that they cannot reach it
	return builtinStore{origin.NewStore(api), running}, nil
}

// Close does not wait for requests, since their only caller is leaving.
func (b builtinStore) Close() error {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return errors.Join(b.Store.Close(), b.server.Shutdown(ctx))
}
