package transfer

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"sync"
	"sync/atomic"

	"ferry/client"
	"ferry/internal/base/notice"
)

// stream reads a file in order, going on from where it was if the link drops.
type stream struct {
	ctx          context.Context
	run          *run
	at           client.Location
	offset, size int64
	body         io.ReadCloser
}

func (r *run) stream(ctx context.Context, at client.Location, offset, size int64) *stream {
	return &stream{ctx: ctx, run: r, at: at, offset: offset, size: size}
}

func (s *stream) Read(p []byte) (n int, err error) {
	if s.offset >= s.size {
		return 0, io.EOF
	}
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	p = p[:min(int64(len(p)), s.size-s.offset)]
	err = s.run.try(s.ctx, func() (err error) {
		if s.body == nil {
			if s.body, err = s.run.store(s.at).Open(s.ctx, s.at.Path, s.offset, s.size-s.offset); err != nil {
				s.body = nil
				return err
			}
		}
		if n, err = s.body.Read(p); err != nil {
			s.close()
		}
		if s.offset += int64(n); n > 0 {
			return nil // an error that matters will come again
		}
		if errors.Is(err, io.EOF) {
			return errSourceChanged
		}
		return err
	}, s.at)
	return n, err
}

func (s *stream) close() {
	if s.body != nil {
		_ = s.body.Close()
		s.body = nil
	}
}

const copyBufferSize = 128 << 10

var copyBuffers = sync.Pool{New: func() any { return new([copyBufferSize]byte) }}

func pour(dst io.Writer, src io.Reader) error {
	buffer := copyBuffers.Get().(*[copyBufferSize]byte)
	defer copyBuffers.Put(buffer)
	_, err := io.CopyBuffer(struct{ io.Writer }{dst}, src, buffer[:])
	return err
}

func hexSum(h hash.Hash) string { return hex.EncodeToString(h.Sum(nil)) }

// sha256Of reads the file only if its Store does not know the answer.
func (r *run) sha256Of(ctx context.Context, at client.Location, entry client.Entry) (string, error) {
	if entry.SHA256 != "" {
		return entry.SHA256, nil
	}
	sum := sha256.New()
	err := r.readInto(ctx, sum, at, entry.Size)
	return hexSum(sum), err
}

// readInto reads a file for its checksum. From a remote, that counts as traffic.
func (r *run) readInto(ctx context.Context, w io.Writer, at client.Location, size int64) error {
	content := r.stream(ctx, at, 0, size)
	defer content.close()
	if at.IsLocal() {
		return pour(w, content)
	}
	return pour(w, paced{content, ctx, r})
}

// bothSums returns the SHA-256 of the source and of the existing target.
func (f *file) bothSums(ctx context.Context) (source, target string, err error) {
	entry := *f.target
	if entry.SHA256 == "" { // a listing may leave out what Stat knows
		if entry, err = f.stat(ctx, f.To); err != nil {
			return "", "", err
		}
	}
	if target, err = f.sha256Of(ctx, f.To, entry); err != nil || f.source.SHA256 != "" {
		return f.source.SHA256, target, err
	}
	// A link that damages every read alike would make a bad copy look right.
	w, err := f.newWitness(ctx)
	if err == nil {
		err = f.readInto(ctx, w, f.From, f.source.Size)
	}
	if err == nil {
		source, err = w.verify(ctx)
	}
	return source, target, err
}

// A witness is written a file's content as it is read, and then checks it
// against whatever the source's Store can vouch with.
type witness struct {
	io.Writer
	file   *file
	sha256 hash.Hash
	check  client.Check
}

func (f *file) newWitness(ctx context.Context) (*witness, error) {
	w := &witness{file: f, sha256: sha256.New()}
	w.Writer = w.sha256
	checker, ok := f.store(f.From).(client.Checker)
	if !ok || f.source.SHA256 != "" {
		return w, nil
	}
	check, err := call(ctx, f.run, f.From, func() (client.Check, error) { return checker.Check(ctx, f.From.Path, f.source) })
	if err == nil {
		w.check, w.Writer = check, io.MultiWriter(w.sha256, check)
	}
	return w, ignore(err, client.ErrUnsupported)
}

// vouched reports whether one reading is enough. If not, the content must be
// read a second time and give the same checksum.
func (w *witness) vouched() bool { return w.check != nil || w.file.source.SHA256 != "" }

// verify returns the SHA-256 of what was written, if that is the source.
func (w *witness) verify(ctx context.Context) (sum string, err error) {
	f, sum := w.file, hexSum(w.sha256)
	switch {
	case w.check != nil:
		return sum, w.judge(ctx, w.check.Verify())
	case w.vouched() && sum != f.source.SHA256:
		return sum, w.judge(ctx, client.ErrChecksum)
	case w.vouched():
		return sum, nil
	case !f.From.IsLocal():
		notice.Tell(ctx, "%s: keeps no usable checksum for some files, so nothing proves that they were read as they were written", f.From.Remote)
	case f.source.Size == 0 && f.hasContent(ctx):
		return sum, errors.New("left out: it has content, though its size is given as 0")
	}
	return sum, f.try(ctx, func() error { return f.checkStillIs(ctx, sum) }, f.From)
}

// judge acts on a check's verdict.
func (w *witness) judge(ctx context.Context, verdict error) error {
	f := w.file
	switch {
	case verdict == nil:
		return nil
	case !errors.Is(verdict, client.ErrUnsupported):
		return &client.Error{Kind: client.ErrChecksum, Err: errBadRead}
	}
	f.unproven = true
	notice.Tell(ctx, "%s: nothing proves that it was read right, as the server does not say how its checksum was made", f.From)
	again, err := f.sha256Of(ctx, f.From, f.source)
	if err == nil && again != hexSum(w.sha256) {
		return w.judge(ctx, client.ErrChecksum)
	}
	return err
}

// hasContent catches the files of /proc and the like.
func (f *file) hasContent(ctx context.Context) bool {
	probe := f.stream(ctx, f.From, 0, 1)
	defer probe.close()
	n, _ := probe.Read(make([]byte, 1))
	return n > 0 && f.checkUnchanged(ctx) == nil
}

// paced counts what is read through it as traffic, and holds it to the rate limit.
type paced struct {
	io.Reader
	ctx context.Context
	run *run
}

func (r paced) Read(p []byte) (int, error) {
	throttle := r.run.queue.throttle
	n, err := r.Reader.Read(p[:min(len(p), throttle.portion())])
	if err := throttle.pace(r.ctx, n); err != nil {
		return 0, err
	}
	r.run.progress.moved(int64(n))
	return n, err
}

// metered is paced, and also counts towards the file's progress.
type metered struct {
	io.Reader
	ctx   context.Context
	file  *file
	count *atomic.Int64
}

func (m metered) Read(p []byte) (int, error) {
	n, err := paced{m.Reader, m.ctx, m.file.run}.Read(p)
	m.count.Add(int64(n))
	m.file.meter.adjust(int64(n))
	return n, err
}
