package s3

import (
	"cmp"
	"context"
	"crypto/md5"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"ferry/client"
	"ferry/internal/objstore"
)

const (
	partSizeHeader = string(meta) + "Ferry-Part-Size"
	rcloneMD5      = string(meta) + "Md5chksum" // of a multipart object's whole content
	mebibyte       = 1 << 20
)

// joinedETag is the ETag of an object made of parts with those MD5s.
func joinedETag(sums []string) string {
	hash := md5.New()
	for _, sum := range sums {
		raw, _ := hex.DecodeString(sum) // anything else just fails to match
		hash.Write(raw)
	}
	return fmt.Sprintf("%x-%d", hash.Sum(nil), len(sums))
}

// partCount is zero unless the ETag is that of a multipart object.
func (o object) partCount() int64 {
	sum, suffix, _ := strings.Cut(o.etag(), "-")
	count, err := strconv.ParseUint(suffix, 10, 16)
	if err != nil || !objstore.IsMD5(sum) {
		return 0
	}
	return int64(count)
}

func (o object) fits(partSize int64) bool {
	return partSize > 0 && (o.Size+partSize-1)/partSize == o.partCount()
}

// split cuts a size into parts.
func split(size, partSize int64) (sizes []int64) {
	for ; size > partSize; size -= partSize {
		sizes = append(sizes, partSize)
	}
	return append(sizes, size)
}

// partSize finds out how a multipart object was cut, or returns zero. It is
// certain only if ferry recorded it and the server does not say otherwise:
// other tools may cut unevenly.
func (s *Store) partSize(ctx context.Context, o object) (size int64, certain bool) {
	if o.partCount() == 0 || opaque(o.header) {
		return 0, false
	}
	recorded, _ := strconv.ParseInt(o.header.Get(partSizeHeader), 10, 48)
	first, err := s.api.call(ctx, objstore.Request{Op: "stat", Method: http.MethodHead, Name: o.name, Query: url.Values{"partNumber": {"1"}}})
	if err == nil && first.Size < o.Size && o.fits(first.Size) { // not every server can say
		return first.Size, first.Size == recorded
	}
	if o.fits(recorded) {
		return recorded, true
	}
	for _, usual := range []int64{8 * mebibyte, 5 * mebibyte, 16 * mebibyte, 15 * mebibyte, 64 * mebibyte, o.Size} {
		if o.fits(usual) {
			return usual, false
		}
	}
	return 0, false
}

// unchanged describes a file that must still be as entry has it.
func (s *Store) unchanged(ctx context.Context, op, path string, entry client.Entry) (object, error) {
	o, err := s.file(ctx, op, path)
	if err == nil && cmp.Or(entry.Version, o.Version) != o.Version {
		err = objstore.Changed(op, o.name)
	}
	return o, err
}

// Check implements [client.Checker] by the ETag, where that comes from MD5s.
// If it is in doubt whether it does, a mismatch is settled by a second download.
func (s *Store) Check(ctx context.Context, path string, entry client.Entry) (client.Check, error) {
	o, err := s.unchanged(ctx, "check", path, entry)
	if err != nil {
		return nil, err
	}
	check := func(sizes []int64, matches func(sums []string) bool, inDoubt func() (bool, error)) client.Check {
		return objstore.Check{Parts: objstore.NewParts(sizes...), Name: o.name, Matches: func(sums []string) (bool, error) {
			if matches(sums) {
				return true, nil
			}
			if doubt, err := inDoubt(); !doubt || err != nil {
				return false, err
			}
			again := objstore.NewParts(sizes...)
			err := s.readInto(ctx, again, o.name)
			return err == nil && slices.Equal(again.Sums(), sums), err
		}}
	}
	if o.plainMD5() {
		return check([]int64{o.Size},
			func(sums []string) bool { return sums[0] == o.etag() },
			func() (bool, error) { return s.isManifest(ctx, o) }), nil
	}
	partSize, certain := s.partSize(ctx, o)
	if whole, err := base64.StdEncoding.DecodeString(o.header.Get(rcloneMD5)); !certain && err == nil && len(whole) == md5.Size {
		return check([]int64{o.Size},
			func(sums []string) bool { return sums[0] == hex.EncodeToString(whole) },
			func() (bool, error) { return true, nil }), nil
	}
	if partSize == 0 {
		return nil, objstore.Unvouched(o.name)
	}
	return check(split(o.Size, partSize),
		func(sums []string) bool { return joinedETag(sums) == o.etag() },
		func() (bool, error) { return !certain, nil }), nil
}

// isManifest recognises a dynamic large object behind Swift's S3 API. Its ETag
// looks like an MD5 and is none, but the listing shows another.
func (s *Store) isManifest(ctx context.Context, o object) (bool, error) {
	list, err := s.api.listKeys(ctx, o.name, "", 1)
	if err != nil || len(list.Contents) == 0 {
		return true, objstore.Ignore(err, client.ErrDenied)
	}
	return !strings.EqualFold(objstore.Unquote(list.Contents[0].ETag), o.etag()), nil
}

func (s *Store) readInto(ctx context.Context, w io.Writer, name objstore.Name) error {
	body, err := s.Open(ctx, name.Path(), 0, client.ToEnd)
	if err != nil {
		return err
	}
	defer body.Close()
	_, err = io.Copy(w, body)
	return err
}
