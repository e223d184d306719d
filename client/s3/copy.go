package s3

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"net/http"
	"time"

	"ferry/client"
	"ferry/internal/objstore"
)

const (
	copyPartSize     = 64 * mebibyte
	copySourceHeader = "X-Amz-Copy-Source"
)

type copyResult struct{ ETag string }

// Copy implements [client.Copier].
func (s *Store) Copy(ctx context.Context, from, to string, entry client.Entry) (client.Entry, error) {
	target, err := objstore.ParseFile("copy to", to)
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
	return s.copy(ctx, source, target, meta.Kept(source.header))
}

// SetModTime implements [client.TimeSetter].
func (s *Store) SetModTime(ctx context.Context, path string, modTime time.Time) error {
	return s.update(ctx, "set the time of", path, func(o *object) { o.ModTime = modTime })
}

// SetContentType implements [client.TypeSetter].
func (s *Store) SetContentType(ctx context.Context, path, contentType string) error {
	if err := objstore.ValidType(objstore.Split(path), contentType); err != nil {
		return err
	}
	return s.update(ctx, "set the type of", path, func(o *object) { o.header.Set("Content-Type", contentType) })
}

// update copies an object onto itself, the only way to change its metadata.
func (s *Store) update(ctx context.Context, op, path string, change func(*object)) error {
	o, err := s.file(ctx, op, path)
	if err != nil {
		return err
	}
	change(&o)
	_, err = s.copy(ctx, o, o.name, meta.Kept(o.header,
		"X-Amz-Storage-Class", "X-Amz-Website-Redirect-Location", encryptionHeader, encryptionHeader+"-Aws-Kms-Key-Id"))
	return err
}

func (s *Store) copy(ctx context.Context, source object, target objstore.Name, header http.Header) (client.Entry, error) {
	stamp := objstore.Stamp{ModTime: source.ModTime, Size: source.Size, SHA256: source.SHA256, ETag: objstore.AnyETag}
	if source.Size > maxPartSize || source.partCount() > 0 && source.Size > 0 {
		meta.Apply(header, stamp)
		return s.copyParts(ctx, source, target, header)
	}
	if source.plainMD5() {
		stamp.ETag = source.etag()
	}
	meta.Apply(header, stamp)
	header.Set(copySourceHeader, objstore.Escape(source.name.Path()))
	header.Set(copySourceHeader+"-If-Match", source.header.Get("Etag"))
	header.Set("X-Amz-Metadata-Directive", "REPLACE")
	_, err := fetch[copyResult](objstore.AllowCopy(ctx, source.Size), s.api, objstore.Request{Op: "copy to", Method: http.MethodPut, Name: target, Header: header})
	if err != nil {
		return client.Entry{}, err
	}
	copied, err := s.api.head(ctx, target)
	if err != nil {
		return client.Entry{}, err
	}
	same := copied.Size == source.Size && meta.Write(copied.header) == meta.Write(header)
	if same && source.plainMD5() && copied.plainMD5() && copied.etag() != source.etag() {
		same, err = s.isManifest(ctx, source)
	}
	if err == nil && !same {
		err = differs(target)
	}
	return copied.Entry, err
}

func differs(target objstore.Name) error {
	return objstore.Fail("copy to", target, client.ErrChecksum, "the server's copy differs from the original")
}

// copyParts cuts the copy as the source is cut, so that their ETags can be compared.
func (s *Store) copyParts(ctx context.Context, source object, target objstore.Name, header http.Header) (client.Entry, error) {
	partSize, certain := s.partSize(ctx, source)
	if most := int64(s.limits().MaxPieces); partSize < minPartSize || partSize > maxPartSize || source.partCount() > most {
		partSize, certain = max(copyPartSize, (source.Size+most-1)/most), false
	}
	upload, err := s.begin(ctx, target, header, partSize)
	if err != nil {
		return client.Entry{}, err
	}
	sizes := split(source.Size, partSize)
	parts, sums := make([]part, len(sizes)), make([]string, len(sizes))
	err = objstore.Each(ctx, sizes, func(ctx context.Context, i int, size int64) error {
		r, offset := aboutPart("copy", upload, i+1), int64(i)*partSize
		r.Header.Set(copySourceHeader, objstore.Escape(source.name.Path()))
		if len(sizes) > 1 {
			r.Header.Set(copySourceHeader+"-Range", fmt.Sprintf("bytes=%d-%d", offset, offset+size-1))
		}
		reply, err := s.api.call(objstore.AllowCopy(ctx, size), r)
		if err != nil {
			return err
		}
		var result copyResult
		if xml.Unmarshal(reply.Body, &result) != nil {
			return objstore.Fail(r.Op, target, client.ErrTemporary, "the server did not say how the copy ended")
		}
		if parts[i] = (part{Number: i + 1, ETag: result.ETag}); !opaque(reply.Header) {
			sums[i] = parts[i].sum()
		}
		return nil
	})
	if err == nil { // in place of If-Match, which Swift's S3 API fails for every multipart source
		_, err = s.unchanged(ctx, "copy", source.name.Path(), source.Entry)
	}
	if err == nil && certain && objstore.IsMD5(sums[0]) && joinedETag(sums) != source.etag() {
		err = differs(target)
	}
	var etag string
	if err == nil {
		if etag, err = s.join(ctx, upload, parts); errors.Is(err, client.ErrTemporary) {
			return client.Entry{}, err // the server may still be joining, so the parts stay
		}
	}
	if err != nil {
		ctx, cancel := objstore.Tidy(ctx)
		defer cancel()
		_ = s.Abort(ctx, upload) // what stays shows among the uploads
		return client.Entry{}, err
	}
	return s.wantObject(ctx, "copy to", target, source.Size, etag)
}
