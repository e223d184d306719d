package origin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"golang.org/x/sync/errgroup"

	"ferry/client"
	"ferry/internal/originwire"
)

const (
	uploadsPageSize = 100
	detailCalls     = 8 // at a time
)

// Limits implements [client.Multipart]. A key pair can send pieces, but cannot
// learn what became of them, so its files go by Put.
func (s *Store) Limits(context.Context) (client.Limits, error) {
	if s.signed() {
		return client.Limits{}, needsToken(subject{op: "upload in pieces"})
	}
	return client.Limits{MaxPieceSize: originwire.MaxPieceSize, MaxPieces: originwire.MaxPieces, MaxFileSize: originwire.MaxFileSize}, nil
}

// Begin implements [client.Multipart].
func (s *Store) Begin(ctx context.Context, path string, file client.Manifest) (client.UploadID, error) {
	id, err := s.api.PostCreate(ctx, path, MultipartOptions{ModTime: file.ModTime, PieceSize: file.PieceSize})
	return client.UploadID{Path: path, ID: id}, err
}

// PutPiece implements [client.Multipart].
func (s *Store) PutPiece(ctx context.Context, upload client.UploadID, number int, src client.Source) error {
	got, err := s.api.PostPiece(ctx, upload.ID, number, src)
	// Without a checksum in the reply, Finish is still there to catch damage.
	if err == nil && got.SHA256 != "" && got.SHA256 != src.SHA256 {
		return &client.Error{Op: fmt.Sprintf("send piece %d of", number), Path: upload.Path, Kind: damaged.kind, Reason: damaged.reason}
	}
	return byPath(upload, err)
}

// byPath makes an error name the upload as a person knows it.
func byPath(upload client.UploadID, err error) error {
	failure, ok := err.(*client.Error) //nolint:errorlint // only the outermost is copied
	if !ok || failure.Path != upload.ID || upload.Path == "" {
		return err
	}
	renamed := *failure
	renamed.Path = upload.Path
	return &renamed
}

func gone(upload client.UploadID, state UploadState) error {
	return &client.Error{Op: "upload", Path: upload.Path, Kind: client.ErrNotFound, Reason: "the server has ended the upload: " + state.String()}
}

// Pieces implements [client.Multipart].
func (s *Store) Pieces(ctx context.Context, upload client.UploadID) ([]client.Piece, error) {
	status, err := s.api.GetMultipartStatus(ctx, upload.ID)
	if err != nil {
		return nil, byPath(upload, err)
	} else if status.State.dead() {
		return nil, gone(upload, status.State)
	}
	pieces, bytes, err := s.held(ctx, upload.ID, status.State)
	if err != nil || status.State != UploadDeleted {
		return pieces, byPath(upload, err)
	}
	// It has become a file, or been aborted. Finish will check more than the size.
	if file, err := s.api.Stat(ctx, upload.Path, false); err != nil && !errors.Is(err, client.ErrNotFound) {
		return nil, err
	} else if err != nil || file.Size != bytes {
		return nil, gone(upload, status.State)
	}
	return pieces, nil
}

// held returns the pieces that count, in order, and their total size.
func (s *Store) held(ctx context.Context, id string, state UploadState) (pieces []client.Piece, bytes int64, err error) {
	latest, seen := map[int]client.Piece{}, map[uint64]bool{}
	for cookie := uint64(0); !seen[cookie]; {
		seen[cookie] = true
		var page []Piece
		if page, cookie, err = s.api.ListMultipartPiece(ctx, id, cookie, originwire.MaxPieces); err != nil {
			return nil, 0, err
		}
		for _, p := range page {
			latest[p.Number] = client.Piece{Number: p.Number, Size: p.Size, Sum: p.SHA256}
			if state.phase() == client.Receiving && (p.Error != 0 || p.State >= originwire.PieceDeleted) {
				delete(latest, p.Number)
			}
		}
	}
	for _, number := range slices.Sorted(maps.Keys(latest)) {
		pieces, bytes = append(pieces, latest[number]), bytes+latest[number].Size
	}
	return pieces, bytes, nil
}

