package sftp_test

import (
	"context"
	"os"
	"testing"

	"ferry/client/sftp"
	"ferry/internal/test/sshtest"
	"ferry/internal/test/storetest"
)

func TestMain(m *testing.M) {
	sftp.AskPass()
	os.Exit(m.Run())
}

// open returns the server's account, with the home folder as its top.
func open(t *testing.T, server *sshtest.Server, ask asker) *sftp.Store {
	t.Helper()
	store, err := sftp.New(sftp.Config{URL: "sftp://" + sshtest.Host + "/~", Command: server.Command(), Ask: ask, StateDir: t.TempDir()})
	must(t, err)
	t.Cleanup(func() { must(t, store.Close()) })
	return store
}

type asker = func(ctx context.Context, question string, secret bool) (string, error)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

var servers = map[string]sshtest.Options{
	"OpenSSH":       {},
	"jailed":        {Jailed: true},
	"strict":        {Server: "MaxSessions 1\nMaxStartups 1"},
	"no extensions": {Subsystem: "exec $sftp -P posix-rename,fsync,statvfs,limits"},
	"ProFTPD":       {ProFTPD: true},
}

func onEachServer(t *testing.T, test func(*testing.T, *sshtest.Server, *sftp.Store)) {
	for name, opts := range servers {
		t.Run(name, func(t *testing.T) {
			server := sshtest.Start(t, opts)
			test(t, server, open(t, server, nil))
		})
	}
}

func TestStore(t *testing.T) {
	onEachServer(t, func(t *testing.T, _ *sshtest.Server, store *sftp.Store) { storetest.Run(t, store, "/suite") })
}
