package sftp_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"ferry/client"
	"ferry/client/sftp"
	"ferry/internal/base/notice"
	"ferry/internal/test/sshtest"
	"ferry/internal/test/storetest"
)

const pieceSize = 1 << 20

// sendPieces uploads all of data at once, and leaves Finish to the caller.
func sendPieces(t *testing.T, store *sftp.Store, path string, data []byte, mode fs.FileMode) (client.UploadID, client.Manifest) {
	t.Helper()
	file := client.Manifest{Size: int64(len(data)), PieceSize: pieceSize, ModTime: storetest.ModTime, Mode: mode, SHA256: client.Bytes(data, storetest.ModTime).SHA256}
	id, err := store.Begin(t.Context(), path, file)
	must(t, err)
	var group errgroup.Group
	for i, piece := range slices.Collect(slices.Chunk(data, pieceSize)) {
		group.Go(func() error { return store.PutPiece(t.Context(), id, i+1, client.Bytes(piece, storetest.ModTime)) })
	}
	must(t, group.Wait())
	return id, file
}

func place(t *testing.T, server *sshtest.Server, name string, data []byte) string {
	t.Helper()
	file := filepath.Join(server.Home, name)
	must(t, errors.Join(os.MkdirAll(filepath.Dir(file), 0o755), os.WriteFile(file, data, 0o644), server.Own()))
	return file
}

func wantOnly(t *testing.T, server *sshtest.Server, name string, data []byte) {
	t.Helper()
	found, _ := os.ReadDir(server.Home)
	if got, _ := os.ReadFile(filepath.Join(server.Home, name)); len(found) != 1 || !bytes.Equal(got, data) {
		t.Errorf("the folder has %v, and %q has %d bytes that should be the %d given", found, name, len(got), len(data))
	}
}

func TestALargeFileKeepsItsContentModeAndTime(t *testing.T) {
	const name = "-it's \"$(touch a)\" `touch b`\n\\"
	data := storetest.Random(6*pieceSize + 17)
	onEachServer(t, func(t *testing.T, server *sshtest.Server, store *sftp.Store) {
		file := place(t, server, name, []byte("old"))
		id, manifest := sendPieces(t, store, "/"+name, data, 0o440)
		if info, err := os.Stat(filepath.Join(server.Home, ".ferry-"+id.ID+".part")); err != nil || info.Mode()&0o007 != 0 {
			t.Errorf("the part is open to others: %v, %v", info, err)
		}
		_, err := store.Finish(t.Context(), id, manifest)
		must(t, err)
		wantOnly(t, server, name, data)
		if info, _ := os.Stat(file); info.Mode() != 0o440 || !info.ModTime().Equal(storetest.ModTime) {
			t.Errorf("the file has the mode %v and the time %v", info.Mode(), info.ModTime())
		}
		if !bytes.Equal(storetest.Read(t, store, "/"+name), data) {
			t.Error("it reads back as something else")
		}
		storetest.Write(t, store, "/"+name, []byte("from a source with no mode"))
		if info, _ := os.Stat(file); info.Mode() != 0o440 {
			t.Errorf("replacing it made the mode %v", info.Mode())
		}
	})
}

func TestADamagedPartNeverGetsTheName(t *testing.T) {
	data := storetest.Random(2 * pieceSize)
	onEachServer(t, func(t *testing.T, server *sshtest.Server, store *sftp.Store) {
		place(t, server, "file", []byte("precious"))
		id, manifest := sendPieces(t, store, "/file", data, 0)
		place(t, server, ".ferry-"+id.ID+".part", append(make([]byte, 100), data[100:]...))
		_, err := store.Finish(t.Context(), id, manifest)
		wantFailure(t, err, client.ErrChecksum, "")
		must(t, store.Abort(t.Context(), id))
		wantOnly(t, server, "file", []byte("precious"))
	})
}

func TestPutNoticesAServerThatStoresOtherBytes(t *testing.T) {
	server := sshtest.Start(t, sshtest.Options{Subsystem: `stdbuf -o0 tr '\376' '\375' | $sftp`})
	place(t, server, "file", []byte("precious"))
	for _, size := range []int{10, pieceSize} {
		src := client.Bytes(append(make([]byte, size), 0o376), storetest.ModTime)
		src.Replace = true
		_, err := open(t, server, nil).Put(t.Context(), "/file", src)
		wantFailure(t, err, client.ErrChecksum, "")
		wantOnly(t, server, "file", []byte("precious"))
	}
}

