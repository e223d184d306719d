package send

import (
	"context"
	"time"

	"ferry/client"
	"ferry/transfer/internal/calls"
	"ferry/transfer/internal/journal"
)

// Save must come before each step that leaves something on the target.
func (s *Sender) Save(r *journal.File) {
	leavesMuch := r.Upload != "" || r.Stage == journal.Beginning || r.Draft != "" && r.Size >= s.Threshold
	s.Book.SaveFile(*r, journal.Durability(leavesMuch))
}

// MarkDone records that the file has arrived.
func (s *Sender) MarkDone(r *journal.File) {
	s.Calls.Arrived()
	s.forgetPartial(r, journal.Done)
}

func (s *Sender) forgetPartial(r *journal.File, stage journal.Stage) {
	partial, inPieces := r.Upload+r.Draft, r.PieceSize > 0
	r.Stage, r.Draft, r.Upload, r.PieceSize = stage, "", "", 0
	if s.Save(r); inPieces {
		s.Book.ForgetPieces(partial)
	}
}

// Discard removes the draft or upload that the file has so far.
func (s *Sender) Discard(ctx context.Context, r *journal.File) (err error) {
	switch at := r.Target; {
	case r.Stage == journal.Probing:
		return calls.Ignore(s.Calls.On(at).Remove(ctx, at.Path), client.ErrNotFound)
	case r.Draft != "":
		err = s.Calls.On(at).DiscardDraft(ctx, at.Path, r.Draft)
	case r.Upload != "":
		err = s.Calls.On(at).Abort(ctx, client.UploadID{Path: at.Path, ID: r.Upload})
	case r.Stage == journal.Beginning:
		err = s.Calls.Try(ctx, func() error { return s.abortEmptyUploads(ctx, at) }, at)
	default:
		return nil
	}
	if err = calls.Ignore(err, client.ErrUnsupported); err == nil {
		s.forgetPartial(r, journal.Claimed)
	}
	return err
}

// abortEmptyUploads removes what a Begin whose reply was lost may have made. An
// upload of the same name that is older than the job is somebody else's.
func (s *Sender) abortEmptyUploads(ctx context.Context, at client.Location) error {
	const clockSkew = 15 * time.Minute // the most that S3 allows
	store, earliest := s.Calls.Once(at), s.Book.Started().Add(-clockSkew)
	var empty []client.UploadID
	for cookie, more := "", true; more; {
		page, err := store.Uploads(ctx, cookie)
		if err != nil { // a login that may not look has nothing that it could remove
			return calls.Ignore(err, client.ErrDenied, client.ErrUnsupported)
		}
		for _, upload := range page.Uploads {
			older := !upload.Created.IsZero() && upload.Created.Before(earliest)
			if upload.Path == at.Path && upload.Phase == client.Receiving && upload.Pieces == 0 && !older {
				empty = append(empty, upload.UploadID)
			}
		}
		cookie, more = page.Next, page.Next != "" && page.Next != cookie
	}
	for _, id := range empty {
		if err := store.Abort(ctx, id); err != nil {
			return err
		}
	}
	return nil
}

// Adopt takes a target that has the source's content, with that SHA-256, for
// the work of an attempt that did not live to learn of it.
func (s *Sender) Adopt(ctx context.Context, r *journal.File, source client.Entry, sum string) error {
	if r.Stage == journal.Finishing && r.Describes(source) && r.SHA256 == sum {
		// Finish may have been cut off before it removed what the file replaced.
		if pieces, _ := s.Book.Pieces(r.Upload); int64(len(pieces)) == divideUp(r.Size, r.PieceSize) {
			manifest := client.Manifest{Size: r.Size, PieceSize: r.PieceSize, ModTime: source.ModTime, SHA256: sum, Pieces: pieces}
			_, _ = s.Calls.Once(r.Target).Finish(ctx, client.UploadID{Path: r.Target.Path, ID: r.Upload}, manifest) // the file is there either way
		}
	}
	if err := s.Discard(ctx, r); err != nil {
		return err
	}
	r.Size, r.ModTime, r.Version, r.SHA256 = source.Size, source.ModTime, source.Version, sum
	s.MarkDone(r)
	return nil
}
