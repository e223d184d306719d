package storetest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"strings"
	"testing/iotest"

	"golang.org/x/sync/errgroup"

	"ferry/client"
)

func testRoundTrip(f folder) {
	for _, size := range []int{0, 1, 300_000} {
		name, data := fmt.Sprint("size-", size), Random(size)
		entry, err := f.store.Put(f.Context(), f.at(name), client.Bytes(data, ModTime))
		f.must(err)
		if entry.Name != name || entry.Size != int64(size) {
			f.Errorf("Put returned %+v, want %q of %d bytes", entry, name, size)
		}
		f.wantFile(name, data)
	}
}

func testRanges(f folder) {
	f.write("digits", []byte("0123456789"))
	for _, c := range []struct {
		offset, length int64
		want           string
	}{{0, 3, "012"}, {4, 2, "45"}, {7, client.ToEnd, "789"}, {8, 50, "89"}, {3, 0, ""}, {10, client.ToEnd, ""}} {
		if got := string(readRange(f, f.store, f.at("digits"), c.offset, c.length)); got != c.want {
			f.Errorf("Open(%d, %d) read %q, want %q", c.offset, c.length, got, c.want)
		}
	}
}

func testOverwrite(f folder) {
	f.write("file", []byte("old"))
	before := f.stat("file")
	f.write("file", []byte("new"))
	f.wantFile("file", []byte("new"))
	if after := f.stat("file"); after.Version == before.Version {
		f.Errorf("the Version stayed %q through an overwrite of the same size and time", after.Version)
	}
}

func testDamagedPut(f folder) {
	f.write("file", []byte("precious"))
	errDisk := errors.New("the source failed")
	for want, body := range map[error]io.Reader{
		client.ErrChecksum: strings.NewReader("dameged"),
		errDisk:            io.MultiReader(strings.NewReader("dam"), iotest.ErrReader(errDisk)),
	} {
		src := client.Bytes([]byte("damaged"), ModTime)
		src.Replace = true
		src.Open = func(context.Context) (io.ReadCloser, error) { return io.NopCloser(body), nil }
		_, err := f.store.Put(f.Context(), f.at("file"), src)
		f.wantErr(err, want)
		f.wantFile("file", []byte("precious"))
	}
	if got := f.list(); len(got) != 1 {
		f.Errorf("failed writes left something behind: %v", got)
	}
}

func testMissing(f folder) {
	f.wantMissing("nothing")
	_, err := f.store.List(f.Context(), f.at("nothing"), "")
	f.wantErr(err, client.ErrNotFound)
	_, err = f.store.Open(f.Context(), f.at("nothing"), 0, client.ToEnd)
	f.wantErr(err, client.ErrNotFound)
	f.wantErr(f.store.Remove(f.Context(), f.at("nothing")), client.ErrNotFound)
}

func testFolders(f folder) {
	if f.lacks(EmptyFolders) {
		f.Skip("the server holds no empty folders")
	}
	ctx := f.Context()
	if client.FactsOf(f.store).ImpliesFolders { // or the parents would go with their child
		f.must(errors.Join(f.store.Mkdir(ctx, f.at("a")), f.store.Mkdir(ctx, f.at("a/b"))))
	}
	f.must(f.store.Mkdir(ctx, f.at("a/b/c")))
	f.must(f.store.Mkdir(ctx, f.at("a/b")))
	f.write("file", nil)
	if got, want := f.list(), (map[string]client.Kind{"a": client.Dir, "file": client.File}); !maps.Equal(got, want) {
		f.Errorf("listed %v, want %v", got, want)
	}
	f.wantErr(f.store.Mkdir(ctx, f.at("file")), client.ErrExists)
	f.wantErr(f.store.Remove(ctx, f.at("a/b")), client.ErrNotEmpty)
	for _, name := range []string{"a/b/c", "a/b", "a"} {
		if !f.stat(name).IsDir() {
			f.Errorf("%q is not a folder", name)
		}
		f.must(f.store.Remove(ctx, f.at(name)))
		f.wantMissing(name)
	}
	f.must(f.store.Remove(ctx, f.at("file")))
	if got := f.list(); len(got) != 0 {
		f.Errorf("the emptied folder lists %v", got)
	}
}

