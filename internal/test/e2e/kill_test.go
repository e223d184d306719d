package e2e

import (
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"ferry/internal/server/servertest"
	"ferry/internal/test/faults"
	"ferry/internal/test/storetest"
)

var kills = flag.Int("kills", storetest.Amount(3, 8), "how often TestKillsLoseNothing kills ferry, for each kind of remote")

// The flags of every move under TestKillsLoseNothing.
const (
	killedPieceSize = 1 << 20
	killedParallel  = 4
)

// useRemote starts a server, and configures it as "r" behind a proxy.
func (h *home) useRemote(t *testing.T) (*servertest.Server, *faults.Proxy) {
	server := servertest.Start(t)
	proxy := faults.Start(t, server.URL)
	h.env = append(h.env, "R_PASSWORD="+server.Password)
	config := fmt.Sprintf("[remotes.r]\ntype = 'origin'\nurl = %q\nusername = %q\npassword_env = 'R_PASSWORD'\n", proxy.URL, server.Username)
	h.place(t, ".config/ferry/config.toml", []byte(config))
	return server, proxy
}

// place writes a file below the home folder.
func (h *home) place(t *testing.T, name string, content []byte) {
	t.Helper()
	file := filepath.Join(h.dir, name)
	if err := errors.Join(os.MkdirAll(filepath.Dir(file), 0o777), os.WriteFile(file, content, 0o666)); err != nil {
		t.Fatal(err)
	}
}

// checksums maps the paths of the files below dir to their SHA-256.
func checksums(t *testing.T, dir string) map[string][sha256.Size]byte {
	sums := map[string][sha256.Size]byte{}
	err := filepath.WalkDir(dir, func(file string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			var content []byte
			if content, err = os.ReadFile(file); err == nil {
				sums[file[len(dir):]] = sha256.Sum256(content)
			}
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return sums
}

func TestKillsLoseNothing(t *testing.T) {
	t.Parallel()
	t.Run("only the client dies", func(t *testing.T) {
		h := newHome(t)
		server, proxy := h.useRemote(t)
		k := newKillings(t, h, "r:/library", filepath.Join(server.Dir, "library"))
		k.run()
		sent, received := proxy.Content()
		again := sent + received - int64(k.moves)*k.size
		t.Logf("%d kills in %d moves of %d bytes; %d bytes crossed the link again", k.kills, k.moves, k.size, again)
		// What a download has in flight is bounded by socket buffers, not by pieces.
		if resent := sent - int64((k.moves+1)/2)*k.size; resent > int64(k.uploadKills)*killedParallel*killedPieceSize {
			t.Errorf("%d kills made %d bytes go up again, more than was in flight", k.uploadKills, resent)
		}
	})
	t.Run("the built-in server dies with it", func(t *testing.T) {
		h := newHome(t)
		k := newKillings(t, h, "builtin:/library", filepath.Join(h.dir, ".local/share/ferry/files/library"))
		k.run()
		t.Logf("%d kills in %d moves", k.kills, k.moves)
	})
}

// killings moves a tree up and down, killing ferry at random moments.
type killings struct {
	*testing.T
	home      *home
	locations [2]string
	dirs      [2]string // where each side's files really are
	want      map[string][sha256.Size]byte
	size      int64
	afterKill func()
	afterMove func()

	moves, kills, uploadKills int
}

func newKillings(t *testing.T, h *home, remote, remoteDir string) *killings {
	const local = "media/library"
	k := &killings{
		T: t, home: h, afterKill: func() {}, afterMove: func() {},
		locations: [2]string{local, remote}, dirs: [2]string{filepath.Join(h.dir, local), remoteDir},
	}
	for i := range 63 {
		size := i * 1000
		if i >= 60 {
			size = storetest.Amount(6, 12)*killedPieceSize + i
		}
		h.place(t, fmt.Sprintf("%s/%d/file-%d", local, i%7, i), storetest.Random(size))
		k.size += int64(size)
	}
	k.want = checksums(t, k.dirs[0])
	return k
}

func (k *killings) run() {
	var took [2]time.Duration // by a move that is left alone
	for ; k.moves < 2 || k.kills < *kills; k.moves++ {
		from := k.moves % 2
		to := 1 - from
		tuning := []string{"--piece-size=1MiB", "--multipart-threshold=1MiB", fmt.Sprint("--parallel=", killedParallel)}
		move := append([]string{"mv", k.locations[from], k.locations[to]}, tuning...)
		for args, began := move, time.Now(); args != nil; {
			if k.moves < 2 {
				k.home.must(k.T, args...)
				took[from] = time.Since(began)
			} else if k.runAndKill(args, rand.N(took[from])) && from == 0 {
				k.uploadKills++
			}
			k.checkNothingLost(from, to)
			switch _, err := os.Stat(k.dirs[from]); {
			case k.home.must(k.T, "resume", "--list") != "":
				args = [][]string{move, append([]string{"resume"}, tuning...)}[rand.N(2)]
			case err != nil:
				args = nil
			}
		}
		uploads := k.home.must(k.T, "uploads", k.locations[1])
		if !maps.Equal(checksums(k.T, k.dirs[to]), k.want) || uploads != "" {
			k.Fatalf("after move %d the target differs, or uploads are left: %s", k.moves, uploads)
		}
		k.afterMove()
	}
}

func (k *killings) runAndKill(args []string, after time.Duration) (killed bool) {
	var stderr strings.Builder
	cmd := k.home.command(args...)
	cmd.Stderr = &stderr
	if err := cmd.Start(); err != nil {
		k.Fatal(err)
	}
	if k.kills < *kills {
		defer time.AfterFunc(after, func() { _ = cmd.Process.Kill() }).Stop()
	}
	err := cmd.Wait()
	if killed = !cmd.ProcessState.Exited(); killed {
		k.kills++
		k.afterKill()
	} else if err != nil {
		k.Fatalf("ferry %q: %v\n%s", args, err, &stderr)
	}
	return killed
}

func (k *killings) checkNothingLost(from, to int) {
	found := checksums(k.T, k.dirs[from])
	for name, sum := range checksums(k.T, k.dirs[to]) {
		if strings.HasSuffix(name, ".part") {
			continue
		}
		if found[name] = sum; sum != k.want[name] {
			k.Fatalf("%s has its final name but the wrong content", k.dirs[to]+name)
		}
	}
	if !maps.Equal(found, k.want) {
		k.Fatalf("only %d of %d files are whole on one side or the other", len(found), len(k.want))
	}
}
