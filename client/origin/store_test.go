package origin_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"ferry/client"
	"ferry/client/origin"
	"ferry/internal/server/servertest"
	"ferry/internal/test/faults"
	"ferry/internal/test/storetest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantKind(t *testing.T, err, kind error) {
	t.Helper()
	if !errors.Is(err, kind) {
		t.Errorf("got error %v, want the kind %q", err, kind)
	}
}

func wantContent(t *testing.T, store client.Store, file, want string) {
	t.Helper()
	if got := string(storetest.Read(t, store, file)); got != want {
		t.Errorf("%s holds %q, want %q", file, got, want)
	}
}

func source(text string) client.Source { return client.Bytes([]byte(text), storetest.ModTime) }

func TestSuiteOnFerrysServer(t *testing.T) {
	for name, change := range map[string]func(*origin.Config){
		"login":             func(*origin.Config) {},
		"subdir":            func(c *origin.Config) { c.Subdir = "/sub é+" },
		"agent with subdir": func(c *origin.Config) { c.Auth, c.Subdir = origin.AuthAgent, "/sub é+" },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := servertest.Start(t)
			config := server.Config(server.URL)
			change(&config)
			must(t, os.MkdirAll(filepath.Join(server.Dir, config.Subdir), 0o777))
			storetest.Run(t, origin.NewStore(servertest.NewClient(t, config)), "/suite")
			_, err := os.Stat(filepath.Join(server.Dir, config.Subdir, "suite", "Overwrite", "file"))
			must(t, err)
		})
	}
}

func TestPinnedReads(t *testing.T) {
	server := servertest.Start(t)
	store, data := origin.NewStore(servertest.NewClient(t, server.Config(server.URL))), storetest.Random(1000)
	storetest.Write(t, store, "/file", data)
	storetest.WantPinnedReads(t, store, "/file", data)
}

func TestSuiteOnALiberalServer(t *testing.T) {
	for _, style := range []bool{false, true} {
		t.Run(fmt.Sprint(style), func(t *testing.T) {
			t.Parallel()
			storetest.Run(t, startLiberal(t, style).store(), "/suite")
		})
	}
}

// behindProxy returns a Store that is logged in, with the proxy's counts at zero.
func behindProxy(t *testing.T) (*origin.Store, *servertest.Server, *faults.Proxy) {
	server := servertest.Start(t)
	proxy := faults.Start(t, server.URL)
	api := servertest.NewClient(t, server.Config(proxy.URL))
	_, err := api.Login(t.Context())
	must(t, err)
	proxy.Set(nil)
	return origin.NewStore(api), server, proxy
}

func TestPutAndMkdirAreOneRequestEach(t *testing.T) {
	store, _, proxy := behindProxy(t)
	must(t, store.Mkdir(t.Context(), "/a/b"))
	_, err := store.Put(t.Context(), "/a/b/file", source("content"))
	must(t, err)
	if n := proxy.Calls(); n != 2 {
		t.Errorf("made %d requests, want 2", n)
	}
}

func TestPutWithoutReplaceKeepsWhatIsThere(t *testing.T) {
	store, _, _ := behindProxy(t)
	storetest.Write(t, store, "/file", []byte("first"))
	for _, text := range []string{"first", "second", strings.Repeat("large", 1<<20)} {
		_, err := store.Put(t.Context(), "/file", source(text))
		wantKind(t, err, client.ErrExists)
	}
	wantContent(t, store, "/file", "first")
}

func TestTimeZeroIsKept(t *testing.T) {
	store, _, _ := behindProxy(t)
	for name, seconds := range map[string]int64{"/epoch": 0, "/before": -5000} {
		_, err := store.Put(t.Context(), name, client.Bytes([]byte("x"), time.Unix(seconds, 0)))
		must(t, err)
		if entry, _ := store.Stat(t.Context(), name); entry.ModTime.Unix() != 0 {
			t.Errorf("%s is from %v, want the start of 1970", name, entry.ModTime)
		}
	}
}

func TestPutRemovesWhatACarelessServerStoredWrongly(t *testing.T) {
	l := startLiberal(t, false)
	l.with(func() { l.carelessPut = true })
	store, src := l.store(), source("right")
	src.Open = source("wrong").Open
	_, err := store.Put(t.Context(), "/file", src)
	wantKind(t, err, client.ErrChecksum)
	_, err = store.Stat(t.Context(), "/file")
	wantKind(t, err, client.ErrNotFound)
}

