package swift

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"time"

	"ferry/client"
	"ferry/client/internal/objstore"
	"ferry/internal/base/notice"
)

// sizeHeader, on a run's marker, is the size that the file is to have.
const sizeHeader = string(meta) + "Ferry-Size"

// Limits implements [client.Multipart].
func (s *Store) Limits(ctx context.Context) (client.Limits, error) {
	info, err := s.api.cluster(ctx)
	if err != nil {
		return client.Limits{}, err
	}
	if info.SLO == nil {
		return client.Limits{}, &client.Error{Kind: client.ErrUnsupported, Reason: "this cluster has no static large objects"}
	}
	largest := info.Swift.MaxFileSize
	return client.Limits{
		MinPieceSize: info.SLO.MinSegmentSize,
		MaxPieceSize: largest,
		MaxPieces:    info.SLO.MaxSegments,
		MaxFileSize:  largest * int64(info.SLO.MaxSegments),
		MaxPutSize:   largest,
	}, nil
}

// Begin implements [client.Multipart].
func (s *Store) Begin(ctx context.Context, path string, file client.Manifest) (client.UploadID, error) {
	name, err := objstore.ParseFile("upload", path)
	if err != nil {
		return client.UploadID{}, err
	}
	container, err := s.settings(ctx, name, 0)
	if err != nil {
		return client.UploadID{}, err
	}
	r, err := s.begin(ctx, container.newRun(name, rand.Text()), container, objstore.Stamp{ModTime: file.ModTime, Size: file.Size})
	if err != nil {
		return client.UploadID{}, err
	}
	return r.id(), nil
}

func (c settings) newRun(file objstore.Name, seed ...string) run {
	return run{file: file, tag: ownRunPrefix + digest(seed...), inline: c.inline}
}

// begin opens a run, inline if it turns out that it must be.
func (s *Store) begin(ctx context.Context, r run, container settings, stamp objstore.Stamp) (run, error) {
	putMarker := func() error { return s.putMarker(ctx, r, container, stamp) }
	err := r.begin(ctx, putMarker)
	if errors.Is(err, client.ErrDenied) && !r.inline {
		r.inline = true
		err = r.begin(ctx, putMarker)
	}
	if err == nil && r.inline {
		notice.Tell(ctx, "large files in /%s keep their segments in its folder %s, which ferry hides; do not let other programs delete it",
			r.file.Container, inlineFolder)
	}
	return r, err
}

func (s *Store) putMarker(ctx context.Context, r run, container settings, stamp objstore.Stamp) error {
	if over := len(r.segment(1).Key) - objstore.MaxKeyLength; over > 0 {
		return objstore.Fail("upload", r.file, client.ErrInvalidName, "the path leaves no room for the names of its segments; shorten it by %d bytes", over)
	}
	if container.missing {
		return objstore.Fail("upload", r.file, client.ErrNotFound, "the container does not exist")
	}
	marker := objstore.Request{Op: "upload", Method: http.MethodPut, Name: r.marker(), Header: meta.Headers(stamp)}
	marker.Header.Set(sizeHeader, strconv.FormatInt(stamp.Size, 10))
	_, err := s.api.call(ctx, marker)
	if !errors.Is(err, client.ErrNotFound) || r.inline {
		return err
	}
	create := objstore.Request{Op: "make the segment container", Method: http.MethodPut, Name: r.marker().With(""), Header: http.Header{}}
	if policy := container.header.Get("X-Storage-Policy"); policy != "" {
		create.Header.Set("X-Storage-Policy", policy)
	}
	if _, err = s.api.call(ctx, create); err == nil {
		_, err = s.api.call(ctx, marker)
	}
	return err
}

// open returns the marker of a run that still takes segments.
func (s *Store) open(ctx context.Context, r run) (object, error) {
	if r.own() || r.s3 {
		if marker, err := s.api.head(ctx, r.marker()); !errors.Is(err, client.ErrNotFound) {
			return marker, err
		}
	}
	return object{}, noUpload("upload", r)
}

// sighting is when a run was last seen to be open.
type sighting struct {
	run run
	at  time.Time
}

// wantOpen asks once a second, not for every piece. A piece that goes to a run
// which has just ended is no worse than one that was in flight.
func (s *Store) wantOpen(ctx context.Context, r run) error {
	if last := s.lastOpen.Load(); last != nil && last.run == r && time.Since(last.at) < time.Second {
		return nil
	}
	_, err := s.open(ctx, r)
	if err == nil {
		s.lastOpen.Store(&sighting{r, time.Now()})
	}
	return err
}

