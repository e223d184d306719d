package release

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"ferry/internal/test/cloudtest"
	"ferry/transfer"
)

const (
	mib       = 1 << 20
	pieceSize = 5 * mib // the least that S3 takes
	largeSize = 2*pieceSize + 2*mib
	// A job is killed in its last piece.
	killedAt = 2*pieceSize + mib
	// What may cross the link afterwards: that piece, and the requests around it.
	mostToFinish = largeSize - 2*pieceSize + mib/4
)

var (
	sampleTime = time.Unix(1450392160, 0)
	tuning     = []string{"--parallel=1", "--piece-size=5MiB", "--multipart-threshold=5MiB"}
	// The content is in long runs, so that a sample of it is small.
	tree = map[string][]byte{
		"a 映画 +%.txt": []byte("small"),
		"large":       slices.Concat(bytes.Repeat([]byte("a"), pieceSize), bytes.Repeat([]byte("b"), pieceSize), bytes.Repeat([]byte("c"), 2*mib)),
	}
)

// job is a command that takes the contents of the folder "from" to the folder "to".
type job struct {
	backEnd, command string
	download         bool
}

var jobs = []job{
	{"origin", "cp -r --exclude=*.tmp", false},
	{"origin", "mv", false},
	{"origin", "sync --delete", false},
	{"origin", "cp -r", true},
	{"swift", "mv", false},
	{"swift", "sync --checksum", true},
	{"s3", "cp -r", false},
	{"s3", "mv", true},
}

func (j job) String() string {
	return strings.Fields(j.command)[0] + map[bool]string{false: "-to-", true: "-from-"}[j.download] + j.backEnd
}

// halfDone is a job whose process was killed.
type halfDone struct {
	link     *link
	server   *server // for Origin
	from, to string
	args     []string
}

// useRemote configures a back end as "r" behind the link, and returns an empty folder on it.
func (h *home) useRemote(backEnd string, l *link) (folder string, s *server) {
	env := func(name string) string { return cloudtest.Env(h, "TEST_"+name) }
	if backEnd == "swift" || backEnd == "s3" {
		l.container = cloudtest.Reserve(h)
	}
	switch backEnd {
	case "swift":
		h.configure(fmt.Sprintf("[remotes.r]\ntype = 'swift'\nauth = 'v1'\nurl = %q\nusername = %q\npassword = %q\n", l.leadTo(h.T, env("V1_URL")), env("V1_USER"), env("V1_KEY")))
	case "s3":
		h.configure(fmt.Sprintf("[remotes.r]\ntype = 's3'\nurl = %q\nusername = %q\npassword = %q\n", l.leadTo(h.T, env("S3_URL")), env("S3_KEY_ID"), env("S3_SECRET")))
	default:
		s = h.serve()
		h.configure(originRemote(l.leadTo(h.T, s.url)))
	}
	folder = "r:/" + l.container
	h.ferry("mkdir", folder)
	return folder, s
}

func (h *home) plantTree(dir string) {
	for name, content := range tree {
		writeFile(h, filepath.Join(dir, name), content)
		must(h, os.Chtimes(filepath.Join(dir, name), time.Time{}, sampleTime))
	}
}

func (h *home) killHalfWay(j job) halfDone {
	l, local := newLink(h.T, j.download), h.path(j.String())
	remote, s := h.useRemote(j.backEnd, l)
	half := halfDone{link: l, server: s, from: local + "/from", to: remote + "/to"}
	h.plantTree(half.from)
	if j.download {
		h.ferry(append([]string{"cp", "-r", half.from, remote}, tuning...)...)
		half.from, half.to = remote+"/from", local+"/to"
	}
	if strings.Contains(j.command, "--delete") {
		h.ferry("mkdir", half.to+"/extra")
	}
	half.args = slices.Concat(strings.Fields(j.command), tuning, []string{half.from, half.to})

	l.moved.Store(0)
	l.mark.Store(killedAt)
	cmd := h.command(half.args...)
	must(h, cmd.Start())
	waitFor(h, "the job to reach its last piece", func() bool {
		return l.moved.Load() >= killedAt && (!j.download || draftSize(half.to) >= 2*pieceSize)
	})
	must(h, cmd.Process.Kill())
	_ = cmd.Wait() // it was killed
	l.mark.Store(math.MaxInt64)
	close(l.cut)
	return half
}

