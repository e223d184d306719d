package s3

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"time"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/base/notice"
	"ferry/internal/base/trail"
	"ferry/internal/httpx"
)

const (
	copyPartSize     = 64 * mebibyte
	copySourceHeader = "X-Amz-Copy-Source"
)

type copyResult struct{ ETag string }

// Copy implements [client.Copier]. The copy keeps headers, tags and encryption.
func (s *Store) Copy(ctx context.Context, from, to string, entry client.Entry) (client.Entry, error) {
	return s.copyFor(ctx, duplicate, from, to, entry)
}

// CopyForMove implements [client.Keeper].
func (s *Store) CopyForMove(ctx context.Context, from, to string, entry client.Entry) (client.Entry, error) {
	return s.copyFor(ctx, replace, from, to, entry)
}

func (s *Store) copyFor(ctx context.Context, purpose purpose, from, to string, entry client.Entry) (client.Entry, error) {
	target, err := s.api.target(ctx, "copy to", to)
	if err != nil {
		return client.Entry{}, err
	}
	source, err := s.unchanged(ctx, "copy", from, entry)
	if err != nil {
		return client.Entry{}, err
	}
	if source.name == target {
		return client.Entry{}, objstore.Fail("copy", target, client.ErrExists, "a file cannot be copied onto itself")
	}
	c := &copying{source: source, target: target, purpose: purpose}
	copied, err := s.copy(ctx, c)
	if errors.Is(err, client.ErrUnsupported) && (len(c.extras) > 0 || source.header.Get(encryptionHeader) != "") {
		_ = c.lose(ctx, "tags, access list, lock or encryption", "the server cannot copy it, so it is sent anew") // only a retouch refuses
	}
	if err != nil {
		return client.Entry{}, err
	}
	return copied, s.api.wantListed(ctx, "copy to", target)
}

// SetModTime implements [client.TimeSetter]. It copies the object onto itself,
// and answers [client.ErrUnsupported] if that would lose anything.
func (s *Store) SetModTime(ctx context.Context, path string, modTime time.Time) error {
	o, err := s.file(ctx, "set the time of", path)
	if err != nil {
		return err
	}
	if class := o.header.Get(classHeader); class == "GLACIER" || class == "DEEP_ARCHIVE" || o.header.Get("X-Amz-Archive-Status") != "" {
		return objstore.Fail("set the time of", o.name, client.ErrUnsupported, "the object is archived")
	}
	o.ModTime = modTime
	_, err = s.copy(ctx, &copying{source: o, target: o.name, purpose: retouch})
	return err
}

// SetContentType implements [client.TypeSetter]. It copies the object onto itself.
func (s *Store) SetContentType(ctx context.Context, path, contentType string) error {
	if err := objstore.ValidType(objstore.Split(path), contentType); err != nil {
		return err
	}
	o, err := s.file(ctx, "set the type of", path)
	if err != nil {
		return err
	}
	o.header.Set("Content-Type", contentType)
	_, err = s.copy(ctx, &copying{source: o, target: o.name, purpose: replace})
	return err
}

// SetSHA256 implements [client.SumSetter]. It copies the object onto itself,
// which MinIO does without touching the content.
func (s *Store) SetSHA256(ctx context.Context, path string, entry client.Entry, sha256 string) (client.Entry, error) {
	o, err := s.unchanged(ctx, "set the checksum of", path, entry)
	if err != nil {
		return client.Entry{}, err
	}
	o.SHA256 = sha256
	return s.copy(ctx, &copying{source: o, target: o.name, purpose: duplicate, whole: !isSwift(o.header)})
}

// inParts says whether the copy is cut as its source is, so that their ETags
// can be compared. SeaweedFS keeps the ETag only in a whole copy.
func (c *copying) inParts() bool {
	o := c.source
	return o.Size > maxPartSize || o.partCount() > 0 && o.Size > 0 && !isSeaweed(o.header) && !c.whole
}

func (s *Store) copy(ctx context.Context, c *copying) (client.Entry, error) {
	if err := s.plan(ctx, c); err != nil {
		return client.Entry{}, err
	}
	for {
		copied, err := s.copyOnce(ctx, c)
		if err == nil {
			return copied.Entry, s.audit(ctx, c, copied)
		}
		if err := c.giveUp(ctx, err); err != nil {
			return client.Entry{}, err
		}
	}
}

