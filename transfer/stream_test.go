//go:build unix

package transfer

import (
	"context"
	"io"
	"os"
	"sync/atomic"
	"syscall"
	"testing"

	"ferry/client"
)

func TestARetriedPackIsPackedAgain(t *testing.T) {
	w := newWorld(t)
	w.write("d", tree{"f": "old"})
	w.must(syscall.Mkfifo(w.osPath("d/later"), 0o600))
	id := w.submit(w.request(Pack, Overwrite, "d", "a.tar"))
	if job := w.wait(id); job.State != Failed || w.read(".")["a.tar"] == "" {
		t.Fatalf("with an entry left out the pack is %s, and the disk holds %s", job.State, w.read("."))
	}
	w.must(os.Remove(w.osPath("d/later")))
	w.write("d", tree{"f": "new", "later": "a file"})
	w.Resume(id)
	w.endsWell(id)
	w.succeeds(Request{Op: Verify, Sources: []client.Location{w.at("d")}, Target: w.inside("a.tar", new(atomic.Int64)).Join("d")})
}

// heldInput writes its content, and ends only when it is told to.
type heldInput struct {
	content      string
	written, end chan struct{}
}

func (in heldInput) CopyTo(ctx context.Context, w io.Writer) error {
	_, err := io.WriteString(w, in.content)
	if err == nil {
		_, err = w.Write(nil) // the reader comes back for more once it has stored the content
	}
	close(in.written)
	select {
	case <-in.end:
	case <-ctx.Done():
	}
	return err
}

func TestAStreamNeverNamesTheDraftOfAnother(t *testing.T) {
	dir := t.TempDir()
	start := func(content string) (finish func() Job) {
		in := heldInput{content, make(chan struct{}), make(chan struct{})}
		w := newWorld(t, func(opts *Options) { opts.Input = in })
		w.disk = dir
		id := w.submit(Request{Op: Pipe, OnConflict: Overwrite, Target: w.at("f")})
		w.reach(in.written)
		return func() Job { close(in.end); return w.wait(id) }
	}
	w := &world{T: t, disk: dir}
	w.write(".", tree{"f": "what was there"})
	finishFirst := start("the first")
	start("the second, unfinished")
	if job := finishFirst(); job.State != Failed {
		t.Errorf("the stream that lost its draft is %s", job.State)
	}
	if got := w.read(".")["f"]; got != "what was there" {
		t.Errorf("the file holds %q", got)
	}
}