// PutPiece implements [client.Multipart].
func (s *Store) PutPiece(ctx context.Context, upload client.UploadID, number int, src client.Source) error {
	r, err := parseOwnRun(upload)
	if err != nil {
		return err
	}
	if number < 1 {
		return objstore.Fail("upload", r.file, nil, "pieces count from 1")
	}
	if err := s.wantOpen(ctx, r); err != nil {
		return err
	}
	err = s.api.putVerified(ctx, r.segment(number), http.Header{"Content-Type": {"application/octet-stream"}}, src)
	if failure, ok := err.(*client.Error); ok && failure.Path == r.segment(number).Path() { //nolint:errorlint // only our own wrapper is renamed
		failure.Op, failure.Path = fmt.Sprintf("upload piece %d of", number), upload.Path
	}
	return err
}

func parseOwnRun(upload client.UploadID) (run, error) {
	r, err := parseRun("upload", upload)
	if err == nil && !r.own() {
		err = objstore.Fail("upload", r.file, client.ErrUnsupported, "another program began this upload")
	}
	return r, err
}

// held lists a run's segments by number.
func (s *Store) held(ctx context.Context, r run) (map[int]segment, error) {
	rows, err := s.api.all(ctx, r.prefix())
	held := map[int]segment{}
	for _, row := range rows {
		part := listedSegment(r.prefix().Container, row)
		if owner, number, ok := parseSegment(part.name()); ok && owner == r && number != markerNumber {
			held[number] = part
		}
	}
	return held, err
}

func asPieces(held map[int]segment) (pieces []client.Piece) {
	for _, number := range slices.Sorted(maps.Keys(held)) {
		pieces = append(pieces, client.Piece{Number: number, Size: held[number].Size, Sum: held[number].MD5})
	}
	return pieces
}

func names(held map[int]segment) (all []objstore.Name) {
	for _, part := range held {
		all = append(all, part.name())
	}
	return all
}

// joined reports whether the run's file is made of the run's segments.
func (s *Store) joined(ctx context.Context, r run) (reach, bool, error) {
	file, err := s.usage.reach(ctx, r.file)
	for name := range file.objects {
		if owner, _, ok := parseSegment(name); ok && owner == r {
			return file, true, nil
		}
	}
	return file, false, err
}

// Pieces implements [client.Multipart].
func (s *Store) Pieces(ctx context.Context, upload client.UploadID) ([]client.Piece, error) {
	r, err := parseRun("list the pieces of", upload)
	if err != nil {
		return nil, err
	}
	held, err := s.held(ctx, r)
	if err == nil && len(held) == 0 {
		_, err = s.open(ctx, r)
	}
	return asPieces(held), err
}

// Finish implements [client.Multipart].
func (s *Store) Finish(ctx context.Context, upload client.UploadID, file client.Manifest) (client.Entry, error) {
	r, err := parseOwnRun(upload)
	if err != nil {
		return client.Entry{}, err
	}
	if err := objstore.WantWhole(r.file, file); err != nil {
		return client.Entry{}, err
	}
	parts := make([]segment, len(file.Pieces))
	for i, piece := range file.Pieces {
		parts[i] = segment{Path: r.segment(piece.Number).Path(), MD5: piece.Sum, Size: piece.Size}
	}
	etag := joinedETag(parts)
	if _, err = s.open(ctx, r); err == nil {
		err = s.join(ctx, r, meta.Headers(objstore.Stamp{ModTime: file.ModTime, Size: file.Size, SHA256: file.SHA256, ETag: etag, ContentType: file.ContentType}), parts)
	} else if errors.Is(err, client.ErrNotFound) {
		var joined bool
		if _, joined, err = s.joined(ctx, r); err == nil && !joined {
			err = noUpload("upload", r)
		}
	}
	if err != nil {
		return client.Entry{}, err
	}
	return s.wantObject(ctx, "upload", r.file, file.Size, etag)
}

// join writes the manifest. The marker goes last, so that a repeated call
// after a crash does whatever is left.
func (s *Store) join(ctx context.Context, r run, header http.Header, parts []segment) error {
	if err := s.joins.Await(ctx, r.id()); err != nil {
		return err
	}
	s.lastOpen.Store(nil)
	s.usage.expect(r.file, r.prefix())
	file, joined, err := s.joined(ctx, r)
	switch {
	case objstore.Ignore(err, client.ErrDenied) != nil:
	case joined && len(file.objects) == len(parts):
		err = s.finishRelease(ctx, r.file)
	default:
		err = s.replace(ctx, "upload", r.file, func() error {
			return s.joins.Run(ctx, r.id(), func(ctx context.Context) error { return s.api.putManifest(ctx, r.file, header, parts) })
		})
	}
	if err != nil || !r.own() && !r.s3 {
		return err
	}
	held, err := s.held(ctx, r)
	if err != nil {
		return err
	}
	maps.DeleteFunc(held, func(number int, _ segment) bool { return number <= len(parts) })
	return s.removeSegments(ctx, append(names(held), r.marker()))
}

