package local

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"ferry/client"
)

var _ client.Watcher = (*Store)(nil)

func awaitBatch(t *testing.T, batches <-chan []string, wanted func([]string) bool) {
	t.Helper()
	for deadline := time.After(30 * time.Second); ; {
		select {
		case batch := <-batches:
			if wanted(batch) {
				return
			}
		case <-deadline:
			t.Fatal("the change was not reported")
		}
	}
}

func TestWatch(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "watched")
	if _, err := New().Watch(t.Context(), client.LocalPath(dir).Path); !errors.Is(err, client.ErrNotFound) {
		t.Errorf("watching a missing folder: %v", err)
	}
	if err := os.Mkdir(dir, 0o700); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	batches, err := New().Watch(ctx, client.LocalPath(dir).Path)
	if err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(dir, "new"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	awaitBatch(t, batches, func(names []string) bool { return slices.Equal(names, []string{"new"}) })
	if err := os.RemoveAll(dir); err != nil {
		t.Fatal(err)
	}
	awaitBatch(t, batches, func(names []string) bool { return len(names) == 0 })
	cancel()
	for open := true; open; {
		_, open = <-batches
	}
}

func TestManyChangesBecomeAnEmptyBatch(t *testing.T) {
	var pending changes
	for i := range batchLimit + 1 {
		pending.add(strconv.Itoa(i))
	}
	if batch := pending.batch(); len(batch) != 0 {
		t.Errorf("the batch has %d names", len(batch))
	}
}