func TestTheShellVerifiesWhatCannotBeReadBack(t *testing.T) {
	store := open(t, sshtest.Start(t, sshtest.Options{Subsystem: "exec $sftp -P read"}), nil)
	const dir = "/-it's \"$(exit)\" `exit`\n\\"
	storetest.Write(t, store, dir+"/large", storetest.Random(pieceSize))
	_, err := store.Put(t.Context(), "/small", client.Bytes([]byte("small"), storetest.ModTime))
	wantFailure(t, err, client.ErrDenied, "read back")
}

func TestCheckJudgesWhatWasRead(t *testing.T) {
	server := sshtest.Start(t, sshtest.Options{})
	store := open(t, server, nil)
	for _, size := range []int{10, pieceSize} {
		data := storetest.Random(size)
		file := place(t, server, "file", data)
		entry, err := store.Stat(t.Context(), "/file")
		must(t, err)
		verify := func(read []byte) error {
			check, err := store.Check(t.Context(), "/file", entry)
			must(t, err)
			_, _ = check.Write(read)
			return check.Verify()
		}
		must(t, verify(data))
		wantFailure(t, verify(make([]byte, size)), client.ErrChecksum, "")
		must(t, os.Chtimes(file, storetest.ModTime, storetest.ModTime))
		wantFailure(t, verify(data), client.ErrChecksum, "changed")
	}
}

func TestPutReplacesOnlyWhenTold(t *testing.T) {
	onEachServer(t, func(t *testing.T, server *sshtest.Server, store *sftp.Store) {
		place(t, server, "file", []byte("precious"))
		for _, size := range []int{10, pieceSize} {
			_, err := store.Put(t.Context(), "/file", client.Bytes(make([]byte, size), storetest.ModTime))
			wantFailure(t, err, client.ErrExists, "")
			wantOnly(t, server, "file", []byte("precious"))
		}
	})
}

func TestLinks(t *testing.T) {
	onEachServer(t, func(t *testing.T, server *sshtest.Server, store *sftp.Store) {
		ctx := t.Context()
		place(t, server, "d/file", []byte("content"))
		if strings.HasSuffix(t.Name(), "ProFTPD") { // it makes every link absolute
			wantFailure(t, store.MakeLink(ctx, "/link", "d", false), client.ErrUnsupported, "")
			wantOnly(t, server, "d/file", []byte("content"))
			return
		}
		must(t, store.MakeLink(ctx, "/link", "nowhere", false))
		wantFailure(t, store.MakeLink(ctx, "/link", "d", false), client.ErrExists, "")
		if entry, err := store.Stat(ctx, "/link"); err != nil || !entry.Link || entry.Kind != client.Special {
			t.Errorf("a link to nothing is %+v, %v", entry, err)
		}
		must(t, store.MakeLink(ctx, "/link", "d", true))
		if leadsTo, err := os.Readlink(filepath.Join(server.Home, "link")); leadsTo != "d" {
			t.Errorf("the link leads to %q, %v", leadsTo, err)
		}
		for entry, err := range client.Entries(ctx, store, "/") {
			if must(t, err); !entry.IsDir() || entry.Link != (entry.Name == "link") {
				t.Errorf("listed %+v", entry)
			}
		}
		if err := store.Rename(ctx, "/d", "/link/inside"); err == nil || errors.Is(err, client.ErrUnsupported) {
			t.Errorf("moving a folder into itself gave %v", err)
		}
		must(t, store.Remove(ctx, "/link"))
		wantOnly(t, server, "d/file", []byte("content"))
	})
}

func TestAFolderThatCannotBeEnteredIsNotEmpty(t *testing.T) {
	server := sshtest.Start(t, sshtest.Options{})
	must(t, os.Chmod(filepath.Dir(place(t, server, "d/file", nil)), 0o600))
	_, err := open(t, server, nil).List(t.Context(), "/d", "")
	wantFailure(t, err, client.ErrDenied, "")
}

func TestAListingOutlivesItsCookie(t *testing.T) {
	server := sshtest.Start(t, sshtest.Options{})
	for i := range 700 {
		must(t, os.WriteFile(filepath.Join(server.Home, fmt.Sprint(i)), nil, 0o644))
	}
	first, err := open(t, server, nil).List(t.Context(), "/", "")
	must(t, err)
	store, names := open(t, server, nil), map[string]bool{}
	for cookie := first.Next; cookie != ""; {
		page, err := store.List(t.Context(), "/", cookie)
		must(t, err)
		for _, entry := range page.Entries {
			names[entry.Name] = true
		}
		cookie = page.Next
	}
	if len(names) != 700 {
		t.Errorf("listed %d names", len(names))
	}
}

