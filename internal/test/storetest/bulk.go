package storetest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"ferry/client"
	"ferry/internal/base/pin"
)

// Tree lists all below dir, and fails the test if a folder does not come before
// its contents or those do not come together.
func Tree(t testing.TB, lister client.TreeLister, dir string) (all []client.Found) {
	t.Helper()
	shown, left, last := map[string]bool{dir: true}, map[string]bool{}, dir
	for cookie, more := "", true; more; more = cookie != "" {
		page, err := lister.ListTree(t.Context(), dir, cookie)
		if err != nil {
			t.Fatal(err)
		}
		for _, found := range page.Found {
			for ; !strings.HasPrefix(found.Dir+"/", last+"/"); last = path.Dir(last) {
				left[last] = true
			}
			if last = found.Dir; !shown[last] || left[last] {
				t.Errorf("%q is listed apart from its folder", found.Path())
			}
			shown[found.Path()] = shown[found.Path()] || found.IsDir()
		}
		all, cookie = append(all, page.Found...), page.Next
	}
	return all
}

// WantTreeAsWalked checks that both ways to list a tree show the same.
func WantTreeAsWalked(t testing.TB, store client.Store, dir string) {
	t.Helper()
	lines := func(all []client.Found) (lines []string) {
		for _, f := range all {
			lines = append(lines, fmt.Sprintf("%q %q kind %d link %t size %d %s\n", f.Dir, f.Name, f.Kind, f.Link, f.Size, f.MD5))
		}
		slices.Sort(lines)
		return slices.Compact(lines)
	}
	var walked []client.Found
	for found, err := range client.Walk(t.Context(), store, dir) {
		if err != nil {
			t.Fatal(err)
		}
		walked = append(walked, found)
	}
	lister, _ := client.As[client.TreeLister](store)
	if got, want := lines(Tree(t, lister, dir)), lines(walked); !slices.Equal(got, want) {
		t.Errorf("the tree has\n%s\nand its folders have\n%s", got, want)
	}
}

func (f folder) put(name string, data []byte) {
	f.Helper()
	if !client.FactsOf(f.store).ImpliesFolders {
		f.must(f.store.Mkdir(f.Context(), path.Dir(f.at(name))))
	}
	_, err := f.store.Put(f.Context(), f.at(name), client.Bytes(data, ModTime))
	f.must(err)
}

func testListTree(f folder) {
	lister := optional[client.TreeLister](f)
	f.must(f.store.Mkdir(f.Context(), f.at("marked/empty")))
	f.must(f.store.Mkdir(f.Context(), f.at("made")))
	for _, name := range []string{"a.txt", "a/b/c/deep +%é", "a/b.txt", "a/z", "a0", "made/file"} {
		f.put(name, []byte("content"))
	}
	WantTreeAsWalked(f, f.store, f.dir)
	implies := client.FactsOf(f.store).ImpliesFolders
	for _, found := range Tree(f, lister, f.dir) {
		made := found.Name == "made" || found.Name == "empty"
		if found.Implied && made && !f.lacks(EmptyFolders) || found.IsDir() && implies && !made && !found.Implied {
			f.Errorf("%s has Implied = %t", found.Path(), found.Implied)
		}
		if found.IsDir() && !found.Implied && !f.lacks(EmptyFolders) && f.stat(strings.TrimPrefix(found.Path(), f.dir)).Implied {
			f.Errorf("by Stat, %s needs no removing", found.Path())
		}
		if !found.IsDir() && client.FactsOf(f.store).VerifiesByMD5 && !f.lacks(ListedMD5s) {
			f.wantMD5(found.Entry, []byte("content"))
		}
	}
	for _, missing := range []string{"nothing", "a0"} {
		_, err := lister.ListTree(f.Context(), f.at(missing), "")
		f.wantErr(err, client.ErrNotFound)
	}
	if implies {
		_, err := lister.ListTree(f.Context(), "/", "")
		f.wantErr(err, client.ErrUnsupported)
	}
}

