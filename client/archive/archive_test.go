package archive

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"ferry/client"
	"ferry/internal/policy"
	"ferry/internal/test/memstore"
	"ferry/internal/test/storetest"
)

func open(t *testing.T, name string, content []byte, around policy.Around) (archive, outer client.Store) {
	outer = memstore.New(memstore.Quirks{})
	storetest.Write(t, outer, name, content)
	archive, err := New(memstore.Remotes{"m": policy.Wrap(outer, around)}, client.Location{Remote: "m", Path: name})
	if err != nil {
		t.Fatal(err)
	}
	return archive, outer
}

func zipOf(name, content string) []byte {
	var all bytes.Buffer
	w := zip.NewWriter(&all)
	file, _ := w.Create(name)
	_, _ = io.WriteString(file, content)
	_ = w.Close()
	return all.Bytes()
}

func TestRowsAppearWhileATarIsRead(t *testing.T) {
	const files = 20
	var all bytes.Buffer
	compressor := gzip.NewWriter(&all)
	w := tar.NewWriter(compressor)
	for i := range files {
		_ = w.WriteHeader(&tar.Header{Name: fmt.Sprint(i), Size: leastBlock})
		_, _ = w.Write(storetest.Random(leastBlock))
	}
	_, _ = w.Close(), compressor.Close()
	store, _ := open(t, "/a.tgz", all.Bytes(), func(_ context.Context, call policy.Call, do func() error) error {
		if call.Method == "Open" {
			time.Sleep(pageTime)
		}
		return do()
	})
	pages, rows := 0, 0
	for page, err := range client.Pages(t.Context(), store, "/") {
		if err != nil {
			t.Fatal(err)
		}
		pages, rows = pages+min(len(page), 1), rows+len(page)
	}
	if pages < 2 || rows != files {
		t.Errorf("%d rows came in %d pages", rows, pages)
	}
}

func TestNoDamageToAZipGivesWrongContent(t *testing.T) {
	content := strings.Repeat("content ", 20)
	whole, refused := zipOf("f", content), 0
	for i := range whole {
		damaged := bytes.Clone(whole)
		damaged[i] ^= 0x55
		store, _ := open(t, "/a.zip", damaged, policy.None)
		var got []byte
		body, err := store.Open(t.Context(), "/f", 0, client.ToEnd)
		if err == nil {
			got, err = io.ReadAll(body)
			_ = body.Close()
		}
		if err != nil {
			refused++
		} else if string(got) != content {
			t.Errorf("damage to byte %d gives %q", i, got)
		}
	}
	if refused == 0 || refused == len(whole) {
		t.Errorf("%d of %d were refused", refused, len(whole))
	}
}

func TestAReplacedArchiveIsReadAnew(t *testing.T) {
	store, outer := open(t, "/a.zip", nil, policy.None)
	for _, name := range []string{"first", "second"} {
		src := client.Bytes(zipOf(name, ""), time.Now())
		src.Replace = true
		if _, err := outer.Put(t.Context(), "/a.zip", src); err != nil {
			t.Fatal(err)
		}
		if page, err := store.List(t.Context(), "/", ""); err != nil || len(page.Entries) != 1 || page.Entries[0].Name != name {
			t.Errorf("it lists %v, %v; want %s", page.Entries, err, name)
		}
	}
}
