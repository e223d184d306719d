package s3

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/xml"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"ferry/client"
	"ferry/internal/objstore"
)

const (
	minPartSize = 5 * mebibyte
	maxPartSize = 5 << 30

	swiftHeader = "X-Trans-Id" // in every reply of Swift's
)

// Limits implements [client.Multipart]. Other servers than Amazon's do not tell
// theirs, and Swift's S3 API takes only 1,000 parts.
func (s *Store) Limits(context.Context) (client.Limits, error) { return s.limits(), nil }

func (s *Store) limits() client.Limits {
	limits := client.Limits{MinPieceSize: minPartSize, MaxPieceSize: maxPartSize, MaxPieces: 1000, MaxPutSize: maxPartSize}
	if s.api.site.amazon() {
		limits.MaxPieces = 10_000
	}
	limits.MaxFileSize = limits.MaxPieceSize * int64(limits.MaxPieces)
	return limits
}

// Begin implements [client.Multipart]. S3 fixes an object's metadata here, so a
// SHA-256 that is known only later is not kept.
func (s *Store) Begin(ctx context.Context, path string, file client.Manifest) (client.UploadID, error) {
	name, err := objstore.ParseFile("upload", path)
	if err != nil {
		return client.UploadID{}, err
	}
	header := newHeaders(name, objstore.Stamp{ModTime: file.ModTime, Size: file.Size, SHA256: file.SHA256, ETag: objstore.AnyETag})
	return s.begin(ctx, name, header, file.PieceSize)
}

func (s *Store) begin(ctx context.Context, name objstore.Name, header http.Header, partSize int64) (client.UploadID, error) {
	type result struct {
		XMLName xml.Name `xml:"InitiateMultipartUploadResult"`
		ID      string   `xml:"UploadId"`
	}
	header.Set(partSizeHeader, strconv.FormatInt(partSize, 10))
	begun, err := fetch[result](ctx, s.api, objstore.Request{Op: "upload", Method: http.MethodPost, Name: name, Query: url.Values{"uploads": {""}}, Header: header})
	if err != nil {
		return client.UploadID{}, err
	}
	return client.UploadID{Path: name.Path(), ID: begun.ID}, nil
}

// about returns a request that concerns an upload. Without an id, it would
// concern the object, so an empty one is replaced by one that no upload has.
func about(op, method string, upload client.UploadID) objstore.Request {
	if upload.ID == "" {
		upload.ID = "none"
	}
	return objstore.Request{Op: op, Method: method, Name: objstore.Split(upload.Path), Query: url.Values{"uploadId": {upload.ID}}, Header: http.Header{}}
}

func aboutPart(verb string, upload client.UploadID, number int) objstore.Request {
	r := about(fmt.Sprintf("%s piece %d of", verb, number), http.MethodPut, upload)
	r.Query.Set("partNumber", strconv.Itoa(number))
	return r
}

// PutPiece implements [client.Multipart].
func (s *Store) PutPiece(ctx context.Context, upload client.UploadID, number int, src client.Source) error {
	reply, err := s.api.putVerified(ctx, aboutPart("upload", upload, number), src)
	if err == nil && etagOf(reply) != src.MD5 {
		s.opaqueUploads.Store(upload, true)
	}
	return err
}

type part struct {
	Number int    `xml:"PartNumber"`
	ETag   string `xml:"ETag"`
	Size   int64  `xml:"Size,omitempty"`
}

func (p part) sum() string { return strings.ToLower(objstore.Unquote(p.ETag)) }

func (s *Store) parts(ctx context.Context, upload client.UploadID) ([]part, error) {
	type result struct {
		XMLName     xml.Name `xml:"ListPartsResult"`
		IsTruncated bool
		Next        int    `xml:"NextPartNumberMarker"`
		Parts       []part `xml:"Part"`
	}
	r, held := about("list the pieces of", http.MethodGet, upload), map[int]part{}
	for marker := 0; ; {
		page, err := fetch[result](ctx, s.api, r)
		if err != nil {
			return nil, err
		}
		for _, p := range page.Parts {
			held[p.Number] = p
		}
		if !page.IsTruncated {
			return slices.SortedFunc(maps.Values(held), func(a, b part) int { return a.Number - b.Number }), nil
		}
		if page.Next <= marker {
			return nil, objstore.Fail(r.Op, r.Name, nil, "the server repeats a page, so the listing is incomplete")
		}
		marker = page.Next
		r.Query.Set("part-number-marker", strconv.Itoa(marker))
	}
}

