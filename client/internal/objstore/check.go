package objstore

import (
	"crypto/md5"
	"encoding/hex"
	"hash"
	"slices"
	"strings"

	"ferry/client"
)

// IsMD5 reports whether an ETag has the form of an MD5.
func IsMD5(etag string) bool { return isHex(etag, md5.Size) }

// AsMD5 returns an ETag as a hex MD5, or "" if it has another form.
func AsMD5(etag string) string {
	if etag = strings.ToLower(Unquote(etag)); IsMD5(etag) {
		return etag
	}
	return ""
}

// Parts hashes what it is written as consecutive parts of known sizes.
type Parts struct {
	sizes   []int64 // still to come, the current part first
	hash    hash.Hash
	hashed  int64 // of the current part
	sums    []string
	overrun bool
}

// NewParts returns a Parts for content of those sizes.
func NewParts(hash hash.Hash, sizes ...int64) *Parts {
	p := &Parts{sizes: sizes, hash: hash}
	p.endFullParts()
	return p
}

func (p *Parts) Write(data []byte) (int, error) {
	rest := data
	for len(rest) > 0 && len(p.sizes) > 0 {
		n := min(int64(len(rest)), p.sizes[0]-p.hashed)
		p.hash.Write(rest[:n])
		p.hashed, rest = p.hashed+n, rest[n:]
		p.endFullParts()
	}
	p.overrun = p.overrun || len(rest) > 0
	return len(data), nil
}

func (p *Parts) endFullParts() {
	for len(p.sizes) > 0 && p.hashed >= p.sizes[0] {
		p.sums = append(p.sums, hex.EncodeToString(p.hash.Sum(nil)))
		p.sizes, p.hashed = p.sizes[1:], 0
		p.hash.Reset()
	}
}

// Sums returns the hex hash of each part, or nil if the content had another length.
func (p *Parts) Sums() []string {
	if p.overrun || len(p.sizes) > 0 {
		return nil
	}
	return p.sums
}

// CheckSums returns a check of content whose parts have known MD5s.
func CheckSums(name Name, sizes []int64, want []string) client.Check {
	return sumCheck{NewParts(md5.New(), sizes...), name, want}
}

type sumCheck struct {
	*Parts
	name Name
	want []string
}

func (c sumCheck) Verify() error {
	if sums := c.Sums(); sums != nil && slices.Equal(sums, c.want) {
		return nil
	}
	return Fail("download", c.name, client.ErrChecksum, "what arrived does not match the server's MD5")
}

// Unvouched is the error for an object that has no usable checksum.
func Unvouched(name Name) error {
	return Fail("check", name, client.ErrUnsupported, "the server keeps no checksum of this file")
}

// TotalSize adds up the sizes of pieces.
func TotalSize(pieces []client.Piece) (total int64) {
	for _, piece := range pieces {
		total += piece.Size
	}
	return total
}

// WantNoGaps refuses pieces that are not numbered 1, 2, 3 and so on.
func WantNoGaps(name Name, pieces []client.Piece) error {
	if len(pieces) == 0 {
		return Fail("complete", name, nil, "the upload has no pieces; resume or abort it")
	}
	for i, piece := range pieces {
		if piece.Number != i+1 {
			return Fail("complete", name, nil, "piece %d is missing; resume or abort the upload", i+1)
		}
	}
	return nil
}

// WantWhole refuses a manifest whose pieces do not make up the file.
func WantWhole(name Name, file client.Manifest) error {
	if TotalSize(file.Pieces) != file.Size || slices.ContainsFunc(file.Pieces, func(p client.Piece) bool { return !IsMD5(p.Sum) }) {
		return Fail("upload", name, nil, "the pieces lack an MD5 or do not add up to the file")
	}
	return WantNoGaps(name, file.Pieces)
}
