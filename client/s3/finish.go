package s3

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/xml"
	"errors"
	"io"
	"net/http"
	"strings"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/base/notice"
	"ferry/internal/httpx"
)

func (s *Store) join(ctx context.Context, upload client.UploadID, parts []part) (etag string, err error) {
	type request struct {
		XMLName   xml.Name `xml:"CompleteMultipartUpload"`
		Namespace string   `xml:"xmlns,attr"`
		Parts     []part   `xml:"Part"`
	}
	body := request{Namespace: namespace}
	for _, p := range parts {
		body.Parts = append(body.Parts, part{Number: p.Number, ETag: p.ETag})
	}
	r := withXML(about("join", http.MethodPost, upload), body)
	var reply httpx.Reply
	err = s.joins.Run(objstore.AllowJoin(ctx, len(parts)), upload, func(ctx context.Context) (err error) {
		reply, err = persistWhile(ctx, turnedAway, func() (httpx.Reply, error) { return s.api.call(ctx, r) })
		return err
	})
	if err != nil {
		return "", err
	}
	joined, ok := decode[copyResult](reply.Body)
	if !ok { // the status comes first, and the rest may never
		return "", objstore.Fail(r.Op, r.Name, client.ErrTemporary, "the server did not say how the join ended")
	}
	return cmp.Or(part{ETag: joined.ETag}.sum(), etagOf(reply.Header)), nil
}

// Finish implements [client.Multipart].
func (s *Store) Finish(ctx context.Context, upload client.UploadID, file client.Manifest) (client.Entry, error) {
	name := objstore.Split(upload.Path)
	if err := objstore.WantWhole(name, file); err != nil {
		return client.Entry{}, err
	}
	if err := s.joins.Await(ctx, upload); err != nil {
		return client.Entry{}, err
	}
	parts, err := s.partsToJoin(ctx, upload, file.Pieces)
	var etag string
	if err == nil {
		etag, err = s.join(ctx, upload, parts)
	}
	if errors.Is(err, client.ErrNotFound) {
		return s.finishedEarlier(ctx, name, file, err)
	} else if err != nil {
		return client.Entry{}, err
	}
	s.opaqueUploads.Delete(upload)
	o, err := s.wantObject(ctx, "upload", name, file.Size, etag)
	if err != nil {
		return client.Entry{}, err
	}
	s.api.defaults.tellIfPlain(ctx, name, o.header)
	return o.Entry, s.api.wantListed(ctx, "upload", name)
}

func wantHeld(name objstore.Name, held, want []client.Piece) error {
	for i, piece := range want {
		if i >= len(held) || held[i].Number != piece.Number || held[i].Size != piece.Size || held[i].Sum != "" && held[i].Sum != piece.Sum {
			return objstore.Fail("upload", name, client.ErrChecksum, "the server does not hold piece %d as it was sent", piece.Number)
		}
	}
	return nil
}

func (s *Store) wantObject(ctx context.Context, op string, name objstore.Name, size int64, etag string) (object, error) {
	o, err := persist(ctx, func() (object, error) { return s.api.head(ctx, name) })
	if err != nil {
		return object{}, err
	}
	// Some servers add or drop the number of parts.
	got, _, _ := strings.Cut(o.etag(), "-")
	if want, _, _ := strings.Cut(etag, "-"); o.Size != size || got != want {
		return object{}, objstore.Fail(op, name, client.ErrChecksum, "the file on the server is not the one that was sent")
	}
	return o, nil
}

// finishedEarlier tells an upload that has become its file from one that is
// gone. Where the ETag cannot, it reads the file.
func (s *Store) finishedEarlier(ctx context.Context, name objstore.Name, file client.Manifest, gone error) (client.Entry, error) {
	o, err := s.api.head(ctx, name)
	if err != nil {
		return client.Entry{}, err
	}
	sums := make([]string, len(file.Pieces))
	for i, piece := range file.Pieces {
		sums[i] = piece.Sum
	}
	if o.Size != file.Size || !file.ModTime.IsZero() && !o.ModTime.Equal(file.ModTime) {
		return client.Entry{}, gone
	}
	if o.etag() == joinedETag(sums) {
		return o.Entry, nil
	}
	if o.partCount() > 0 && !opaque(o.header) {
		return client.Entry{}, gone
	}
	body, err := s.Open(ctx, name.Path(), 0, client.ToEnd)
	if err != nil {
		return o.Entry, err
	}
	defer body.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, body); err != nil || hex.EncodeToString(hash.Sum(nil)) == file.SHA256 {
		return o.Entry, err
	}
	return client.Entry{}, gone
}

// Complete implements [client.Multipart].
func (s *Store) Complete(ctx context.Context, upload client.UploadID) error {
	parts, err := s.parts(ctx, upload)
	if err == nil {
		err = objstore.WantNoGaps(objstore.Split(upload.Path), s.asPieces(upload, parts))
	}
	if err == nil {
		_, err = s.join(ctx, upload, parts)
	}
	return err
}

// Abort implements [client.Multipart].
func (s *Store) Abort(ctx context.Context, upload client.UploadID) error {
	if _, err := objstore.ParseFile("abort", upload.Path); err != nil {
		return err
	}
	if err := s.joins.Await(ctx, upload); err != nil {
		return err
	}
	s.opaqueUploads.Delete(upload)
	inUse, err := s.partsInUse(ctx, upload)
	switch {
	case objstore.Ignore(err, client.ErrNotFound, client.ErrDenied) != nil:
	case len(inUse) > 0:
		_, err = s.join(ctx, upload, inUse)
	default:
		_, err = s.api.call(objstore.AllowJoin(ctx, 0), about("abort", http.MethodDelete, upload))
	}
	if errors.Is(err, client.ErrDenied) {
		// Keys with no rights over uploads must still be able to end a job.
		if _, unlisted := s.parts(ctx, upload); errors.Is(unlisted, client.ErrDenied) {
			notice.Tell(ctx, "these keys may not abort uploads, so pieces stay in %s until its owner or a lifecycle rule removes them", objstore.Split(upload.Path).With("").Path())
			return nil
		}
	}
	return objstore.Ignore(err, client.ErrNotFound)
}

// partsInUse returns an upload's parts if its file is made of them. Swift's S3
// API may fail to close an upload that it has joined, and an abort would then
// delete the file's content; a second join closes it.
func (s *Store) partsInUse(ctx context.Context, upload client.UploadID) ([]part, error) {
	o, err := s.api.head(ctx, objstore.Split(upload.Path))
	if err != nil || o.partCount() == 0 || !isSwift(o.header) {
		return nil, err
	}
	parts, err := s.parts(ctx, upload)
	parts = parts[:min(len(parts), int(o.partCount()))]
	sums := make([]string, len(parts))
	for i, p := range parts {
		sums[i] = p.sum()
	}
	if joinedETag(sums) != o.etag() {
		return nil, err
	}
	return parts, nil
}