func (s *Store) copyOnce(ctx context.Context, c *copying) (object, error) {
	if c.inParts() {
		if copied, err := s.copyParts(ctx, c); !errors.Is(err, client.ErrUnsupported) || c.source.Size > maxPartSize {
			return copied, err
		}
	}
	return s.copyWhole(ctx, c)
}

func (c *copying) stamped(etag string) http.Header {
	header := c.headers()
	meta.Apply(header, objstore.Stamp{ModTime: c.source.ModTime, Size: c.source.Size, SHA256: c.source.SHA256, ETag: etag})
	return header
}

func (s *Store) copyWhole(ctx context.Context, c *copying) (object, error) {
	source, etag := c.source, objstore.AnyETag
	if source.plainMD5() {
		etag = source.etag()
	}
	header := c.stamped(etag)
	header.Set(copySourceHeader, objstore.Escape(source.name.Path()))
	setGiven(header, copySourceHeader+"-If-Match", source.header.Get("Etag"))
	header.Set("X-Amz-Metadata-Directive", "REPLACE")
	if c.untagged || header.Get(tagsHeader) != "" {
		header.Set(tagsHeader+"-Directive", "REPLACE")
	}
	_, err := fetch[copyResult](objstore.AllowCopy(ctx, source.Size), s.api, objstore.Request{Op: "copy to", Method: http.MethodPut, Name: c.target, Header: header})
	if err != nil {
		return object{}, err
	}
	copied, err := persist(ctx, func() (object, error) { return s.api.head(ctx, c.target) })
	if err != nil {
		return object{}, err
	}
	same := copied.Size == source.Size && meta.Write(copied.header) == meta.Write(header)
	if same && source.plainMD5() && copied.plainMD5() && copied.etag() != source.etag() {
		same, err = s.isManifest(ctx, source)
	}
	if err == nil && !same {
		err = differs(c.target)
	}
	return copied, err
}

func differs(target objstore.Name) error {
	return objstore.Fail("copy to", target, client.ErrChecksum, "the server's copy differs from the original")
}

// cutFor returns the parts of a copy, and whether they are known to be the source's.
func (s *Store) cutFor(ctx context.Context, source object) (sizes []int64, same bool, err error) {
	l, err := s.layoutOf(ctx, source)
	most := int64(s.limits().MaxPieces)
	if len(l.cuts) > 0 && source.partCount() <= most {
		sizes = l.cuts[0]
		if l.evidence == sampled { // a part's size costs little beside its copy
			sizes, err = s.askPartSizes(ctx, source)
		}
		if len(sizes) > 0 && slices.Max(sizes) <= maxPartSize && slices.Min(sizes) > 0 &&
			!slices.ContainsFunc(sizes[:len(sizes)-1], func(size int64) bool { return size < minPartSize }) {
			return sizes, l.evidence != guessed, err
		}
	}
	return split(source.Size, max(copyPartSize, (source.Size+most-1)/most)), false, err
}

func (s *Store) copyParts(ctx context.Context, c *copying) (object, error) {
	if copied, done, err := s.rejoin(ctx, c); done || err != nil {
		return copied, err
	}
	source := c.source
	sizes, sameCut, err := s.cutFor(ctx, source)
	if err != nil {
		return object{}, err
	}
	header := c.stamped(objstore.AnyETag)
	if header.Del(partSizeHeader); slices.Equal(sizes, split(source.Size, sizes[0])) {
		header.Set(partSizeHeader, strconv.FormatInt(sizes[0], 10))
	}
	var upload client.UploadID
	var begun http.Header
	err = trail.Of(ctx).Begin(ctx, "", func() (_ string, err error) {
		upload, begun, err = s.begin(ctx, c.target, header)
		return upload.ID, err
	})
	if err != nil {
		return object{}, err
	}
	parts, sums, err := s.fillParts(ctx, upload, source, sizes)
	if err == nil { // in place of If-Match, which Swift's S3 API fails for every multipart source
		_, err = persist(ctx, func() (object, error) { return s.unchanged(ctx, "copy", source.name.Path(), source.Entry) })
	}
	if alike := sameCut && !opaque(source.header) && !opaque(header) && !opaque(begun); err == nil && alike &&
		objstore.IsMD5(sums[0]) && joinedETag(sums) != source.etag() {
		err = s.wantOpaque(ctx, upload, len(parts)+1)
	}
	var etag string
	if err == nil {
		if etag, err = s.join(ctx, upload, parts); errors.Is(err, client.ErrTemporary) {
			return object{}, err // the server may still be joining, so the parts stay
		}
	}
	if err != nil {
		objstore.Discard(ctx, s, upload)
		return object{}, err
	}
	trail.Of(ctx).End()
	return s.wantObject(ctx, "copy to", c.target, source.Size, etag)
}

