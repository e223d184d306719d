// Package storetest is the suite that every Store passes.
package storetest

import (
	"bytes"
	"crypto/rand"
	"errors"
	"io"
	"os"
	"path"
	"slices"
	"testing"
	"time"

	"ferry/client"
)

// Lack is something that a server or a login cannot do.
type Lack int

// The lacks that the suite allows for.
const (
	EmptyFolders Lack = iota // a folder exists only while it holds a file
	Backslashes              // in names
	TwoSpellings             // of one accented name, side by side
	UploadRights             // to list uploads and their pieces, and to abort them
	UploadTimes              // it gives only a file's own time
	ListedMD5s               // listings have other ETags
	BulkDeletes              // every file is left to Remove
	AccentForms              // the two spellings of an accented name are one file
	NewTimes                 // for a file that is there
	Renames                  // though other servers of the same Store have them
)

// Run tests store inside the folder root, which it makes.
func Run(t *testing.T, store client.Store, root string, lacking ...Lack) {
	for name, test := range map[string]func(folder){
		"RoundTrip":      testRoundTrip,
		"Ranges":         testRanges,
		"Overwrite":      testOverwrite,
		"DamagedPut":     testDamagedPut,
		"Missing":        testMissing,
		"Folders":        testFolders,
		"ImpliedFolders": testImpliedFolders,
		"LongListing":    testLongListing,
		"AwkwardNames":   testAwkwardNames,
		"Rename":         testRename,
		"Copy":           testCopy,
		"SetModTime":     testSetModTime,
		"FreeSpace":      testFreeSpace,
		"Share":          testShare,
		"Multipart":      testMultipart,
		"AbortUpload":    testAbortUpload,
		"DamagedPiece":   testDamagedPiece,
		"PinnedReads":    testPinnedReads,
		"ListTree":       testListTree,
		"Get":            testGet,
		"RemoveMany":     testRemoveMany,
		"CompleteBlind":  testCompleteBlind,
	} {
		t.Run(name, func(t *testing.T) {
			f := folder{t, store, path.Join(root, name), lacking}
			f.must(store.Mkdir(t.Context(), f.dir))
			test(f)
		})
	}
}

// Thorough is set by FERRY_TEST_ALL=1. Tests then do their full amounts, and
// fail where they would skip for lack of a server or a program.
var Thorough = os.Getenv("FERRY_TEST_ALL") == "1"

// Amount chooses between the amount of a plain run and that of a [Thorough] one.
func Amount[T any](plain, thorough T) T { return map[bool]T{false: plain, true: thorough}[Thorough] }

// Lacking ends a test that needs something which is not there.
func Lacking(t testing.TB, what string) {
	t.Helper()
	Amount(t.Skip, t.Fatal)("needs " + what)
}

// ModTime is the time that [Write] gives to files.
var ModTime = time.Date(2021, 4, 5, 6, 7, 8, 0, time.UTC)

// Write puts data at a path, making its folder and replacing what is there.
func Write(t testing.TB, store client.Store, file string, data []byte) {
	t.Helper()
	src := client.Bytes(data, ModTime)
	src.Replace = true
	if err := store.Mkdir(t.Context(), path.Dir(file)); err != nil {
		t.Fatal(err)
	}
	if _, err := store.Put(t.Context(), file, src); err != nil {
		t.Fatal(err)
	}
}

// Read returns a file's content.
func Read(t testing.TB, store client.Store, file string) []byte {
	t.Helper()
	return readRange(t, store, file, 0, client.ToEnd)
}

// Random returns n random bytes.
func Random(n int) []byte {
	data := make([]byte, n)
	_, _ = rand.Read(data) // it never fails
	return data
}

func readRange(t testing.TB, store client.Store, file string, offset, length int64) []byte {
	t.Helper()
	body, err := store.Open(t.Context(), file, offset, length)
	if err != nil {
		t.Fatal(err)
	}
	defer body.Close()
	data, err := io.ReadAll(body)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// folder is one test's own folder in the Store.
type folder struct {
	*testing.T
	store   client.Store
	dir     string
	lacking []Lack
}

func (f folder) lacks(lack Lack) bool { return slices.Contains(f.lacking, lack) }

func (f folder) at(name string) string { return path.Join(f.dir, name) }

func (f folder) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f folder) wantErr(err, kind error) {
	f.Helper()
	if !errors.Is(err, kind) {
		f.Errorf("got error %v, want the kind %q", err, kind)
	}
}

func (f folder) write(name string, data []byte) {
	f.Helper()
	Write(f, f.store, f.at(name), data)
}

func (f folder) stat(name string) client.Entry {
	f.Helper()
	entry, err := f.store.Stat(f.Context(), f.at(name))
	f.must(err)
	return entry
}

// wantFile checks a file's content, size, time and checksum.
func (f folder) wantFile(name string, data []byte) {
	f.Helper()
	if got := Read(f, f.store, f.at(name)); !bytes.Equal(got, data) {
		f.Errorf("%q has %d bytes that differ from the %d written", name, len(got), len(data))
	}
	entry := f.stat(name)
	if entry.Name != name || entry.Kind != client.File || entry.Detail != client.Exact ||
		entry.Size != int64(len(data)) || !entry.ModTime.Equal(ModTime) {
		f.Errorf("Stat(%q) = %+v, want a file of %d bytes from %v", name, entry, len(data), ModTime)
	}
	if want := client.Bytes(data, ModTime).SHA256; entry.SHA256 != "" && entry.SHA256 != want {
		f.Errorf("%q has the checksum %s, want %s", name, entry.SHA256, want)
	}
}

func (f folder) wantMissing(name string) {
	f.Helper()
	_, err := f.store.Stat(f.Context(), f.at(name))
	f.wantErr(err, client.ErrNotFound)
}

// list returns the kinds of the folder's entries, and fails if one repeats.
func (f folder) list() map[string]client.Kind {
	f.Helper()
	kinds := map[string]client.Kind{}
	for page, err := range client.Pages(f.Context(), f.store, f.dir) {
		f.must(err)
		for _, entry := range page {
			if _, repeated := kinds[entry.Name]; repeated {
				f.Errorf("%q is listed twice", entry.Name)
			}
			kinds[entry.Name] = entry.Kind
		}
	}
	return kinds
}

// optional skips the test if the Store lacks the interface.
func optional[T any](f folder) T {
	extra, ok := client.As[T](f.store)
	if !ok {
		f.Skip("the Store does not have this optional interface")
	}
	return extra
}

func (f folder) mustOrSkip(err error) {
	f.Helper()
	if errors.Is(err, client.ErrUnsupported) {
		f.Skip(err)
	}
	f.must(err)
}
