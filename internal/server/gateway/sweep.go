package gateway

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"time"

	"ferry/client"
	"ferry/internal/server/volume"
)

const (
	// Each multipart upload that is open in the store has a record in this part
	// of the state folder, so that its pieces do not stay there if the gateway dies.
	sendingFolder = "sending"
	recordVersion = 1
	// A store may go on with a join whose client has died, and needs the pieces till then.
	longestJoin = time.Hour
)

type record struct {
	Version int    `json:"version"`
	Path    string `json:"path"`
	ID      string `json:"id"`
}

// begun is an upload that is open in the store.
type begun struct {
	client.UploadID
	store  client.Multipart
	record string
}

func (g *Gateway) begin(ctx context.Context, store client.Multipart, full string, file client.Manifest) (begun, error) {
	id, err := ask(ctx, g, func(ctx context.Context) (client.UploadID, error) { return store.Begin(ctx, full, file) })
	if err != nil {
		return begun{}, err
	}
	b := begun{id, store, g.Spool.State.Path(sendingFolder, rand.Text())}
	text, _ := json.Marshal(record{recordVersion, id.Path, id.ID})
	if err = os.MkdirAll(filepath.Dir(b.record), 0o700); err == nil {
		err = os.WriteFile(b.record, text, 0o600)
	}
	if err != nil {
		g.abandon(b)
	}
	return b, volume.Classify(err)
}

func (b begun) touch() { _ = os.Chtimes(b.record, time.Time{}, time.Now()) }

func (b begun) forget() { _ = os.Remove(b.record) }

// abandon aborts an upload without keeping its client waiting. What it cannot, the sweep does.
func (g *Gateway) abandon(b begun) {
	g.Tasks.Go(func(ctx context.Context) error { return g.abort(ctx, b) })
}

func (g *Gateway) abort(ctx context.Context, b begun) error {
	err := g.do(ctx, func(ctx context.Context) error { return b.store.Abort(ctx, b.UploadID) })
	if err == nil {
		b.forget()
	}
	return err
}

// Sweep implements [volume.Volume].
func (g *Gateway) Sweep(ctx context.Context, before time.Time) error {
	store, _ := client.As[client.Multipart](g.Store)
	entries, _ := os.ReadDir(g.Spool.State.Path(sendingFolder))
	var failure error
	for _, entry := range entries {
		if info, err := entry.Info(); err != nil || store == nil || info.ModTime().After(before) || time.Since(info.ModTime()) < longestJoin {
			continue
		}
		b := begun{store: store, record: g.Spool.State.Path(sendingFolder, entry.Name())}
		var r record
		if text, err := os.ReadFile(b.record); err == nil && json.Unmarshal(text, &r) != nil {
			b.forget() // cut short, so it names nothing
		} else if b.Path, b.ID = r.Path, r.ID; r.Version == recordVersion {
			if failure = g.abort(ctx, b); errors.Is(failure, volume.ErrUnavailable) {
				break
			}
		}
	}
	return failure
}
