package sftp

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"testing"

	"ferry/client"
	"ferry/internal/test/sshtest"
	"ferry/internal/test/storetest"
)

func TestShortReadsLeaveNoGap(t *testing.T) {
	server, data := sshtest.Start(t, sshtest.Options{}), storetest.Random(3<<20)
	store, err := New(Config{URL: "sftp://box/~", Command: server.Command()})
	if err != nil || os.WriteFile(filepath.Join(server.Home, "file"), data, 0o644) != nil {
		t.Fatal(err)
	}
	defer store.Close()
	r, err := store.open(t.Context(), "/file", 0, client.ToEnd, true)
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	r.block = 400 << 10 // OpenSSH sends 255 KiB at most
	if got, err := io.ReadAll(r); err != nil || !bytes.Equal(got, data) || r.block == 400<<10 {
		t.Errorf("read %d bytes in blocks of %d, %v", len(got), r.block, err)
	}
}
