package policy_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"testing"
	"testing/iotest"
	"time"

	"ferry/client"
	"ferry/client/local"
	"ferry/internal/policy"
	"ferry/internal/test/faults"
	"ferry/internal/test/memstore"
	"ferry/internal/test/storetest"
)

func TestAWrappedStorePassesTheSuite(t *testing.T) {
	storetest.Run(t, policy.Wrap(policy.Wrap(memstore.New(memstore.Quirks{}), policy.None), policy.None), "/suite")
}

func TestAWrapperHasOnlyTheExtrasOfItsStore(t *testing.T) {
	wrapped := policy.Wrap(memstore.New(memstore.Quirks{NoRename: true}), policy.None)
	_, renames := client.As[client.Renamer](wrapped)
	_, copies := client.As[client.Copier](wrapped)
	if err := wrapped.Rename(t.Context(), "/a", "/b"); renames || !copies || !errors.Is(err, client.ErrUnsupported) {
		t.Errorf("it renames: %v, copies: %v, and Rename gives %v", renames, copies, err)
	}
}

func TestReadOnlyRefusesEveryChange(t *testing.T) {
	ctx, dir, id := t.Context(), client.LocalPath(t.TempDir()).Path, client.UploadID{Path: "/f"}
	inMemory, src := memstore.New(memstore.Quirks{}), client.Bytes(nil, time.Now())
	storetest.Write(t, inMemory, "/f", []byte("kept"))
	mem, disk := policy.Wrap(inMemory, policy.ReadOnly), policy.Wrap(local.New(), policy.ReadOnly)
	for method, err := range map[string]error{
		"Put": errorOf(mem.Put(ctx, "/g", src)), "Mkdir": mem.Mkdir(ctx, "/g"), "Remove": mem.Remove(ctx, "/f"),
		"Rename": mem.Rename(ctx, "/f", "/g"), "Copy": errorOf(mem.Copy(ctx, "/f", "/g", client.Entry{})),
		"SetModTime": mem.SetModTime(ctx, "/f", time.Now()), "Begin": errorOf(mem.Begin(ctx, "/g", client.Manifest{})),
		"PutPiece": mem.PutPiece(ctx, id, 1, src), "Finish": errorOf(mem.Finish(ctx, id, client.Manifest{})),
		"Abort": mem.Abort(ctx, id), "Complete": mem.Complete(ctx, id), "Restart": mem.Restart(ctx, id),
		"Draft": errorOf(disk.Draft(ctx, dir+"/g", "id", 0)), "DiscardDraft": disk.DiscardDraft(ctx, dir+"/g", "id"),
		"MakeLink": disk.MakeLink(ctx, dir+"/g", "f", false), "SetMode": disk.SetMode(ctx, dir, 0o700),
	} {
		if !errors.Is(err, policy.ErrReadOnly) {
			t.Errorf("%s gives %v", method, err)
		}
	}
	page, err := mem.List(ctx, "/", "")
	if err != nil || len(page.Entries) != 1 || !page.Entries[0].ModTime.Equal(storetest.ModTime) || string(storetest.Read(t, mem, "/f")) != "kept" {
		t.Errorf("it now lists %+v (%v)", page, err)
	}
}

func errorOf[T any](_ T, err error) error { return err }

// breaking drops the connection after seven bytes of every file that it opens.
type breaking struct{ client.Store }

func (b breaking) Open(ctx context.Context, path string, offset, length int64) (io.ReadCloser, error) {
	body, err := b.Store.Open(ctx, path, offset, length)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	data, err := io.ReadAll(body)
	if len(data) <= 7 {
		return io.NopCloser(bytes.NewReader(data)), err
	}
	return io.NopCloser(io.MultiReader(bytes.NewReader(data[:7]), iotest.ErrReader(faults.ErrDropped))), err
}

func TestARepeatedReadGoesOnWhereItBroke(t *testing.T) {
	inner, data := breaking{memstore.New(memstore.Quirks{})}, storetest.Random(100)
	storetest.Write(t, inner, "/f", data)
	twice := func(_ context.Context, _ policy.Call, do func() error) error {
		if err := do(); !errors.Is(err, client.ErrTemporary) {
			return err
		}
		return do()
	}
	for _, c := range []struct {
		around         policy.Around
		offset, length int64
		want           []byte
		err            error
	}{
		{twice, 0, client.ToEnd, data, nil},
		{twice, 10, 30, data[10:40], nil},
		{twice, 80, 50, data[80:], nil},
		{policy.None, 0, client.ToEnd, data[:7], client.ErrTemporary},
	} {
		body, err := policy.Wrap(inner, c.around).Open(t.Context(), "/f", c.offset, c.length)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := io.ReadAll(body); !bytes.Equal(got, c.want) || !errors.Is(errors.Join(err, body.Close()), c.err) {
			t.Errorf("Open(%d, %d) read %d bytes and %v, want %d bytes and %v", c.offset, c.length, len(got), err, len(c.want), c.err)
		}
	}
}
