package server_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"ferry/client"
	"ferry/client/local"
	"ferry/internal/policy"
	"ferry/internal/server"
	"ferry/internal/test/faults"
	"ferry/internal/test/memstore"
)

// spy counts a Store's calls, and gives them a fault that can be changed.
type spy struct {
	policy.Store
	mu     sync.Mutex
	counts map[string]int
	fault  policy.Around
}

func newSpy(store client.Store) *spy {
	s := &spy{counts: map[string]int{}, fault: policy.None}
	s.Store = policy.Wrap(store, func(ctx context.Context, call policy.Call, do func() error) error {
		s.mu.Lock()
		s.counts[call.Method]++
		fault := s.fault
		s.mu.Unlock()
		return fault(ctx, call, do)
	})
	return s
}

func (s *spy) count(method string) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.counts[method]
}

func (s *spy) suffer(fault policy.Around) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.fault = fault
}

func (s *site) until(what string, holds func() bool) {
	s.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.Fatalf("it never came true that %s", what)
		}
	}
}

// away fails at once: the pause that it asks for is longer than a brief retry.
var away = faults.Fail(&client.Error{Kind: client.ErrTemporary, Path: "/served", RetryAfter: time.Hour})

func hang(ctx context.Context, _ policy.Call, _ func() error) error {
	<-ctx.Done()
	return ctx.Err()
}

func always(int) bool { return true }

func TestAStoreThatIsAwayMeansTryAgain(t *testing.T) {
	for name, fault := range map[string]policy.Around{"down": away, "login": faults.Fail(client.ErrLogin), "slow": hang} {
		t.Run(name, func(t *testing.T) {
			store := newSpy(inMemory(t, memstore.Quirks{}))
			s := startGateway(t, store, "/served")
			s.write("d/file", "precious")
			store.suffer(fault)
			if name == "slow" {
				s.opts.StorePatience = 50 * time.Millisecond
			}
			if name != "login" {
				s = s.sharingState() // it starts without the store
			}
			var calls sync.WaitGroup
			for line := range strings.Lines(`
				stat ["$T", "/d/file"] => {"error": {"code": -32000, "message": "the storage does not answer; try again"}}
				stat ["$T", "/d/file", true] => {"error": {"code": -32000}}
				listFile ["$T", "/d"] => {"error": {"code": -32000}}
				listDir ["$T", "/d"] => {"error": {"code": -32000}}
				listPath ["$T", "/d"] => {"error": {"code": -32000}}
				deleteFile ["$T", "/d/file"] => {"error": {"code": -32000}}
				rename ["$T", "/d/file", "/b"] => {"error": {"code": -32000}}
				authenticate ["alice", "pw", 60, "/d"] => {"error": {"code": -32000}}
				deleteObject ["$T", "/d"] => -5
				makeDir2 ["$T", "/new"] => -5
				copyFile ["$T", "/d/file", "/b"] => -56
				createMultipart ["$T", "/b"] => {"code": -26}`) {
				calls.Go(func() { s.script(line) })
			}
			calls.Go(func() { s.wantHTTP("POST /post/raw", "x", 503, -5, "Authorization: $T") })
			if got := s.send("GET /d/file?token=$T", nil); got.StatusCode != http.StatusServiceUnavailable {
				t.Errorf("a download gave %d", got.StatusCode)
			}
			calls.Wait()
			store.suffer(policy.None)
			s.await(`listFile ["$T", "/d"]`, `{"list": [{"name": "file"}]}`)
		})
	}
}

func TestAFailureHalfwayIsNoShortAnswer(t *testing.T) {
	store := newSpy(inMemory(t, memstore.Quirks{PageSize: 2}))
	s := startGateway(t, store, "/served")
	s.writeMany("d/%d", 5)
	store.suffer(faults.When("List", func(n int) bool { return n > 1 }, away))
	s.script(`listFile ["$T", "/d"] => {"error": {"code": -32000}}`)
	store.suffer(faults.When("Stat", func(n int) bool { return n == 3 }, away))
	s.script(`listFile ["$T", "/d", 9, 0, true] => {"error": {"code": -32000}}`)
	store.suffer(faults.When("Open", always, away))
	if got := s.send("GET /d/0?token=$T", nil); got.StatusCode != http.StatusServiceUnavailable {
		t.Errorf("a download gave %d", got.StatusCode)
	}

	content := strings.Repeat("0123456789", 20_000)
	s.write("long", content)
	store.suffer(faults.When("Read", func(n int) bool { return n%2 == 0 }, faults.Fail(faults.ErrDropped)))
	if got := s.send("GET /long?token=$T", nil); got.text != content {
		t.Errorf("through dropped connections, %d bytes came", len(got.text))
	}
}