func (s *Store) wantObject(ctx context.Context, op string, name objstore.Name, size int64, etag string) (client.Entry, error) {
	o, err := s.api.head(ctx, name)
	if err != nil {
		return client.Entry{}, err
	}
	if o.Size != size || etag != "" && o.etag() != etag {
		return client.Entry{}, objstore.Fail(op, name, client.ErrChecksum, "the file on the server is not the one that was sent")
	}
	return o.Entry, nil
}

// Complete implements [client.Multipart]. It also refuses an upload whose last
// pieces are missing, where the file's size is known.
func (s *Store) Complete(ctx context.Context, upload client.UploadID) error {
	r, err := parseRun("complete", upload)
	if err != nil {
		return err
	}
	if _, joined, err := s.joined(ctx, r); joined || err != nil {
		return err
	}
	held, err := s.held(ctx, r)
	if err != nil {
		return err
	}
	pieces := asPieces(held)
	stamp, err := s.intended(ctx, r, len(pieces))
	if err != nil {
		return err
	}
	if err := objstore.WantNoGaps(r.file, pieces); err != nil {
		return err
	}
	if size := objstore.TotalSize(pieces); stamp.Size >= 0 && size != stamp.Size {
		return objstore.Fail("complete", r.file, nil, "the server holds %d of the file's %d bytes; resume or abort the upload", size, stamp.Size)
	}
	parts := make([]segment, len(pieces))
	for i := range parts {
		parts[i] = held[i+1]
	}
	return s.join(ctx, r, meta.Headers(stamp), parts)
}

// intended returns the time and size (or -1) that a run's file is to have.
// Orphans may be what is left of an older version, so they replace nothing.
func (s *Store) intended(ctx context.Context, r run, pieces int) (objstore.Stamp, error) {
	marker, err := s.open(ctx, r)
	if err == nil || !errors.Is(err, client.ErrNotFound) || pieces == 0 {
		return objstore.Stamp{ModTime: marker.ModTime, Size: parseSize(marker.header.Get(sizeHeader))}, err
	}
	if _, err = s.api.stored(ctx, r.file); err == nil {
		err = objstore.Fail("complete", r.file, client.ErrExists, "these segments may be older than the file of that name; rename it first, or abort them")
	}
	return r.stamp(), objstore.Ignore(err, client.ErrNotFound)
}

func parseSize(text string) int64 {
	size, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return -1
	}
	return size
}

// Abort implements [client.Multipart]. It removes no segment that is in use.
func (s *Store) Abort(ctx context.Context, upload client.UploadID) error {
	r, err := parseRun("abort", upload)
	if err != nil {
		return objstore.Ignore(err, client.ErrNotFound)
	}
	if err := s.joins.Await(ctx, upload); err != nil {
		return err
	}
	s.lastOpen.Store(nil)
	marker, err := s.open(ctx, r)
	if objstore.Ignore(err, client.ErrNotFound) != nil {
		return err
	}
	if err == nil {
		if err := objstore.Ignore(s.api.Delete(ctx, r.marker()), client.ErrNotFound); err != nil {
			return err
		}
	}
	held, err := s.held(ctx, r)
	if err != nil || len(held) == 0 {
		return err
	}
	_, joined, err := s.joined(ctx, r)
	if err != nil {
		return err
	}
	moved, err := s.api.readNote(ctx, r.moveNote())
	if err != nil {
		return err
	}
	if !joined && len(moved) == 0 && objstore.TotalSize(asPieces(held)) < parseSize(marker.header.Get(sizeHeader)) {
		return s.removeSegments(ctx, names(held)) // never whole, so in no manifest
	}
	if container, err := s.settings(ctx, r.file, 0); marker.header == nil && container.keepsVersions() {
		if joined {
			return nil
		}
		return objstore.Fail("abort", r.file, client.ErrDenied, "the container keeps old versions, which may need these segments")
	} else if err != nil {
		return err
	}
	if err := s.removeUnused(ctx, r.file, names(held), exact); err != nil {
		return err
	}
	return s.finishRelease(ctx, r.file)
}
