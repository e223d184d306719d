package server_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"ferry/client"
	"ferry/client/origin"
	"ferry/internal/policy/retry"
	"ferry/internal/test/memstore"
	"ferry/internal/test/storetest"
)

// TestManyClientsLoseNothing runs for a minute with FERRY_TEST_ALL=1.
func TestManyClientsLoseNothing(t *testing.T) {
	t.Run("disk", func(t *testing.T) { manyClients(start(t)) })
	t.Run("memory", func(t *testing.T) { manyClients(startGateway(t, inMemory(t, memstore.Quirks{}), "/served")) })
}

func manyClients(server *site) {
	const clients = 64
	t := server.T
	duration := 2 * time.Second
	if os.Getenv("FERRY_TEST_ALL") == "1" {
		duration = time.Minute
	}
	storetest.Write(t, server.NewStore(t, server.URL), "/shared", sealed(1))
	var group errgroup.Group
	var steps atomic.Int64
	workers, end := make([]*worker, clients), time.Now().Add(duration)
	for i := range workers {
		w := &worker{server.NewStore(t, server.URL).(*origin.Store), fmt.Sprint("/client-", i), map[string][]byte{}}
		workers[i] = w
		group.Go(func() (err error) {
			for err = w.store.Mkdir(t.Context(), w.dir); err == nil && time.Now().Before(end); steps.Add(1) {
				err = w.step(t.Context())
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		t.Fatal(err)
	}
	for _, w := range workers {
		found := map[string][]byte{}
		store, dir := server.behind(w.dir)
		for entry, err := range client.Entries(t.Context(), store, dir) {
			server.must(err)
			found[w.dir+"/"+entry.Name] = storetest.Read(t, store, dir+"/"+entry.Name)
		}
		if !maps.EqualFunc(found, w.files, bytes.Equal) {
			t.Errorf("%s holds %q, which differ from the acknowledged %q", w.dir, slices.Sorted(maps.Keys(found)), slices.Sorted(maps.Keys(w.files)))
		}
	}
	t.Logf("%d operations in %v", steps.Load(), duration)
}

// sealed returns random content that ends with its own checksum.
func sealed(size int) []byte {
	data := storetest.Random(size)
	seal := sha256.Sum256(data)
	return append(data, seal[:]...)
}

// worker has a folder to itself, and knows what it should hold.
type worker struct {
	store *origin.Store
	dir   string
	files map[string][]byte
}

func (w *worker) step(ctx context.Context) (err error) {
	name, other := fmt.Sprint(w.dir, "/", rand.IntN(8)), fmt.Sprint(w.dir, "/", rand.IntN(8))
	data := sealed(rand.IntN(200_000))
	src := client.Bytes(data, storetest.ModTime)
	src.Replace = true
	switch choice := rand.IntN(8); {
	case choice == 0:
		_, err = w.store.Put(ctx, "/shared", src)
	case choice == 1:
		err = w.readWhole(ctx, "/shared")
	case choice == 2:
		w.files[name], err = data, w.putInPieces(ctx, name, data)
	case choice == 3 || w.files[name] == nil:
		w.files[name] = data
		_, err = w.store.Put(ctx, name, src)
	case choice == 4:
		delete(w.files, name)
		err = w.store.Remove(ctx, name)
	case choice == 5 && w.files[other] == nil:
		w.files[other], err = w.files[name], w.store.Rename(ctx, name, other)
		delete(w.files, name)
	case choice == 6:
		w.files[other] = w.files[name]
		for err = client.ErrBusy; errors.Is(err, client.ErrBusy) && retry.Sleep(ctx, time.Millisecond) == nil; { // the queue of copies has a bound
			_, err = w.store.Copy(ctx, name, other, client.Entry{})
		}
	default:
		var entry client.Entry
		if entry, err = w.store.Stat(ctx, name); err == nil && entry.SHA256 != sum(string(w.files[name])) {
			err = fmt.Errorf("%s has the wrong checksum", name)
		}
	}
	return err
}

func (w *worker) readWhole(ctx context.Context, name string) error {
	body, err := w.store.Open(ctx, name, 0, client.ToEnd)
	if err != nil {
		return err
	}
	defer body.Close()
	data, err := io.ReadAll(body)
	split := max(len(data)-sha256.Size, 0)
	if seal := sha256.Sum256(data[:split]); err == nil && !bytes.Equal(seal[:], data[split:]) {
		return fmt.Errorf("read %d bytes of %s that no one wrote as a whole", len(data), name)
	}
	return err
}

func (w *worker) putInPieces(ctx context.Context, name string, data []byte) error {
	file := client.Manifest{Size: int64(len(data)), PieceSize: 64 << 10, SHA256: sum(string(data))}
	id, err := w.store.Begin(ctx, name, file)
	if err != nil {
		return err
	}
	var senders errgroup.Group
	for chunk := range slices.Chunk(data, int(file.PieceSize)) {
		src, number := client.Bytes(chunk, time.Time{}), len(file.Pieces)+1
		file.Pieces = append(file.Pieces, client.Piece{Number: number, Size: src.Size, Sum: src.SHA256})
		for range 1 + rand.IntN(2) { // some race with their own repeat
			senders.Go(func() error { return w.store.PutPiece(ctx, id, number, src) })
		}
	}
	if err = senders.Wait(); err == nil {
		_, err = w.store.Finish(ctx, id, file)
	}
	return err
}