func (f folder) wantMD5(entry client.Entry, data []byte) {
	f.Helper()
	timely := time.Since(entry.Changed).Abs() < time.Hour || f.lacks(UploadTimes) && entry.Changed.IsZero()
	if want := client.Bytes(data, ModTime).MD5; entry.MD5 != want || !timely {
		f.Errorf("%s has the MD5 %q and changed at %v; want %s, and just now", entry.Name, entry.MD5, entry.Changed, want)
	}
}

func testGet(f folder) {
	getter := optional[client.Getter](f)
	for name, data := range map[string][]byte{"é +%.txt": Random(5000), "empty": nil} {
		f.put(name, data)
		entry, body, err := getter.Get(f.Context(), f.at(name))
		f.must(err)
		got, err := io.ReadAll(body)
		f.must(errors.Join(err, body.Close()))
		if want := f.stat(name); !bytes.Equal(got, data) || entry != want {
			f.Errorf("Get gives %d bytes and %+v, want %d and %+v", len(got), entry, len(data), want)
		}
		if entry.MD5 != "" {
			f.wantMD5(entry, data)
		}
	}
	_, _, err := getter.Get(f.Context(), f.at("nothing"))
	f.wantErr(err, client.ErrNotFound)
}

func testRemoveMany(f folder) {
	remover, lister := optional[client.BulkRemover](f), optional[client.TreeLister](f)
	plain, odd := []string{"a.txt", "d/é <&>+%20.txt", "gone.txt"}, []string{"kept.txt ", "line\r\nbreak", "bell\a"}
	for _, name := range slices.Concat(plain, odd, []string{"kept.txt", "line\nbreak"}) {
		f.put(name, []byte(name))
	}
	files := slices.DeleteFunc(Tree(f, lister, f.dir), func(found client.Found) bool {
		return found.IsDir() || found.Name == "kept.txt" || found.Name == "line\nbreak"
	})
	f.must(f.store.Remove(f.Context(), f.at("gone.txt")))
	left, err := remover.RemoveMany(f.Context(), files)
	f.mustOrSkip(err)
	for _, found := range left {
		if found.Name != "gone.txt" && !slices.Contains(odd, found.Name) && !f.lacks(BulkDeletes) {
			f.Errorf("%q was left", found.Name)
		}
		if err := f.store.Remove(f.Context(), found.Path()); found.Name != "gone.txt" {
			f.must(err)
		}
	}
	for _, name := range slices.Concat(plain, odd) {
		f.wantMissing(name)
	}
	f.wantFile("kept.txt", []byte("kept.txt"))
	f.wantFile("line\nbreak", []byte("line\nbreak"))
}

// WantPinnedReads checks that a pinned read of a file that holds data works until
// the file is replaced, whichever range it asks for.
func WantPinnedReads(t testing.TB, store client.Store, file string, data []byte) {
	t.Helper()
	entry, err := store.Stat(t.Context(), file)
	if err != nil {
		t.Fatal(err)
	}
	size := int64(len(data))
	read := func(want error) {
		for _, r := range [][2]int64{{0, client.ToEnd}, {1, 3}, {size - 2, client.ToEnd}, {size, 1}, {0, 0}} {
			body, err := store.Open(pin.To(t.Context(), entry.Version), file, r[0], r[1])
			if err == nil {
				got, readErr := io.ReadAll(body)
				if err = errors.Join(readErr, body.Close()); !bytes.HasPrefix(data[r[0]:], got) {
					t.Errorf("the range %v has other bytes", r)
				}
			}
			// Nothing is read past the end, so there a Store need not tell.
			if !errors.Is(err, want) && (r[0] < size || err != nil) {
				t.Errorf("the range %v gives %v, want %v", r, err, want)
			}
		}
	}
	read(nil)
	for _, other := range [][]byte{Random(len(data)), []byte("x")} {
		Write(t, store, file, other)
		read(client.ErrChanged)
	}
}

func testPinnedReads(f folder) {
	if !client.FactsOf(f.store).VerifiesByMD5 {
		f.Skip("only an object store must be able to tell")
	}
	optional[client.Getter](f)
	data := Random(1000)
	f.write("file", data)
	WantPinnedReads(f, f.store, f.at("file"), data)
}
