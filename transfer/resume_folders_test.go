package transfer

import (
	"context"
	"testing"

	"ferry/client"
	"ferry/internal/test/memstore"
	"ferry/internal/test/storetest"
)

// vanishing is an object store: a folder goes with its last file.
type vanishing struct {
	client.Store
	gone chan struct{}
}

func (vanishing) Facts() client.Facts { return client.Facts{ImpliesFolders: true} }

// Remove is never answered.
func (v vanishing) Remove(ctx context.Context, path string) error {
	for _, at := range []string{path, "/bucket/d"} {
		if err := v.Store.Remove(ctx, at); err != nil {
			return err
		}
	}
	close(v.gone)
	<-ctx.Done()
	return ctx.Err()
}

func TestAResumedMoveWhoseFolderWentWithItsLastFile(t *testing.T) {
	w, store := newWorld(t), vanishing{memstore.New(memstore.Quirks{}), make(chan struct{})}
	w.stores["m"] = store
	storetest.Write(t, store, "/bucket/d/f", []byte("content"))
	w.write(".", tree{"to/": ""})
	req := w.request(Move, Ask, "m:/bucket/d", "to")
	w.submit(req)
	w.reach(store.gone)
	w.restart()
	w.succeeds(req)
	w.want("to", tree{"d/f": "content"})
	w.wantNoLeftovers()
	w.fails(req, client.ErrNotFound) // a new job has moved nothing
}
