package transfer

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"ferry/client"
	"ferry/client/local"
	"ferry/client/origin"
	"ferry/internal/server/servertest"
	"ferry/internal/test/faults"
	"ferry/internal/test/memstore"
	"ferry/transfer/internal/calls"
	"ferry/transfer/internal/limit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	pieceSize = 1 << 10
	threshold = 4 * pieceSize
	rawRoute  = "/post/raw"
	pieceCall = "/multipart/piece"
)

var sourceTime = time.Date(2020, 2, 3, 4, 5, 6, 0, time.UTC)

// world is a disk and a real server. The remote "r" reaches the server through
// a proxy, and "alias" reaches it directly.
type world struct {
	*testing.T
	*Queue
	server *servertest.Server
	proxy  *faults.Proxy
	stores memstore.Remotes
	disk   string
	opts   Options
}

func newWorld(t *testing.T, changes ...func(*Options)) *world {
	w := &world{T: t, server: servertest.Start(t), disk: t.TempDir()}
	w.proxy = faults.Start(t, w.server.URL)
	w.stores = memstore.Remotes{"": local.New(), "r": w.server.NewStore(t, w.proxy.URL), "alias": w.server.NewStore(t, w.server.URL)}
	w.start(changes)
	return w
}

func (w *world) start(changes []func(*Options)) {
	w.opts = Options{Stores: w.stores, JournalDir: w.TempDir(), PieceSize: pieceSize, MultipartThreshold: threshold, Unattended: true}
	for _, change := range changes {
		change(&w.opts)
	}
	w.open()
	w.Cleanup(func() { w.must(w.Close()) })
}

func oneAtATime(opts *Options) { opts.Parallel = 1 }
func attended(opts *Options)   { opts.Unattended = false }

func (w *world) open() {
	w.Queue = New(w.opts)
	w.firstPause = time.Millisecond
}

// restart is a quit, and a new process.
func (w *world) restart() {
	w.must(w.Close())
	w.open()
}

func (w *world) must(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

// at reads "r:/path", or a path below the world's disk.
func (w *world) at(text string) client.Location { return client.LocalPath(w.disk).Resolve(text) }

// osPath says where a location's file really is.
func (w *world) osPath(text string) string {
	if loc := w.at(text); !loc.IsLocal() {
		return filepath.Join(w.server.Dir, loc.Path)
	}
	return w.at(text).OSPath()
}

// tree maps paths to contents. An empty folder's path ends in a slash.
type tree map[string]string

func (w *world) write(root string, files tree) {
	w.Helper()
	for name, content := range files {
		file := filepath.Join(w.osPath(root), name)
		if strings.HasSuffix(name, "/") {
			w.must(os.MkdirAll(file, 0o777))
			continue
		}
		w.must(os.MkdirAll(filepath.Dir(file), 0o777))
		w.must(os.WriteFile(file, []byte(content), 0o666))
		w.must(os.Chtimes(file, sourceTime, sourceTime))
	}
}

func (w *world) read(root string) tree {
	w.Helper()
	files, dir := tree{}, w.osPath(root)
	err := filepath.WalkDir(dir, func(file string, entry fs.DirEntry, err error) error {
		if err != nil || file == dir {
			return err
		}
		name := file[len(dir)+1:]
		delete(files, filepath.Dir(name)+"/")
		if entry.IsDir() {
			files[name+"/"] = ""
		} else if files[name] = "<special>"; entry.Type().IsRegular() {
			content, err := os.ReadFile(file)
			files[name] = string(content)
			return err
		}
		return nil
	})
	w.must(calls.Ignore(err, fs.ErrNotExist))
	return files
}

func (w *world) want(root string, want tree) {
	w.Helper()
	if got := w.read(root); !maps.Equal(got, want) {
		w.Errorf("%s holds %s, want %s", root, got, want)
	}
}

func (t tree) String() string {
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(t)) {
		parts = append(parts, fmt.Sprintf("%q=%.12q(%d)", name, t[name], len(t[name])))
	}
	return "{" + strings.Join(parts, " ") + "}"
}

