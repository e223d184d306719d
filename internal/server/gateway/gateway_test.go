package gateway

import (
	"errors"
	"io"
	"log/slog"
	"testing"
	"time"

	"ferry/client"
	"ferry/internal/server/background"
	"ferry/internal/server/state"
	"ferry/internal/server/volume"
	"ferry/internal/test/memstore"
	"ferry/internal/test/storetest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// serve returns a gateway with the file "/file".
func serve(t *testing.T) (*Gateway, volume.Files) {
	st, err := state.Open(t.TempDir())
	must(t, err)
	g := New(Options{
		Store: memstore.New(memstore.Quirks{}), Root: "/", Spool: &volume.Spool{State: st}, Tasks: background.NewGroup(),
		Log: slog.New(slog.DiscardHandler), Patience: time.Minute,
	})
	t.Cleanup(func() { must(t, st.Close()) })
	storetest.Write(t, g.Store, "/file", []byte("content"))
	return g, g.Scope("/")
}

// A script moves a file by queueing a copy and deleting the source at once.
func TestAFileStaysWhileItIsCopied(t *testing.T) {
	g, files := serve(t)
	f, err := files.Open(t.Context(), "/file", volume.Use{Copy: true})
	must(t, err)
	g.Patience = 10 * time.Millisecond
	for _, err := range []error{files.RemoveFile(t.Context(), "/file"), files.Rename(t.Context(), "/file", "/other")} {
		if !errors.Is(err, volume.ErrUnavailable) {
			t.Errorf("got %v", err)
		}
	}
	g.Patience = time.Minute
	must(t, errors.Join(f.Close(), files.RemoveFile(t.Context(), "/file")))
}

func TestAReadNeverMixesTwoVersions(t *testing.T) {
	g, files := serve(t)
	f, err := files.Open(t.Context(), "/file", volume.Use{Length: 3})
	must(t, err)
	defer f.Close()
	src := client.Bytes([]byte("CONTENT"), storetest.ModTime)
	src.Replace = true
	_, err = g.Store.Put(t.Context(), "/file", src)
	must(t, err)
	if got, err := io.ReadAll(f); string(got) != "con" || !errors.Is(err, errChanged) {
		t.Errorf("read %q, and then %v", got, err)
	}
}
