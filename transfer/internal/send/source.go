package send

import (
	"bytes"
	"cmp"
	"context"
	"crypto/md5"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"

	"ferry/client"
	"ferry/internal/base/pin"
	"ferry/transfer/internal/calls"
	"ferry/transfer/internal/limit"
)

// ErrSourceChanged marks a source that is no longer as it was described.
var ErrSourceChanged = client.ErrChanged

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

	content []byte // of a small file that has been read and verified
}

// open reads a part of this version of the file, going on from where it was if the link drops.
func (s *Source) open(ctx context.Context, offset, length int64) (io.ReadCloser, error) {
	if s.content != nil {
		return io.NopCloser(bytes.NewReader(s.content[offset:][:length])), nil
	} else if length == 0 {
		return io.NopCloser(bytes.NewReader(nil)), nil
	}
	body, err := s.Calls.On(s.At).Open(pin.To(ctx, s.Version), s.At.Path, offset, length)
	return &exactly{body, length}, err
}

// Describe makes an Entry that came from a listing exact. With andRead, a small
// file's content comes by the same request.
func (s *Source) Describe(ctx context.Context, andRead bool) (err error) {
	const small = 128 << 10
	if s.Detail == client.Exact {
		return nil
	}
	if err = client.ErrUnsupported; andRead && s.Size <= small {
		err = s.Calls.Try(ctx, func() error {
			entry, body, err := s.Calls.Once(s.At).Get(ctx, s.At.Path)
			if err != nil {
				return err
			}
			defer body.Close()
			if s.Entry = entry; entry.Size > small || entry.Kind != client.File {
				return nil
			}
			content := bytes.NewBuffer(make([]byte, 0, entry.Size+bytes.MinRead))
			if _, err = content.ReadFrom(io.LimitReader(body, entry.Size+1)); err == nil {
				s.keepIfRight(content.Bytes())
			}
			return err
		}, s.At)
	}
	if errors.Is(err, client.ErrUnsupported) {
		s.Entry, err = s.Calls.Stat(ctx, s.At)
	}
	return err
}

// keepIfRight leaves content that it cannot prove to be read again, in the usual way.
func (s *Source) keepIfRight(content []byte) {
	sum := fmt.Sprintf("%x", sha256.Sum256(content))
	if int64(len(content)) == s.Size && (sum == s.SHA256 || s.SHA256 == "" && fmt.Sprintf("%x", md5.Sum(content)) == s.MD5) {
		s.content, s.SHA256 = content, sum
	}
}

// ReadAll returns the verified content of a small file, and keeps it for later readings.
func (s *Source) ReadAll(ctx context.Context) ([]byte, error) {
	if s.content == nil {
		content := bytes.NewBuffer(make([]byte, 0, s.Size))
		if _, err := s.Fetch(ctx, content); err != nil {
			return nil, err
		}
		s.Holding(content.Bytes())
	}
	return s.content, nil
}

// Holding gives s what ReadAll has returned for the same file, if anything.
func (s *Source) Holding(content []byte) *Source {
	if content != nil {
		s.content, s.SHA256 = content, fmt.Sprintf("%x", sha256.Sum256(content))
	}
	return s
}

// packed reports whether the file is to be read in order, and once. Its Store tests what it can.
func (s *Source) packed() bool { return s.Calls.Packed(s.At) }

// MatchesMD5 reports whether the content has that MD5, reading it only if it is on the disk.
func (s *Source) MatchesMD5(ctx context.Context, want string) bool {
	if !s.At.IsLocal() {
		return s.MD5 == want
	}
	sum := md5.New()
	return s.copyTo(limit.Exempt(ctx), sum, 0, s.Size) == nil && hexSum(sum) == want
}

// unlessRemote makes reading the disk no traffic. It is for a reading that is not the copy itself.
func (s *Source) unlessRemote(ctx context.Context) context.Context {
	if s.At.IsLocal() {
		return limit.Exempt(ctx)
	}
	return ctx
}

func (s *Source) copyTo(ctx context.Context, w io.Writer, offset, length int64) error {
	body, err := s.open(ctx, offset, length)
	if err != nil {
		return err
	}
	defer body.Close()
	return copyAll(w, body, length)
}

// Fetch writes the content to w, and returns its SHA-256 if it was the file's.
func (s *Source) Fetch(ctx context.Context, w io.Writer) (string, error) {
	v, err := s.newVerifier(ctx)
	if err == nil {
		err = s.copyTo(ctx, io.MultiWriter(w, v), 0, s.Size)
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
	err := s.copyTo(s.unlessRemote(ctx), sum, 0, s.Size)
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