func TestABusyServerIsTemporary(t *testing.T) {
	l := startLiberal(t, false)
	store := l.store()
	storetest.Write(t, store, "/a", []byte("content"))
	l.with(func() { l.busy = true })
	_, err := store.Put(t.Context(), "/b", source("x"))
	if failure, _ := errors.AsType[*client.Error](err); !errors.Is(err, client.ErrTemporary) || failure.RetryAfter != 7*time.Second {
		t.Errorf("a 429 gave %#v", err)
	}
	wantKind(t, err, client.ErrBusy)
	_, err = store.Copy(t.Context(), "/a", "/b", client.Entry{})
	wantKind(t, err, client.ErrBusy)
	wantKind(t, err, client.ErrTemporary)
}

func TestDownloadWithoutLinksAsksForEgressURL(t *testing.T) {
	config := startLiberal(t, true).config()
	config.EgressURL = ""
	_, err := servertest.NewClient(t, config).Download(t.Context(), "/file", 0, client.ToEnd)
	if err == nil || !strings.Contains(err.Error(), "egress_url") {
		t.Errorf("got %v", err)
	}
}

func TestCopyStaysOnTheServer(t *testing.T) {
	store, server, proxy := behindProxy(t)
	must(t, os.WriteFile(filepath.Join(server.Dir, "by hand"), []byte("content"), 0o666))
	_, err := store.Copy(t.Context(), "/by hand", "/copy", client.Entry{})
	must(t, err)
	if sent, received := proxy.Content(); sent+received != 0 {
		t.Errorf("%d bytes went up and %d down", sent, received)
	}
	wantContent(t, store, "/copy", "content")
}

func TestCopyOfAChangedSourceIsNotVerified(t *testing.T) {
	store, _, _ := behindProxy(t)
	storetest.Write(t, store, "/a", []byte("old"))
	entry, err := store.Stat(t.Context(), "/a")
	must(t, err)
	storetest.Write(t, store, "/a", []byte("new"))
	_, err = store.Copy(t.Context(), "/a", "/b", entry)
	wantKind(t, err, client.ErrChecksum)
}

func TestCopyNeverDeletesWhatSomeoneElseWrote(t *testing.T) {
	store, server, proxy := behindProxy(t)
	storetest.Write(t, store, "/a", []byte("content"))
	var once sync.Once
	proxy.Set(func(call faults.Call) faults.Fault {
		if call.Name == "stat" && proxy.Calls("fetchFileHTTP") > 0 {
			once.Do(func() { _ = os.WriteFile(filepath.Join(server.Dir, "b"), []byte("theirs"), 0o666) })
		}
		return faults.Fault{}
	})
	_, err := store.Copy(t.Context(), "/a", "/b", client.Entry{})
	wantKind(t, err, client.ErrChecksum)
	wantContent(t, store, "/b", "theirs")
}

func TestVersionSeesAnEditThatKeepsSizeAndTime(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no change time")
	}
	store, server, _ := behindProxy(t)
	storetest.Write(t, store, "/file", []byte("old"))
	before, err := store.Stat(t.Context(), "/file")
	must(t, err)
	page, err := store.List(t.Context(), "/", "")
	if must(t, err); page.Entries[0] != before {
		t.Errorf("listed as %+v, but Stat gives %+v", page.Entries[0], before)
	}
	time.Sleep(20 * time.Millisecond) // the disk's clock must tick
	file := filepath.Join(server.Dir, "file")
	must(t, errors.Join(os.WriteFile(file, []byte("new"), 0o666), os.Chtimes(file, storetest.ModTime, storetest.ModTime)))
	if after, _ := store.Stat(t.Context(), "/file"); after.Version == before.Version || after.SHA256 != source("new").SHA256 {
		t.Errorf("after the edit, Stat gives %+v", after)
	}
}

func TestWhatCannotBeServedIsStillListed(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("needs a disk that takes any name")
	}
	store, server, _ := behindProxy(t)
	must(t, store.Mkdir(t.Context(), "/d"))
	at := func(name string) string { return filepath.Join(server.Dir, "d", name) }
	must(t, errors.Join(
		os.WriteFile(at("a\xff"), nil, 0o666), os.Mkdir(at("a\xfe"), 0o777), os.WriteFile(at("a\ufffd"), []byte("real"), 0o666),
		os.Symlink(".", at("loop")), os.Symlink("a\ufffd", at("link")),
	))
	got := map[string]client.Kind{}
	for entry, err := range client.Entries(t.Context(), store, "/d") {
		must(t, err)
		got[entry.Name] = entry.Kind
	}
	if want := (map[string]client.Kind{
		"a\xff": client.BadName, "a\xfe": client.BadName, "a\ufffd": client.File, "loop": client.Special, "link": client.File,
	}); !maps.Equal(got, want) {
		t.Errorf("listed %#v, want %#v", got, want)
	}
	wantKind(t, store.Remove(t.Context(), "/d/a\xff"), client.ErrInvalidName)
	wantContent(t, store, "/d/link", "real")
	if entry, err := store.Stat(t.Context(), "/d/loop"); entry.Kind != client.Special || !entry.Link {
		t.Errorf("Stat of a link to a folder gives %+v, %v", entry, err)
	}
	must(t, errors.Join(store.Remove(t.Context(), "/d/loop"), store.Remove(t.Context(), "/d/link"), store.Remove(t.Context(), "/d/a\ufffd")))
	wantKind(t, store.Remove(t.Context(), "/d"), client.ErrNotEmpty)
}

