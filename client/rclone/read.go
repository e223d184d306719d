package rclone

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"ferry/client"
	"ferry/internal/base/pin"
)

// Open implements [client.Store].
func (s *Store) Open(ctx context.Context, file string, offset, length int64) (_ io.ReadCloser, err error) {
	defer describe(&err, "download", file)
	t, err := s.traits(ctx)
	if err != nil {
		return nil, err
	}
	if offset > 0 || length == 0 { // back ends answer a range past the end in many ways
		switch it, err := s.statFile(ctx, file, t.details(false)); {
		case err != nil:
			return nil, err
		case pin.Version(ctx) != "" && pin.Version(ctx) != s.entry(t, file, it).Version:
			return nil, &client.Error{Kind: client.ErrChanged}
		case length == 0 || offset >= it.Size:
			return io.NopCloser(io.MultiReader()), nil
		case !s.takesRanges.Load():
			if err := s.tryRange(ctx, file, it.Size); err != nil {
				return nil, err
			}
		}
	}
	var byteRange string
	if length > 0 {
		byteRange = fmt.Sprintf("bytes=%d-%d", offset, offset+length-1)
	} else if offset > 0 {
		byteRange = fmt.Sprintf("bytes=%d-", offset)
	}
	body, err := s.get(ctx, file, byteRange)
	if errors.Is(err, client.ErrTemporary) && offset == 0 && length > 0 {
		if it, _ := s.statFile(ctx, file, namesOnly); it != nil && it.Size == 0 {
			return io.NopCloser(io.MultiReader()), nil
		}
	}
	return body, err
}

// tryRange exposes a server that ignores ranges, whose answer rclone would pass
// off as the range. Asked for one byte, it then has too many and sends none.
func (s *Store) tryRange(ctx context.Context, file string, size int64) error {
	const attempts = 3 // a dropped connection looks the same
	for range attempts {
		body, err := s.get(ctx, file, fmt.Sprintf("bytes=%d-", size-1))
		if err != nil {
			return err
		}
		_, err = io.ReadFull(body, make([]byte, 1))
		if _ = body.Close(); err == nil {
			s.takesRanges.Store(true)
			return nil
		}
	}
	return cmp.Or(ctx.Err(), error(&client.Error{Reason: "the server does not send part of a file; fetch it whole with `ferry cat` or `rclone copy`"}))
}

// get counts as a call only until the content begins, or readers could starve the calls that they wait for.
func (s *Store) get(ctx context.Context, file, byteRange string) (io.ReadCloser, error) {
	remote, err := encodePath(file)
	if err != nil {
		return nil, err
	}
	if err := s.calls.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer s.calls.Release(1)
	return s.rclone.Get(ctx, remote, byteRange)
}

// checksum returns the remote's own, or [client.ErrUnsupported] if it has none for the file.
func (s *Store) checksum(ctx context.Context, t *traits, file string) (string, error) {
	if t.hash != "" {
		if it, err := s.statFile(ctx, file, t.details(true)); err != nil {
			return "", err
		} else if sum := t.sum(it); sum != "" {
			return sum, nil
		}
	}
	return "", &client.Error{Kind: client.ErrUnsupported, Reason: "the remote has no checksum for it"}
}

// Check implements [client.Checker].
func (s *Store) Check(ctx context.Context, file string, _ client.Entry) (_ client.Check, err error) {
	defer describe(&err, "check", file)
	t, err := s.traits(ctx)
	if err != nil {
		return nil, err
	}
	want, err := s.checksum(ctx, t, file)
	if err != nil {
		return nil, err
	}
	return check{newDigest(t.hash), want}, nil
}

type check struct {
	digest
	want string
}

func (c check) Verify() error {
	if hexSum(c.digest) != c.want {
		return client.ErrChecksum
	}
	return nil
}

// confirm makes sure that a stored file has the content, by the remote's
// checksum if it has one and otherwise by reading the file back.
func (s *Store) confirm(ctx context.Context, t *traits, file string, size int64, want sums) error {
	damaged := &client.Error{Kind: client.ErrChecksum, Reason: "the remote holds other bytes than were sent"}
	if want.remote != "" {
		switch it, err := s.statFile(ctx, file, t.details(true)); {
		case err != nil:
			return err
		case it.Size != size, t.sum(it) != "" && t.sum(it) != want.remote:
			return damaged
		case t.sum(it) != "":
			return nil
		}
	}
	body, err := s.get(ctx, file, "")
	if err != nil {
		return err
	}
	defer body.Close()
	read := newSummer(t)
	if _, err := io.Copy(read, body); err != nil {
		return err
	}
	if got := read.sums(); got.remote != want.remote || want.sha256 != "" && got.sha256 != want.sha256 {
		return damaged
	}
	return nil
}