func draftSize(dir string) (size int64) {
	drafts, _ := filepath.Glob(filepath.Join(dir, ".ferry-*.part"))
	for _, draft := range drafts {
		if info, err := os.Stat(draft); err == nil {
			size += info.Size()
		}
	}
	return size
}

// A job in a sample cannot go on, since it names inodes and a server's upload
// ids. So the release itself is built, and killed.
func TestJobsOfAReleaseFinish(t *testing.T) {
	t.Parallel()
	eachRelease(t, func(t *testing.T, commit string) {
		released := buildRelease(t, commit)
		for _, j := range jobs {
			t.Run(j.String(), func(t *testing.T) {
				t.Parallel()
				h := newHome(t)
				h.binary = released
				half := h.killHalfWay(j)
				h.binary = *binary
				if half.server != nil {
					half.server.stop()
					half.link.leadTo(t, h.serve().url)
				}
				h.finish(j, half)
			})
		}
	})
}

func (h *home) finish(j job, half halfDone) {
	before := half.link.moved.Load()
	if strings.HasPrefix(j.command, "cp") { // the other way to resume
		h.ferry(half.args...)
	} else {
		h.ferry("resume")
	}
	if moved := half.link.moved.Load() - before; moved > mostToFinish {
		h.Errorf("finishing took %d bytes of the %d, where %d are enough", moved, largeSize, mostToFinish)
	}
	for name, content := range tree {
		if h.ferry("cat", half.to+"/"+name) != string(content) {
			h.Errorf("%s arrived with other content", name)
		}
	}
	if listing := h.ferry("ls", half.to); len(lines(listing)) != len(tree) {
		h.Errorf("the target has more than the files:\n%s", listing)
	}
	if _, _, status := h.try("stat", half.from+"/large"); (status != 0) != (j.command == "mv") {
		h.Errorf("after %s, stat of the source exits with %d", j.command, status)
	}
	if left := h.ferry("resume", "--list"); left != "" {
		h.Errorf("a job is left: %s", left)
	}
	if !j.download {
		if left := h.ferry("uploads", strings.TrimSuffix(half.to, "/to")); left != "" {
			h.Errorf("an upload is left: %s", left)
		}
	}
}

// buildRelease returns the binary of a commit, which it keeps for later runs.
func buildRelease(t *testing.T, commit string) string {
	cache, err := os.UserCacheDir()
	must(t, err)
	released := filepath.Join(cache, "ferry-releases", commit)
	if _, err := os.Stat(released); err == nil {
		return released
	}
	archive, err := exec.Command("git", "-C", moduleRoot, "archive", commit).Output()
	if err != nil {
		stop := t.Skipf
		if os.Getenv("FERRY_TEST_ALL") == "1" {
			stop = t.Fatalf
		}
		stop("needs git, and a clone with the commit %s: %v", commit, err)
	}
	source, unpack := t.TempDir(), exec.Command("tar", "-xf", "-")
	unpack.Dir, unpack.Stdin = source, bytes.NewReader(archive)
	must(t, unpack.Run())
	draft := fmt.Sprint(released, ".", os.Getpid())
	must(t, build(source, draft))
	must(t, os.Rename(draft, released))
	return released
}

func TestJournal(t *testing.T) {
	t.Parallel()
	const file = "state/ferry/journal.db"
	eachSample(t, "journal.db", func(t *testing.T, sample string) {
		h := newHome(t)
		for _, j := range jobs {
			if half := h.killHalfWay(j); half.server != nil {
				half.server.stop()
			}
		}
		h.ferry("resume", "--list") // a clean exit leaves it all in one file
		writeFile(t, sample, readFile(t, h.path(file)))
	}, func(t *testing.T, sample string) {
		h := newHome(t)
		writeFile(t, h.path(file), readFile(t, sample))
		facts := lines(h.ferry("resume", "--list"))
		queue := transfer.New(transfer.Options{JournalDir: filepath.Dir(h.path(file))})
		defer queue.Close()
		interrupted, err := queue.Interrupted()
		must(t, err)
		for _, found := range interrupted {
			found.Started = found.Started.UTC()
			facts = append(facts, leaves(t, string(found.ID), marshal(t, found), byValue)...)
		}
		checkFacts(t, strings.TrimSuffix(sample, ".db")+".txt", slices.DeleteFunc(facts, isUnset))
	})
}
