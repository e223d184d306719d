package uploads

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"ferry/internal/originwire"
	"ferry/internal/server/background"
	"ferry/internal/server/disk"
	"ferry/internal/server/state"
	"ferry/internal/server/volume"
)

var alice = Owner{"alice", "/"}

// process is one server's Manager, with an upload of /file in pieces of 4 bytes.
type process struct {
	*testing.T
	*Manager
	dir string
	id  string
}

func start(t *testing.T) process {
	p := process{T: t, dir: t.TempDir()}.another()
	id, err := p.Create(alice, Upload{Path: "/file", PieceSize: 4})
	p.must(err)
	p.id = id
	return p
}

// another returns a second process on the same folder.
func (p process) another() process {
	tasks := background.NewGroup()
	st, err := state.Open(filepath.Join(p.dir, volume.StateName))
	p.must(err)
	spool := &volume.Spool{State: st}
	d, err := disk.Open(p.dir, spool, tasks)
	p.must(err)
	p.Cleanup(func() {
		tasks.Stop()
		p.must(errors.Join(st.Close(), d.Close()))
	})
	p.Manager = NewManager(spool, d, tasks)
	return p
}

func (p process) must(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func (p process) upload() Upload {
	p.Helper()
	u, err := p.Get(alice, p.id)
	p.must(err)
	return u
}

// send takes pieces as "1:content".
func (p process) send(pieces ...string) {
	p.Helper()
	for _, piece := range pieces {
		_, err := p.AddPiece(p.Context(), p.upload(), Arrival{Number: int(piece[0] - '0'), Size: int64(len(piece) - 2), Body: strings.NewReader(piece[2:])})
		p.must(err)
	}
}

func (p process) complete() {
	p.Helper()
	_, err := p.Complete(p.upload(), "")
	p.must(err)
}

func (p process) wantJoined(want string) {
	p.Helper()
	for p.upload().joining() {
		time.Sleep(time.Millisecond)
	}
	got, _ := os.ReadFile(filepath.Join(p.dir, "file"))
	info, err := p.files.Stat(p.Context(), "/file")
	p.must(err)
	recorded := info.SHA256
	if sum := fmt.Sprintf("%x", sha256.Sum256(got)); p.upload().State != originwire.UploadSuccess || string(got) != want || recorded != "" && recorded != sum {
		p.Errorf("state %d with %q, want %q; the checksum is %s, recorded as %s", p.upload().State, got, want, sum, recorded)
	}
}

func TestJoin(t *testing.T) {
	for name, c := range map[string]struct {
		pieces, want string
		inPlace      bool
	}{
		"in order":          {"1:aaaa 2:bbbb 3:c", "aaaabbbbc", true},
		"backwards":         {"3:c 2:bbbb 1:aaaa", "aaaabbbbc", true},
		"repeated":          {"1:aaaa 2:b 1:aaaa", "aaaab", true},
		"replaced":          {"1:aaaa 2:bbbb 1:xxxx", "xxxxbbbb", false},
		"short in between":  {"1:a 2:bbbb", "abbbb", false},
		"larger than said":  {"1:aaaaaa 2:bb", "aaaaaabb", false},
		"empty piece alone": {"1:", "", false},
	} {
		t.Run(name, func(t *testing.T) {
			p := start(t)
			for i, piece := range strings.Fields(c.pieces) {
				[]process{p, p.another()}[i%2].send(piece)
			}
			p.complete()
			if p.wantJoined(c.want); (p.upload().joined == slotsFile) != c.inPlace {
				t.Errorf("joined in the file %q", p.upload().joined)
			}
		})
	}
}

func TestADamagedPieceLeavesNoTrace(t *testing.T) {
	p := start(t)
	p.send("1:aaaa")
	for number := 1; number <= 3; number++ {
		_, err := p.AddPiece(t.Context(), p.upload(), Arrival{Number: number, Size: 4, SHA256: "00", Body: strings.NewReader("XXXX")})
		if !errors.Is(err, volume.ErrChecksum) {
			t.Errorf("got %v", err)
		}
	}
	p.send("2:b")
	p.complete()
	p.wantJoined("aaaab")
}

func TestAStrayPieceCannotReachThePublishedFile(t *testing.T) {
	p := start(t)
	p.send("1:aaaa")
	body, feed := io.Pipe()
	refused, other, u := make(chan error), p.another(), p.upload()
	go func() {
		_, err := other.AddPiece(t.Context(), u, Arrival{Number: 2, Size: 4, Body: body})
		refused <- err
	}()
	_, _ = feed.Write([]byte("XX"))
	p.complete()
	p.wantJoined("aaaa")
	_, _ = feed.Write([]byte("XX"))
	if err := <-refused; !errors.Is(err, ErrClosed) {
		t.Errorf("the stray piece got %v", err)
	}
	p.wantJoined("aaaa")
}

func TestAnotherProcessFinishesAJoinFromAnyStep(t *testing.T) {
	for name, beforeDying := range map[string]func(process){
		"not begun": func(process) {},
		"half copied": func(p process) {
			p.must(os.WriteFile(p.path(p.id, joinedFile), []byte("rubbish, and too long"), 0o666))
		},
		"assembled": func(p process) {
			u, _ := p.load(p.id)
			file, sum, err := p.assemble(p.Context(), u)
			p.must(errors.Join(err, p.state.Exec(`UPDATE uploads SET joined = ?, sha256 = ?`, file, sum)))
		},
		"published": func(p process) {
			u, _ := p.load(p.id)
			p.must(p.join(p.Context(), u))
		},
	} {
		for _, first := range []string{"1:aaaa", "1:aaaaa"} {
			t.Run(name, func(t *testing.T) {
				p := start(t)
				p.send(first, "2:b")
				p.tasks.Stop()
				p.complete()
				beforeDying(p)
				p.another().wantJoined(first[2:] + "b")
			})
		}
	}
}

func TestAbandonedUploadsExpireAndAreForgotten(t *testing.T) {
	p := start(t)
	p.send("1:aaaa")
	sweep := func(after time.Duration) { p.must(p.Sweep(time.Now().Add(after), 24*time.Hour)) }
	if sweep(23 * time.Hour); p.upload().State != originwire.UploadReady {
		t.Fatal("it expired early")
	}
	p.tasks.Stop()
	sweep(25 * time.Hour)
	if _, err := os.Stat(p.path(p.id)); p.upload().State != originwire.UploadExpired || err == nil {
		t.Errorf("state %d; its folder: %v", p.upload().State, err)
	}
	sweep(10 * 24 * time.Hour)
	if _, err := p.Get(alice, p.id); !errors.Is(err, ErrUnknown) {
		t.Errorf("long after, got %v", err)
	}
}

func TestAnUploadHasAtMost20TB(t *testing.T) {
	p := start(t)
	p.send("1:aaaa")
	p.must(p.state.Exec(`UPDATE pieces SET size = ?`, int64(originwire.MaxFileSize)))
	if _, err := p.AddPiece(t.Context(), p.upload(), Arrival{Number: 2, Size: 1, Body: strings.NewReader("b")}); !errors.Is(err, ErrFileSize) {
		t.Errorf("got %v", err)
	}
}