// noise returns n bytes that depend only on seed.
func noise(seed uint64, n int) string {
	random, data := rand.New(rand.NewPCG(seed, 0)), make([]byte, n)
	for i := range data {
		data[i] = byte('a' + random.IntN(26))
	}
	return string(data)
}

// request reads its locations as cp does: the last is the target.
func (w *world) request(op Op, policy Policy, locations ...string) Request {
	req := Request{Op: op, OnConflict: policy}
	for _, text := range locations {
		req.Sources = append(req.Sources, w.at(text))
	}
	if last := len(locations) - 1; !req.removesOnly() {
		req.Sources, req.Target = req.Sources[:last], req.Sources[last]
	}
	return req
}

func (w *world) submit(req Request) JobID {
	w.Helper()
	id, err := w.Submit(req)
	w.must(err)
	return id
}

func (w *world) deadline() context.Context {
	ctx, cancel := context.WithTimeout(w.Context(), 2*time.Minute)
	w.Cleanup(cancel)
	return ctx
}

func (w *world) wait(id JobID) Job {
	w.Helper()
	job, err := w.Wait(w.deadline(), id)
	w.must(err)
	return job
}

func (w *world) succeeds(req Request) Job {
	w.Helper()
	return w.endsWell(w.submit(req))
}

func (w *world) endsWell(id JobID) Job {
	w.Helper()
	job := w.wait(id)
	if job.State != Done {
		w.Fatalf("the job is %s, with %v", job.State, job.Failures)
	}
	return job
}

// fails checks that the job ends with exactly these kinds of failure.
func (w *world) fails(req Request, kinds ...error) Job {
	w.Helper()
	job := w.wait(w.submit(req))
	if job.State != Failed || !slices.EqualFunc(job.Failures, kinds, func(f Failure, kind error) bool { return errors.Is(f.Err, kind) }) {
		w.Fatalf("the job is %s, with %v; want failures %q", job.State, job.Failures, kinds)
	}
	return job
}

// until returns the job as soon as an Update shows it in the wanted condition.
func (w *world) until(id JobID, wanted func(Job) bool) Job {
	w.Helper()
	ctx := w.deadline()
	for update := w.Poll(); ; {
		for _, job := range update.Jobs {
			if job.ID == id && wanted(job) {
				return job
			}
		}
		var err error
		update, err = w.Next(ctx)
		w.must(err)
	}
}

// stallFrom stalls the nth call of that name and all later ones. The channel
// closes when the nth arrives.
func (w *world) stallFrom(name string, nth int) <-chan struct{} {
	reached := make(chan struct{})
	w.proxy.Set(func(call faults.Call) faults.Fault {
		if call.Name == name && call.Count == nth {
			close(reached)
		}
		return faults.Fault{Stall: call.Name == name && call.Count >= nth}
	})
	return reached
}

func (w *world) reach(event <-chan struct{}) {
	w.Helper()
	w.must(limit.Await(w.deadline(), event))
}

func (w *world) openUploads() (open []client.Upload) {
	w.Helper()
	page, err := w.stores["alias"].(client.Multipart).Uploads(w.Context(), "")
	w.must(err)
	return slices.DeleteFunc(page.Uploads, func(upload client.Upload) bool { return upload.Phase == client.Finished })
}

// wantNoLeftovers checks the server's uploads, and the journal as a new process finds it.
func (w *world) wantNoLeftovers() {
	w.Helper()
	w.restart()
	jobs, err := w.Interrupted()
	if uploads := w.openUploads(); len(uploads)+len(jobs) > 0 || err != nil {
		w.Errorf("left behind: the uploads %v and the jobs %v (%v)", uploads, jobs, err)
	}
}

func newOriginStore(t *testing.T, config origin.Config) client.Store {
	return origin.NewStore(servertest.NewClient(t, config))
}