// Abort implements [client.Multipart]. The API cannot stop a join, so that is an error.
func (s *Store) Abort(ctx context.Context, upload client.UploadID) error {
	err := s.api.AbortMultipart(ctx, upload.ID)
	if Code(err) == codeNotAbortable {
		if status, statusErr := s.api.GetMultipartStatus(ctx, upload.ID); statusErr != nil || status.State.phase() == client.Finished {
			err = statusErr
		}
	}
	if errors.Is(err, client.ErrNotFound) {
		return nil
	}
	return byPath(upload, err)
}

// Complete implements [client.Multipart].
func (s *Store) Complete(ctx context.Context, upload client.UploadID) error {
	_, err := s.api.CompleteMultipart(ctx, upload.ID)
	return byPath(upload, err)
}

// Restart implements [client.Multipart].
func (s *Store) Restart(ctx context.Context, upload client.UploadID) error {
	return byPath(upload, s.api.RestartMultipart(ctx, upload.ID))
}

// Uploads implements [client.Multipart]. It leaves out uploads to outside [Config.Subdir].
func (s *Store) Uploads(ctx context.Context, cookie string) (page client.UploadPage, err error) {
	from, _ := strconv.ParseUint(cookie, 10, 64)
	listed, next, err := s.api.ListMultipart(ctx, from, uploadsPageSize)
	if err != nil || len(listed) == 0 && next == 0 {
		return page, err
	}
	if next != 0 && next != from {
		page.Next = strconv.FormatUint(next, 10)
	}
	root, err := s.api.root(ctx)
	if err != nil {
		return page, err
	}
	names, _ := s.api.GetMultipartStatusMap(ctx, "upload") // the guide's names will do otherwise
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(detailCalls)
	page.Uploads = make([]client.Upload, 0, len(listed))
	for _, u := range listed {
		path, inside := relative(root, u.Path)
		if !inside && s.api.config.Subdir != "/" {
			continue
		}
		page.Uploads = append(page.Uploads, client.Upload{UploadID: client.UploadID{Path: path, ID: u.ID}})
		shown := &page.Uploads[len(page.Uploads)-1]
		group.Go(func() error { return s.describe(ctx, shown, u, names) })
	}
	return page, group.Wait()
}

// describe asks for what the list has left out.
func (s *Store) describe(ctx context.Context, shown *client.Upload, u Upload, names map[int]string) error {
	if u.bytes == nil {
		status, err := s.api.GetMultipartStatus(ctx, u.ID)
		if err == nil {
			u = status
		}
		if err == nil && u.State.phase() != client.Finished {
			var pieces []client.Piece
			u.bytes = new(int64)
			pieces, *u.bytes, err = s.held(ctx, u.ID, u.State)
			u.Pieces = len(pieces)
		}
		if err != nil && !errors.Is(err, client.ErrNotFound) {
			return err
		}
	}
	shown.Phase, shown.Created, shown.Pieces = u.State.phase(), u.Created, u.Pieces
	shown.State = cmp.Or(names[int(u.State)], u.State.String())
	if shown.Phase != client.Finished {
		shown.Bytes = value(u.bytes)
	}
	if u.Error != 0 {
		shown.Problem = joinFailure(subject{}, u.Error).Error()
	}
	return nil
}

func (s UploadState) dead() bool { return s == UploadAbort || s == UploadExpired || s == UploadError }

func (s UploadState) phase() client.Phase {
	switch {
	case s == UploadNew, s == UploadReady:
		return client.Receiving
	case s == UploadFailed:
		return client.JoinFailed
	case s == UploadSuccess, s == originwire.UploadCleanup, s == UploadDeleted, s.dead():
		return client.Finished
	}
	return client.Joining
}