// rejoin finishes an earlier attempt that has copied every part. Swift's S3 API
// may still be joining them, and an abort would then leave a broken file.
func (s *Store) rejoin(ctx context.Context, c *copying) (_ object, done bool, err error) {
	upload := client.UploadID{Path: c.target.Path(), ID: trail.Of(ctx).Last()}
	if upload.ID == "" || !isSwift(c.source.header) {
		return object{}, false, nil
	}
	parts, err := s.parts(ctx, upload)
	sums, size := make([]string, len(parts)), int64(0)
	for i, p := range parts {
		sums[i], size = p.sum(), size+p.Size
	}
	if err != nil || size < c.source.Size {
		return object{}, false, objstore.Ignore(err, client.ErrNotFound, client.ErrDenied)
	} else if joinedETag(sums) != c.source.etag() { // nothing proves its parts, so it is not joined either
		notice.Tell(ctx, "%s: an earlier copy's upload stays, as the server may still be joining it; ferry uploads lists it", upload.Path)
		trail.Of(ctx).End()
		return object{}, false, nil
	}
	etag, err := s.join(ctx, upload, parts)
	if err != nil {
		return object{}, false, objstore.Ignore(err, client.ErrNotFound)
	}
	trail.Of(ctx).End()
	copied, err := s.wantObject(ctx, "copy to", c.target, c.source.Size, etag)
	return copied, copied.ModTime.Equal(c.source.ModTime), err
}

// wantOpaque excuses parts whose ETags are not the source's if they are no MD5s
// at all. MinIO does not say so of a bucket that encrypts, but a spare part shows it.
func (s *Store) wantOpaque(ctx context.Context, upload client.UploadID, spare int) error {
	probe := client.Bytes([]byte{0}, time.Time{})
	reply, err := persist(ctx, func() (http.Header, error) { return s.api.putVerified(ctx, aboutPart("copy", upload, spare), probe) })
	if err == nil && etagOf(reply) == probe.MD5 {
		return differs(objstore.Split(upload.Path))
	}
	return err
}

// fillParts copies the parts, and returns them with the MD5s that the server gives.
func (s *Store) fillParts(ctx context.Context, upload client.UploadID, source object, sizes []int64) ([]part, []string, error) {
	parts, sums, offsets := make([]part, len(sizes)), make([]string, len(sizes)), make([]int64, len(sizes))
	for i := 1; i < len(sizes); i++ {
		offsets[i] = offsets[i-1] + sizes[i-1]
	}
	return parts, sums, objstore.Each(ctx, sizes, func(ctx context.Context, i int, size int64) error {
		r := aboutPart("copy", upload, i+1)
		r.Header.Set(copySourceHeader, objstore.Escape(source.name.Path()))
		if len(sizes) > 1 {
			r.Header.Set(copySourceHeader+"-Range", fmt.Sprintf("bytes=%d-%d", offsets[i], offsets[i]+size-1))
		}
		reply, err := persist(ctx, func() (httpx.Reply, error) { return s.api.call(objstore.AllowCopy(ctx, size), r) })
		if err != nil {
			return err
		}
		result, ok := decode[copyResult](reply.Body)
		switch {
		case !ok && etagOf(reply.Header) == emptyMD5: // it took the request for an empty part
			return objstore.Fail(r.Op, r.Name, client.ErrUnsupported, "the server cannot copy a file in parts")
		case !ok || result.ETag == "":
			return objstore.Fail(r.Op, r.Name, client.ErrTemporary, "the server did not say how the copy ended")
		}
		if parts[i] = (part{Number: i + 1, ETag: result.ETag}); !opaque(reply.Header) {
			sums[i] = parts[i].sum()
		}
		return nil
	})
}