func TestAPipeIsNotOpened(t *testing.T) {
	server := sshtest.Start(t, sshtest.Options{})
	must(t, exec.Command("mkfifo", filepath.Join(server.Home, "pipe")).Run())
	if _, err := open(t, server, nil).Open(t.Context(), "/pipe", 0, client.ToEnd); err == nil || !strings.Contains(err.Error(), "not a plain file") {
		t.Errorf("got %v", err)
	}
}

func TestAFullDiskIsNamed(t *testing.T) {
	server := sshtest.Start(t, sshtest.Options{Setup: "mount -t tmpfs -o size=1m,mode=777 none /run/jail/home"})
	store := open(t, server, nil)
	_, err := store.Put(t.Context(), "/file", client.Bytes(make([]byte, 2*pieceSize), storetest.ModTime))
	wantFailure(t, err, client.ErrNoSpace, "")
	if page, err := store.List(t.Context(), "/", ""); err != nil || len(page.Entries) > 0 {
		t.Errorf("what is left: %+v, %v", page, err)
	}
}

func TestRenamingBetweenDisksIsLeftToTheCaller(t *testing.T) {
	server := sshtest.Start(t, sshtest.Options{Setup: "mkdir /run/jail/home/disk; mount -t tmpfs -o mode=777 none /run/jail/home/disk"})
	store := open(t, server, nil)
	storetest.Write(t, store, "/file", nil)
	wantFailure(t, store.Rename(t.Context(), "/file", "/disk/file"), client.ErrUnsupported, "")
}

func TestAServerThatRefusesAttributesGetsTheFile(t *testing.T) {
	server := sshtest.Start(t, sshtest.Options{Subsystem: "exec $sftp -P setstat,fsetstat"})
	var warning string
	ctx := notice.To(t.Context(), func(text string) { warning = text })
	_, err := open(t, server, nil).Put(ctx, "/file", client.Bytes([]byte("content"), storetest.ModTime))
	must(t, err)
	if wantOnly(t, server, "file", []byte("content")); !strings.Contains(warning, "does not let times be set") {
		t.Errorf("the warning is %q", warning)
	}
}

func TestACancelledPutLeavesNothing(t *testing.T) {
	server := sshtest.Start(t, sshtest.Options{})
	place(t, server, "other", nil)
	ctx, cancel := context.WithCancel(t.Context())
	src := client.Bytes(make([]byte, 4*pieceSize), storetest.ModTime)
	read := src.Open
	src.Open = func(ctx context.Context) (io.ReadCloser, error) {
		cancel()
		return read(ctx)
	}
	_, err := open(t, server, nil).Put(ctx, "/file", src)
	wantFailure(t, err, context.Canceled, "")
	wantOnly(t, server, "other", nil)
}

// A stream's size is not known when its upload begins.
func TestAnUnfinishedStreamCannotBeCompleted(t *testing.T) {
	server := sshtest.Start(t, sshtest.Options{})
	place(t, server, "file", []byte("precious"))
	store := open(t, server, nil)
	id, err := store.Begin(t.Context(), "/file", client.Manifest{PieceSize: 3})
	must(t, err)
	for number := 1; number <= 3; number++ {
		if store.Complete(t.Context(), id) == nil {
			t.Errorf("it was completed with %d pieces", number-1)
		}
		must(t, store.PutPiece(t.Context(), id, number, client.Bytes([]byte("abc"), storetest.ModTime)))
	}
	if page, err := store.Uploads(t.Context(), ""); err != nil || len(page.Uploads) != 1 || page.Uploads[0].Bytes != 9 {
		t.Errorf("listed %+v, %v", page, err)
	}
	must(t, store.Abort(t.Context(), id))
	wantOnly(t, server, "file", []byte("precious"))
}

// The journal and the gateway keep Versions for a later process.
func TestAReplacedFileHasOneVersionForAll(t *testing.T) {
	server := sshtest.Start(t, sshtest.Options{})
	place(t, server, "file", []byte("old"))
	src := client.Bytes([]byte("newer"), storetest.ModTime)
	src.Replace = true
	written, err := open(t, server, nil).Put(t.Context(), "/file", src)
	must(t, err)
	if later, err := open(t, server, nil).Stat(t.Context(), "/file"); err != nil || later.Version != written.Version {
		t.Errorf("%q has become %q, %v", written.Version, later.Version, err)
	}
}

// An archive can hold such a link, and OpenSSH would hang up on all who share the connection.
func TestALinkToANameWithNULIsRefused(t *testing.T) {
	store := open(t, sshtest.Start(t, sshtest.Options{}), nil)
	wantFailure(t, store.MakeLink(t.Context(), "/link", "a\x00b", false), client.ErrUnsupported, "")
}
