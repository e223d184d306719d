package origin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"ferry/client"
	"ferry/internal/originwire"
)

const (
	maxRestarts = 3
	// A join may wait in a queue, on top of the time that its size takes.
	joinPatience = 10 * time.Minute
)

var joinCodes = codes{
	originwire.JoinFolderInWay: {client.ErrExists, "the join failed: a folder has the name"},
	originwire.JoinChecksum:    {client.ErrChecksum, "the join failed: the pieces do not make the file that was sent"},
	originwire.JoinDiskFull:    {client.ErrNoSpace, "the join failed: the server's disk is full"},
	originwire.JoinNoParent:    {reason: "the join failed: the folder has gone; make it again, and restart the upload"},
}

func joinFailure(about subject, code int) *client.Error {
	about.codes = codes{code: cmp.Or(joinCodes[code], meaning{reason: "the server failed to join the pieces"})}
	return about.refused(code, "")
}

// Finish implements [client.Multipart]. If the upload is past saving, the error
// is [client.ErrNotFound], whatever else it is, and the file must be sent anew.
func (s *Store) Finish(ctx context.Context, upload client.UploadID, file client.Manifest) (client.Entry, error) {
	state, err := s.join(ctx, upload, file)
	if err != nil && !errors.Is(err, client.ErrNotFound) {
		return client.Entry{}, byPath(upload, err)
	}
	// An upload that has ended in any way may have made the file first.
	polls := newPoller(s.settle)
	for {
		switch entry, statErr := s.Stat(ctx, upload.Path); {
		case statErr != nil && !errors.Is(statErr, client.ErrNotFound):
			return client.Entry{}, statErr
		case entry.SHA256 == file.SHA256 && entry.SHA256 != "":
			return s.keepTime(ctx, upload.Path, entry, file.ModTime)
		case err != nil:
			return client.Entry{}, cmp.Or(ctx.Err(), byPath(upload, err))
		case polls.wait(ctx):
			continue
		case statErr != nil:
			return client.Entry{}, cmp.Or(ctx.Err(), gone(upload, state))
		}
		// The file stays: it may be the old one, or someone else's.
		return client.Entry{}, cmp.Or[error](ctx.Err(), &client.Error{Op: "upload", Path: upload.Path, Kind: client.ErrChecksum,
			Reason: "the upload has ended, but the file there has another checksum", Err: client.ErrNotFound})
	}
}

// join drives an upload to a state in which it has ended.
func (s *Store) join(ctx context.Context, upload client.UploadID, file client.Manifest) (UploadState, error) {
	about, restarts := subject{op: "upload", path: upload.Path}, 0
	for polls, completed := newPoller(joinPatience+diskTime(file.Size)), false; ; {
		status, err := s.api.GetMultipartStatus(ctx, upload.ID)
		switch phase := status.State.phase(); {
		case err != nil:
			return 0, err
		case status.State.dead():
			return 0, gone(upload, status.State)
		case phase == client.Finished:
			return status.State, nil
		case phase == client.Receiving && !completed:
			err, completed = s.complete(ctx, upload, file), true
		case phase == client.JoinFailed && restarts == maxRestarts:
			return 0, s.giveUp(ctx, upload, joinFailure(about, status.Error))
		case phase == client.JoinFailed:
			restarts++
			if err = s.api.RestartMultipart(ctx, upload.ID); Code(err) == codeNotFailed {
				err = nil // someone else has, or it is too old to; the state will tell
			}
		case !polls.wait(ctx):
			return 0, cmp.Or[error](ctx.Err(), &client.Error{Op: about.op, Path: about.path, Kind: client.ErrTemporary,
				Reason: "the server is still joining the pieces: " + status.State.String()})
		}
		if err != nil {
			return 0, err
		}
	}
}

// complete first makes sure of the pieces, since the API would join a file
// that lacks its last ones.
func (s *Store) complete(ctx context.Context, upload client.UploadID, file client.Manifest) error {
	held, _, err := s.held(ctx, upload.ID, UploadReady)
	if err != nil {
		return err
	}
	if !slices.EqualFunc(held, file.Pieces, func(got, want client.Piece) bool {
		return got.Number == want.Number && got.Size == want.Size && (got.Sum == "" || got.Sum == want.Sum)
	}) {
		if status, err := s.api.GetMultipartStatus(ctx, upload.ID); err != nil || status.State.phase() != client.Receiving {
			return err // an earlier call has completed it meanwhile
		}
		return s.giveUp(ctx, upload, &client.Error{Op: "upload", Path: upload.Path, Kind: client.ErrChecksum,
			Reason: fmt.Sprintf("the %d pieces on the server are not the %d that were sent", len(held), len(file.Pieces))})
	}
	if _, err = s.api.PostComplete(ctx, upload.ID, file.SHA256); Code(err) == codeCompleted {
		return nil
	}
	return err
}

// giveUp aborts an upload whose pieces are wrong, and keeps one that may yet be joined.
func (s *Store) giveUp(ctx context.Context, upload client.UploadID, failure *client.Error) error {
	if errors.Is(failure, client.ErrChecksum) {
		_ = s.Abort(ctx, upload) // or else it expires
		failure.Err = client.ErrNotFound
	}
	return failure
}