func testImpliedFolders(f folder) {
	if !client.FactsOf(f.store).ImpliesFolders {
		f.Skip("its folders must be made")
	}
	ctx := f.Context()
	_, err := f.store.Put(ctx, f.at("a/b/file"), client.Bytes([]byte("content"), ModTime))
	f.must(err)
	f.must(f.store.Mkdir(ctx, f.at("a/b")))
	if got, want := f.list(), (map[string]client.Kind{"a": client.Dir}); !maps.Equal(got, want) || !f.stat("a/b").IsDir() {
		f.Errorf("listed %v, want %v", got, want)
	}
	f.wantErr(f.store.Mkdir(ctx, f.at("a/b/file/below")), client.ErrExists)
	f.wantErr(f.store.Remove(ctx, f.at("a")), client.ErrNotEmpty)
	f.must(f.store.Remove(ctx, f.at("a/b/file")))
	for _, name := range []string{"a/b", "a"} {
		if err := f.store.Remove(ctx, f.at(name)); !errors.Is(err, client.ErrNotFound) {
			f.must(err)
		}
		f.wantMissing(name)
	}
}

func testLongListing(f folder) {
	want := map[string]client.Kind{}
	var group errgroup.Group
	group.SetLimit(8)
	for i := range 330 {
		name := fmt.Sprint("entry-", i)
		if i%10 == 0 && !f.lacks(EmptyFolders) {
			want[name] = client.Dir
			group.Go(func() error { return f.store.Mkdir(f.Context(), f.at(name)) })
			continue
		}
		want[name] = client.File
		group.Go(func() error {
			_, err := f.store.Put(f.Context(), f.at(name), client.Bytes(nil, ModTime))
			return err
		})
	}
	f.must(group.Wait())
	if got := f.list(); !maps.Equal(got, want) {
		f.Errorf("listed %d entries that differ from the %d written", len(got), len(want))
	}
}

// Every Store must hold the first names. It may refuse the others, saying so.
var (
	portableNames = []string{
		"映画.mp4", "🎬", "café", "cafe\u0301", "a+b", "a b", "a%20b", "100%", "#tag", "what?", "a&b=c;d",
		" lead", "trail ", `quote"'`, `back\slash`, "-rf", ".hidden", "<b>", "a:b", "*",
	}
	riskyNames = []string{
		"line\nfeed", "tab\t", "esc\x1b[31m", "bad\xffutf8", "wait....mp4", strings.Repeat("語", 80), strings.Repeat("x", 300),
	}
)

func testAwkwardNames(f folder) {
	want := map[string]client.Kind{}
	for i, name := range append(portableNames, riskyNames...) {
		_, err := f.store.Put(f.Context(), f.at(name), client.Bytes([]byte(name), ModTime))
		if f.lacks(Backslashes) && strings.Contains(name, `\`) || f.lacks(TwoSpellings) && name == "cafe\u0301" {
			f.wantErr(err, client.ErrInvalidName)
			continue
		}
		if f.lacks(AccentForms) && name == "cafe\u0301" {
			f.wantErr(err, client.ErrExists)
			continue
		}
		if i >= len(portableNames) && errors.Is(err, client.ErrInvalidName) {
			continue
		}
		f.must(err)
		f.wantFile(name, []byte(name))
		want[name] = client.File
	}
	if got := f.list(); !maps.Equal(got, want) {
		f.Errorf("listed %#v, want %#v", got, want)
	}
	for name := range want {
		f.must(f.store.Remove(f.Context(), f.at(name)))
	}
}
