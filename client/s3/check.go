package s3

import (
	"cmp"
	"context"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"hash"
	"hash/crc32"
	"hash/crc64"
	"net/http"
	"slices"
	"strings"

	"ferry/client"
	"ferry/client/internal/objstore"
)

const (
	rcloneMD5      = string(meta) + "Md5chksum" // of a multipart object's whole content
	checksumHeader = "X-Amz-Checksum-"
	nvmePolynomial = 0x9a6c9329ac4bc9b5
)

// algorithms are those of the checksums that S3 keeps beside the ETag.
var algorithms = map[string]func() hash.Hash{
	"Sha256":    sha256.New,
	"Sha1":      sha1.New,
	"Crc32":     func() hash.Hash { return crc32.NewIEEE() },
	"Crc32c":    func() hash.Hash { return crc32.New(crc32.MakeTable(crc32.Castagnoli)) },
	"Crc64nvme": func() hash.Hash { return crc64.New(crc64.MakeTable(nvmePolynomial)) },
}

// checksum is a hash of the content or, if it is joined, of its parts' hashes.
type checksum struct {
	hash   func() hash.Hash
	value  string // in hex
	joined bool
}

// check tries each cut that a checksum may have been made with.
type check struct {
	checksum
	name objstore.Name
	cuts []*objstore.Parts
	// inDoubt reports whether a mismatch may come from misreading the checksum.
	inDoubt func() (bool, error)
	// hearsay is set if the checksum is metadata that a client has written.
	hearsay bool
}

// FirstHand implements [client.Witness]. A CRC is too short to stand for a file.
func (c *check) FirstHand(context.Context) (bool, error) {
	return !c.hearsay && c.hash().Size() >= md5.Size, nil
}

func (c *check) Write(data []byte) (int, error) {
	for _, cut := range c.cuts {
		_, _ = cut.Write(data) // it never fails
	}
	return len(data), nil
}

func (c *check) matches(cut *objstore.Parts) bool {
	sums := cut.Sums()
	if !c.joined {
		return slices.Equal(sums, []string{c.value})
	}
	return joinSums(c.hash(), sums) == c.value
}

func (c *check) Verify() error {
	if slices.ContainsFunc(c.cuts, c.matches) {
		return nil
	}
	doubt, err := c.inDoubt()
	if err != nil {
		return err
	}
	if doubt && c.cuts[0].Sums() != nil {
		return objstore.Fail("check", c.name, client.ErrUnsupported, "the server does not say how the file's parts were cut, so its checksum proves nothing")
	}
	return objstore.Fail("download", c.name, client.ErrChecksum, "what arrived does not match the server's checksum")
}

// unchanged describes a file that must still be as entry has it.
func (s *Store) unchanged(ctx context.Context, op, path string, entry client.Entry) (object, error) {
	o, err := s.file(ctx, op, path)
	if err == nil && cmp.Or(entry.Version, o.Version) != o.Version {
		err = objstore.Changed(op, o.name)
	}
	return o, err
}

// Check implements [client.Checker].
func (s *Store) Check(ctx context.Context, path string, entry client.Entry) (client.Check, error) {
	o, err := s.unchanged(ctx, "check", path, entry)
	if err != nil {
		return nil, err
	}
	sum, err := s.checksumOf(ctx, o)
	if err != nil {
		return nil, err
	}
	l := layout{[][]int64{{o.Size}}, known}
	if sum.joined {
		if l, err = s.layoutOf(ctx, o); err != nil {
			return nil, err
		}
	}
	whole := decodeSum(o.header.Get(rcloneMD5), md5.New)
	hearsay := whole != "" && (sum.hash == nil || l.evidence == guessed)
	if hearsay {
		sum, l = checksum{hash: md5.New, value: whole}, layout{[][]int64{{o.Size}}, known}
	}
	if sum.hash == nil || len(l.cuts) == 0 {
		return nil, objstore.Unvouched(o.name)
	}
	c := &check{checksum: sum, name: o.name, hearsay: hearsay, inDoubt: func() (bool, error) {
		if l.evidence == sampled {
			sizes, err := s.askPartSizes(ctx, o)
			return !slices.Equal(sizes, l.cuts[0]), err
		}
		manifest, err := s.isManifest(ctx, o)
		return manifest || l.evidence == guessed, err
	}}
	for _, sizes := range l.cuts {
		c.cuts = append(c.cuts, objstore.NewParts(sum.hash(), sizes...))
	}
	return c, nil
}

// checksumOf returns the server's best checksum, which has no hash if there is none.
func (s *Store) checksumOf(ctx context.Context, o object) (checksum, error) {
	if o.plainMD5() {
		return checksum{hash: md5.New, value: o.etag()}, nil
	}
	// Asking always would fail for keys that may not use the object's KMS key.
	reply, err := s.api.call(ctx, objstore.Request{Op: "check", Method: http.MethodHead, Name: o.name, Header: http.Header{checksumHeader + "Mode": {"ENABLED"}}})
	if unanswered(ctx, err) {
		return checksum{}, err
	}
	if err == nil && etagOf(reply.Header) != o.etag() {
		return checksum{}, objstore.Changed("check", o.name)
	}
	for name, algorithm := range algorithms {
		text, _, counted := strings.Cut(reply.Header.Get(checksumHeader+name), "-")
		joined := counted || reply.Header.Get(checksumHeader+"Type") == "COMPOSITE" || strings.HasPrefix(name, "Sha") && o.partCount() > 0
		if value := decodeSum(text, algorithm); value != "" {
			return checksum{algorithm, value, joined}, nil
		}
	}
	if value, _, _ := strings.Cut(o.etag(), "-"); o.partCount() > 0 && !opaque(o.header) {
		return checksum{md5.New, value, true}, nil
	}
	return checksum{}, nil
}

// decodeSum turns Base64 into hex, or returns "" if it is no such hash.
func decodeSum(text string, algorithm func() hash.Hash) string {
	if raw, err := base64.StdEncoding.DecodeString(text); err == nil && len(raw) == algorithm().Size() {
		return hex.EncodeToString(raw)
	}
	return ""
}

// isManifest recognises a dynamic large object behind Swift's S3 API. Its ETag
// looks like an MD5 and is none, but the listing shows another.
func (s *Store) isManifest(ctx context.Context, o object) (bool, error) {
	if !o.plainMD5() || !isSwift(o.header) {
		return false, nil
	}
	list, err := s.api.listKeys(ctx, o.name, objstore.Listing{Limit: 1})
	if errors.Is(err, client.ErrDenied) {
		return true, nil
	}
	etag, _ := list.etagOf(o.name.Key)
	return etag != o.etag(), err
}