func TestLostRepliesChangeNoOutcome(t *testing.T) {
	store := newSpy(inMemory(t, memstore.Quirks{}))
	s := startGateway(t, store, "/served", func(o *server.Options) { o.StateLimit = 1000 })
	once := func(method string) {
		store.suffer(faults.When(method, func(n int) bool { return n == 1 }, faults.LoseReply))
	}
	for method, content := range map[string]string{"Put": "small", "PutPiece": strings.Repeat("a", 500), "Finish": strings.Repeat("b", 500)} {
		once(method)
		s.wantHTTP("POST /post/raw", content, 200, 0, "Authorization: $T", "Basename: a")
		s.wantFile("a", content)
	}
	once("Rename")
	s.script(`rename ["$T", "/a", "/b"] => 0`)
	once("Remove")
	s.script(`deleteFile ["$T", "/b"] => 0`)
}

func TestAnAcceptedJoinWaitsForTheStore(t *testing.T) {
	store := newSpy(inMemory(t, memstore.Quirks{}))
	s := startGateway(t, store, "/served")
	s.set("ID", s.field(`createMultipart ["$T", "/file"]`, "mpid"))
	store.suffer(away)
	s.piece("$ID", 1, "kept")
	s.script(`completeMultipart ["$T", "$ID"] => {"code": 0}`)
	s.await(`getMultipartStatus ["$T", "$ID"]`, `{"state": 5}`)
	store.suffer(policy.None)
	s.await(`getMultipartStatus ["$T", "$ID"]`, `{"state": 6}`)
	s.wantFile("file", "kept")
}

func TestPiecesLeftInTheStoreAreSwept(t *testing.T) {
	store := newSpy(inMemory(t, memstore.Quirks{}))
	s := startGateway(t, store, "/served", func(o *server.Options) { o.StateLimit = 1000 })
	store.suffer(faults.When("Finish", always, away))
	s.wantHTTP("POST /post/raw", strings.Repeat("x", 500), 503, -5, "Authorization: $T")
	records, _ := filepath.Glob(filepath.Join(s.opts.StateDir, "sending", "*"))
	if len(records) != 1 || store.count("Abort") > 0 {
		t.Fatalf("while the store may be joining, there are %d records and %d aborts", len(records), store.count("Abort"))
	}
	s.must(os.Chtimes(records[0], time.Time{}, time.Now().Add(-25*time.Hour)))
	s.sharingState().wantNoOpenUploads()
}

// huge lists 3,000 folders and then 100,000 files, as S3 would.
type huge struct{ client.Store }

const hugeFolders, hugeEntries, hugePage = 3000, 103_000, 1000

func (huge) List(_ context.Context, _, cookie string) (page client.Page, _ error) {
	from, _ := strconv.Atoi(cookie)
	for i := from; i < from+hugePage; i++ {
		page.Entries = append(page.Entries, client.Entry{Name: fmt.Sprintf("%06d", i), Kind: map[bool]client.Kind{true: client.Dir}[i < hugeFolders]})
	}
	if from+hugePage < hugeEntries {
		page.Next = strconv.Itoa(from + hugePage)
	}
	return page, nil
}