func (s *Store) asPieces(upload client.UploadID, parts []part) []client.Piece {
	_, opaque := s.opaqueUploads.Load(upload)
	pieces := make([]client.Piece, len(parts))
	for i, p := range parts {
		if pieces[i] = (client.Piece{Number: p.Number, Size: p.Size}); !opaque && objstore.IsMD5(p.sum()) {
			pieces[i].Sum = p.sum()
		}
	}
	return pieces
}

// Pieces implements [client.Multipart].
func (s *Store) Pieces(ctx context.Context, upload client.UploadID) ([]client.Piece, error) {
	parts, err := s.parts(ctx, upload)
	return s.asPieces(upload, parts), err
}

func (s *Store) join(ctx context.Context, upload client.UploadID, parts []part) (etag string, err error) {
	type request struct {
		XMLName   xml.Name `xml:"CompleteMultipartUpload"`
		Namespace string   `xml:"xmlns,attr"`
		Parts     []part   `xml:"Part"`
	}
	type result struct {
		XMLName xml.Name `xml:"CompleteMultipartUploadResult"`
		ETag    string
	}
	body := request{Namespace: namespace}
	for _, p := range parts {
		body.Parts = append(body.Parts, part{Number: p.Number, ETag: p.ETag})
	}
	r, err := withXML(about("join", http.MethodPost, upload), body)
	if err != nil {
		return "", err
	}
	var reply objstore.Reply
	err = s.joins.Run(objstore.AllowJoin(ctx, len(parts)), upload, func(ctx context.Context) (err error) {
		reply, err = s.api.call(ctx, r)
		return err
	})
	if err != nil {
		return "", err
	}
	var joined result
	if xml.Unmarshal(reply.Body, &joined) != nil { // the status comes first, and the rest may never
		return "", objstore.Fail(r.Op, r.Name, client.ErrTemporary, "the server did not say how the join ended")
	}
	return part{ETag: joined.ETag}.sum(), nil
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
	parts, err := s.parts(ctx, upload)
	var etag string
	if err == nil {
		if err := wantHeld(name, s.asPieces(upload, parts), file.Pieces); err != nil {
			return client.Entry{}, err
		}
		etag, err = s.join(ctx, upload, parts[:len(file.Pieces)])
	}
	if errors.Is(err, client.ErrNotFound) {
		return s.finishedEarlier(ctx, name, file, err)
	} else if err != nil {
		return client.Entry{}, err
	}
	s.opaqueUploads.Delete(upload)
	return s.wantObject(ctx, "upload", name, file.Size, etag)
}

func wantHeld(name objstore.Name, held, want []client.Piece) error {
	for i, piece := range want {
		if i >= len(held) || held[i].Number != piece.Number || held[i].Size != piece.Size || held[i].Sum != "" && held[i].Sum != piece.Sum {
			return objstore.Fail("upload", name, client.ErrChecksum, "the server does not hold piece %d as it was sent", piece.Number)
		}
	}
	return nil
}

func (s *Store) wantObject(ctx context.Context, op string, name objstore.Name, size int64, etag string) (client.Entry, error) {
	o, err := s.api.head(ctx, name)
	if err != nil {
		return client.Entry{}, err
	}
	// Some servers add or drop the number of parts.
	got, _, _ := strings.Cut(o.etag(), "-")
	if want, _, _ := strings.Cut(etag, "-"); o.Size != size || got != want {
		return client.Entry{}, objstore.Fail(op, name, client.ErrChecksum, "the file on the server is not the one that was sent")
	}
	return o.Entry, nil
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
	if o.partCount() == 0 || opaque(o.header) {
		hash := sha256.New()
		if err := s.readInto(ctx, hash, name); err != nil || hex.EncodeToString(hash.Sum(nil)) == file.SHA256 {
			return o.Entry, err
		}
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

// Restart implements [client.Multipart]. S3 joins at once or not at all.
func (s *Store) Restart(_ context.Context, upload client.UploadID) error {
	return objstore.Fail("restart", objstore.Split(upload.Path), client.ErrUnsupported, "S3 has no join to restart; resume or complete the upload")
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
	return objstore.Ignore(err, client.ErrNotFound)
}

// partsInUse returns an upload's parts if its file is made of them. Swift's S3
// API may fail to close an upload that it has joined, and an abort would then
// delete the file's content; a second join closes it.
func (s *Store) partsInUse(ctx context.Context, upload client.UploadID) ([]part, error) {
	o, err := s.api.head(ctx, objstore.Split(upload.Path))
	if err != nil || o.partCount() == 0 || o.header.Get(swiftHeader) == "" {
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
