package send

import (
	"context"
	"crypto/sha256"
	"errors"
	"hash"
	"io"

	"ferry/client"
	"ferry/internal/base/notice"
	"ferry/transfer/internal/calls"
)

// ErrBadRead marks content that is not what the source's Store vouches for.
var ErrBadRead = errors.New("what was read does not match the source's checksum")

var badRead = &client.Error{Kind: client.ErrChecksum, Err: ErrBadRead}

// LeftOut is the failure of an entry that has no content to carry. It casts no
// doubt on the rest of the job.
type LeftOut string

func (e LeftOut) Error() string { return "left out: " + string(e) }

// A verifier is written a file's content as it is read, and then checks it
// against whatever the source's Store can vouch with.
type verifier struct {
	io.Writer
	source *Source
	sha256 hash.Hash
	check  client.Check
}

func (s *Source) newVerifier(ctx context.Context) (*verifier, error) {
	v := &verifier{source: s, sha256: sha256.New()}
	if v.Writer = v.sha256; s.SHA256 != "" {
		return v, nil
	}
	check, err := s.Calls.On(s.At).Check(ctx, s.At.Path, s.Entry)
	if err == nil {
		v.check, v.Writer = check, bothHashes{check, v.sha256}
	}
	return v, calls.Ignore(err, client.ErrUnsupported)
}

// vouched reports whether one reading is enough. If not, the content must be
// read a second time and give the same checksum.
func (v *verifier) vouched() bool {
	return v.check != nil || v.source.SHA256 != "" || v.source.packed()
}

// verify returns the SHA-256 of what was written, if that is the source.
func (v *verifier) verify(ctx context.Context) (string, error) {
	s, sum := v.source, hexSum(v.sha256)
	switch {
	case v.check != nil:
		return sum, v.askServer(ctx)
	case s.SHA256 != "" && sum != s.SHA256:
		return sum, badRead
	case v.vouched():
		return sum, nil
	case !s.At.IsLocal():
		notice.Tell(ctx, "%s: keeps no usable checksum for some files, so nothing proves that they were read as they were written", s.At.Remote)
	case s.Size == 0 && s.hasContent(ctx):
		return sum, LeftOut("it has content, though its size is given as 0")
	}
	return sum, s.Calls.Try(ctx, func() error {
		_, err := s.StillIs(ctx, sum)
		return err
	}, s.At)
}

func (v *verifier) askServer(ctx context.Context) error {
	s := v.source
	var verdict error
	err := s.Calls.Try(ctx, func() error { // a Check may need to ask the server more
		verdict = v.check.Verify()
		return calls.Ignore(verdict, client.ErrChecksum, client.ErrUnsupported)
	}, s.At)
	if err != nil || verdict == nil {
		return err
	} else if errors.Is(verdict, client.ErrChecksum) {
		return badRead
	}
	s.Unproven = true
	notice.Tell(ctx, "%s: nothing proves that it was read right, as the server does not say how its checksum was made", s.At)
	again, err := s.Sum(ctx)
	if err == nil && again != hexSum(v.sha256) {
		return badRead
	}
	return err
}

// hasContent catches the files of /proc and the like.
func (s *Source) hasContent(ctx context.Context) bool {
	probe, err := s.Calls.On(s.At).Open(ctx, s.At.Path, 0, 1)
	if err != nil {
		return false
	}
	defer probe.Close()
	n, _ := probe.Read(make([]byte, 1))
	return n > 0 && s.checkUnchanged(ctx) == nil
}