func TestPagingReadsAFolderOnce(t *testing.T) {
	store := newSpy(huge{inMemory(t, memstore.Quirks{})})
	s := startGateway(t, store, "/served")
	const size = 700
	onePass := func(how string, list func() int, want int) {
		before := store.count("List")
		if got := list(); got != want || store.count("List")-before != hugeEntries/hugePage {
			t.Errorf("%s gave %d entries, want %d, for %d pages of the store's", how, got, want, store.count("List")-before)
		}
	}
	onePass("listFile", func() int { return len(s.listAll("/", size, asGiven)) }, hugeEntries-hugeFolders)
	onePass("counting", func() int {
		return len(s.listAll("/", size, func(sent float64, _ filePage) float64 { return sent + size }))
	}, hugeEntries-hugeFolders)
	onePass("listPath", func() int {
		seen := map[string]bool{}
		for cookie := new(""); cookie != nil; {
			var page struct {
				Cookie      *string
				Dirs, Files []struct{ Name string }
			}
			s.must(json.Unmarshal(s.call(fmt.Sprintf(`listPath ["$T", "/", %d, %q]`, size, *cookie)), &page))
			for _, entry := range append(page.Dirs, page.Files...) {
				seen[entry.Name] = true
			}
			cookie = page.Cookie
		}
		return len(seen)
	}, hugeEntries)
}

// A script deletes the source once it is told that the copy is on its way.
func TestASlowCopyThatFailsIsNotAcknowledged(t *testing.T) {
	t.Parallel()
	store := newSpy(inMemory(t, memstore.Quirks{}))
	s := startGateway(t, store, "/served", func(o *server.Options) { o.StorePatience = time.Second })
	s.write("file", "precious")
	store.suffer(faults.When("Put", always, func(ctx context.Context, call policy.Call, do func() error) error {
		time.Sleep(s.opts.StorePatience * 5 / 4)
		return away(ctx, call, do)
	}))
	s.script(`copyFile ["$T", "/file", "/copy"] => -56`)

	// As nc does, this caller shuts its half of the connection and waits.
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", strings.TrimPrefix(s.URL, "http://"))
	s.must(err)
	defer conn.Close()
	call := s.vars.Replace(`{"method": "copyFile", "params": ["$T", "/file", "/copy"], "id": 1}`)
	_, err = fmt.Fprintf(conn, "POST /jsonrpc HTTP/1.0\r\nContent-Length: %d\r\n\r\n%s", len(call), call)
	s.must(errors.Join(err, conn.(*net.TCPConn).CloseWrite()))
	if answer, _ := io.ReadAll(conn); !strings.Contains(string(answer), "-56") {
		t.Errorf("the answer is %s", answer)
	}
}

func TestARefusedJoinLeavesNoPieces(t *testing.T) {
	store := newSpy(inMemory(t, memstore.Quirks{}))
	s := startGateway(t, store, "/served", func(o *server.Options) { o.StateLimit = 1000 })
	store.suffer(faults.When("Finish", always, faults.Fail(client.ErrChecksum)))
	s.wantHTTP("POST /post/raw", strings.Repeat("x", 500), 503, -5, "Authorization: $T")
	s.wantNoOpenUploads()
}

// forgetful starts a listing over once it has lapsed, as SFTP does after a pause.
type forgetful struct {
	*local.Store
	lapsed atomic.Bool
	begun  atomic.Int64
}

func (f *forgetful) List(ctx context.Context, dir, cookie string) (page client.Page, err error) {
	for entry, err := range client.Entries(ctx, f.Store, dir) {
		if page.Entries = append(page.Entries, entry); err != nil {
			return page, err
		}
	}
	at, _ := strconv.Atoi(cookie)
	if f.lapsed.Swap(false) || at == 0 {
		at = 0
		f.begun.Add(1)
	}
	if page.Entries = page.Entries[at:]; len(page.Entries) > 1 {
		page.Entries, page.Next = page.Entries[:1], strconv.Itoa(at+1)
	}
	return page, nil
}

func TestAPauseBetweenPagesRepeatsNothing(t *testing.T) {
	store := &forgetful{Store: local.New()}
	s := startGateway(t, store, client.LocalPath(t.TempDir()).Path)
	s.writeMany("d/%d", 4)
	pause := sync.OnceFunc(func() { store.lapsed.Store(true) })
	if names := s.listAll("/d", 1, func(sent float64, page filePage) float64 { pause(); return asGiven(sent, page) }); len(names) != 4 || store.begun.Load() > 1 {
		t.Errorf("listed %v, from the start %d times", names, store.begun.Load())
	}
}