func TestOpenDoesNotWaitForAHugeFilesChecksum(t *testing.T) {
	const size = 1 << 40 // minutes of hashing
	store, server, _ := behindProxy(t)
	file := filepath.Join(server.Dir, "huge")
	if must(t, os.WriteFile(file, []byte("head"), 0o666)); runtime.GOOS == "windows" || os.Truncate(file, size) != nil {
		t.Skip("needs a disk with sparse files")
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	page, err := store.List(ctx, "/", "")
	if must(t, err); page.Entries[0].Size != size || page.Entries[0].SHA256 != "" {
		t.Errorf("listed as %+v", page.Entries[0])
	}
	body, err := store.Open(ctx, "/huge", 0, 4)
	must(t, err)
	defer body.Close()
	if head, err := io.ReadAll(body); string(head) != "head" {
		t.Errorf("read %q, %v", head, err)
	}
}

// sendAll uploads text as pieces of one byte.
func sendAll(t *testing.T, store *origin.Store, text string) (client.UploadID, client.Manifest) {
	t.Helper()
	file := client.Manifest{Size: int64(len(text)), PieceSize: 1, ModTime: storetest.ModTime, SHA256: source(text).SHA256}
	id, err := store.Begin(t.Context(), "/file", file)
	must(t, err)
	for i, char := range strings.Split(text, "") {
		must(t, store.PutPiece(t.Context(), id, i+1, source(char)))
		file.Pieces = append(file.Pieces, client.Piece{Number: i + 1, Size: 1, Sum: source(char).SHA256})
	}
	return id, file
}

func TestFinishAfterALostReply(t *testing.T) {
	store, _, proxy := behindProxy(t)
	id, file := sendAll(t, store, "abc")
	proxy.Set(faults.On("/multipart/complete", 1, faults.Fault{LoseReply: true}))
	_, err := store.Finish(t.Context(), id, file)
	wantKind(t, err, client.ErrTemporary)
	if held, err := store.Pieces(t.Context(), id); !slices.Equal(held, file.Pieces) {
		t.Errorf("after the join, Pieces gives %v, %v", held, err)
	}
	_, err = store.Finish(t.Context(), id, file)
	must(t, err)
	wantContent(t, store, "/file", "abc")
}

func TestFinishRestartsAFailedJoinOnlySoOften(t *testing.T) {
	for failures, succeeds := range map[int]bool{3: true, 4: false} {
		l := startLiberal(t, succeeds)
		l.with(func() { l.failJoins = failures })
		store := l.store()
		id, file := sendAll(t, store, "abc")
		if _, err := store.Finish(t.Context(), id, file); (err == nil) != succeeds || l.count("restartMultipart") != 3 {
			t.Errorf("with %d failures: %v after %d restarts", failures, err, l.count("restartMultipart"))
		}
	}
}

func TestDeletedAloneProvesNothing(t *testing.T) {
	l := startLiberal(t, false)
	l.with(func() { l.spoilJoin = true })
	store := l.store()
	store.SetSettle(100 * time.Millisecond)
	id, file := sendAll(t, store, "abc")
	_, err := store.Finish(t.Context(), id, file)
	wantKind(t, err, client.ErrChecksum)

	id, _ = sendAll(t, store, "longer")
	l.with(func() { l.upload(id.ID).state = int(origin.UploadDeleted) })
	_, err = store.Pieces(t.Context(), id)
	wantKind(t, err, client.ErrNotFound)
}

func TestFinishPublishesNothingButTheManifest(t *testing.T) {
	for name, spoil := range map[string]func(*client.Manifest){
		"last piece missing": func(m *client.Manifest) { m.Pieces = append(m.Pieces, client.Piece{Number: 4, Size: 1}) },
		"other checksum":     func(m *client.Manifest) { m.SHA256 = source("xyz").SHA256 },
	} {
		t.Run(name, func(t *testing.T) {
			store, _, _ := behindProxy(t)
			storetest.Write(t, store, "/file", []byte("precious"))
			id, file := sendAll(t, store, "abc")
			spoil(&file)
			_, err := store.Finish(t.Context(), id, file)
			wantKind(t, err, client.ErrChecksum)
			wantContent(t, store, "/file", "precious")
			_, err = store.Pieces(t.Context(), id)
			wantKind(t, err, client.ErrNotFound)
		})
	}
}
