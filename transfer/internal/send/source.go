package send

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"sync"

	"ferry/client"
	"ferry/transfer/internal/calls"
	"ferry/transfer/internal/limit"
)

// ErrSourceChanged marks a source that is no longer as it was described.
var ErrSourceChanged = errors.New("the source changed while it was being read")

// Only its Version differs, as it also does when another hard link to it goes.
var errSourceTouched = fmt.Errorf("%w", ErrSourceChanged)

// Source is a file to be read, as it was described.
type Source struct {
	client.Entry
	At    client.Location
	Calls *calls.Caller
	// Unproven is set once a reading has matched none of the ways in which the
	// server may have made its checksum.
	Unproven bool
}

// open reads from offset to the end, going on from where it was if the link drops.
func (s *Source) open(ctx context.Context, offset int64) (io.ReadCloser, error) {
	if offset == s.Size {
		return io.NopCloser(io.MultiReader()), nil
	}
	body, err := s.Calls.On(s.At).Open(ctx, s.At.Path, offset, s.Size-offset)
	return &exactly{body, s.Size - offset}, err
}

// unlessRemote makes reading the disk no traffic. It is for a reading that is not the copy itself.
func (s *Source) unlessRemote(ctx context.Context) context.Context {
	if s.At.IsLocal() {
		return limit.Exempt(ctx)
	}
	return ctx
}

func (s *Source) copyTo(ctx context.Context, w io.Writer, offset int64) error {
	body, err := s.open(ctx, offset)
	if err != nil {
		return err
	}
	defer body.Close()
	return copyAll(w, body)
}

// Fetch writes the content to w, and returns its SHA-256 if it was the file's.
func (s *Source) Fetch(ctx context.Context, w io.Writer) (string, error) {
	v, err := s.newVerifier(ctx)
	if err == nil {
		err = s.copyTo(ctx, io.MultiWriter(w, v), 0)
	}
	if err != nil {
		return "", err
	}
	return v.verify(ctx)
}

// Sum returns the SHA-256, reading the file only if its Store does not know the answer.
func (s *Source) Sum(ctx context.Context) (string, error) {
	if s.SHA256 != "" {
		return s.SHA256, nil
	}
	sum := sha256.New()
	err := s.copyTo(s.unlessRemote(ctx), sum, 0)
	return hexSum(sum), err
}

// VerifiedSum is Sum, but checks what it reads. A link that damages every read
// alike would otherwise make a bad copy look right.
func (s *Source) VerifiedSum(ctx context.Context) (string, error) {
	if s.SHA256 != "" {
		return s.SHA256, nil
	}
	return s.Fetch(s.unlessRemote(ctx), io.Discard)
}

// checkUnchanged makes one call, without retries.
func (s *Source) checkUnchanged(ctx context.Context) error {
	now, err := s.Calls.Once(s.At).Stat(ctx, s.At.Path)
	if err != nil {
		return err
	}
	return s.compare(now)
}

func (s *Source) compare(now client.Entry) error {
	switch {
	case s.SHA256 != "" && now.SHA256 == s.SHA256:
	case now.Size != s.Size || !now.ModTime.Equal(s.ModTime):
		return ErrSourceChanged
	case now.Version != s.Version:
		return errSourceTouched
	}
	return nil
}

// StillIs describes the source, and fails unless it still has that SHA-256. On
// the disk it settles a doubt by reading the file again. It does not retry.
func (s *Source) StillIs(ctx context.Context, sum string) (client.Entry, error) {
	now, err := s.Calls.Once(s.At).Stat(ctx, s.At.Path)
	if err != nil {
		return now, err
	}
	if err := s.compare(now); !errors.Is(err, errSourceTouched) || !s.At.IsLocal() {
		return now, err
	}
	sumNow, err := s.Sum(ctx)
	if err == nil && sumNow != sum {
		return now, ErrSourceChanged
	}
	return now, cmp.Or(err, calls.Ignore(s.checkUnchanged(ctx), errSourceTouched))
}

// blame tells bytes damaged on the way from a source that has changed.
func (s *Source) blame(ctx context.Context, err error) error {
	if errors.Is(err, client.ErrChecksum) && errors.Is(s.checkUnchanged(ctx), ErrSourceChanged) {
		return ErrSourceChanged
	}
	return err
}

// exactly fails if its reader ends early, which means that the file has shrunk.
type exactly struct {
	io.ReadCloser
	left int64
}

func (e *exactly) Read(p []byte) (int, error) {
	n, err := e.ReadCloser.Read(p)
	if e.left -= int64(n); errors.Is(err, io.EOF) && e.left > 0 {
		err = ErrSourceChanged
	}
	return n, err
}

// counter is written bytes, and tells how many.
type counter func(bytes int64)

func (c counter) Write(p []byte) (int, error) {
	c(int64(len(p)))
	return len(p), nil
}

const copyBufferSize = 128 << 10

var copyBuffers = sync.Pool{New: func() any { return new([copyBufferSize]byte) }}

func copyAll(dst io.Writer, src io.Reader) error {
	buffer := copyBuffers.Get().(*[copyBufferSize]byte)
	defer copyBuffers.Put(buffer)
	_, err := io.CopyBuffer(struct{ io.Writer }{dst}, struct{ io.Reader }{src}, buffer[:])
	return err
}

func hexSum(h hash.Hash) string { return hex.EncodeToString(h.Sum(nil)) }
