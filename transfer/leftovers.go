package transfer

import (
	"context"
	"fmt"
	"time"

	"ferry/client"
	"ferry/transfer/internal/journal"
)

// Cleaning up must not keep a cancelled job, or a quitting user, waiting for long.
const cleanupTimeout = 15 * time.Second

// discardPartial removes the draft or upload that the file has so far.
func (f *file) discardPartial(ctx context.Context) error {
	r := &f.record
	if r.Draft == "" && r.Upload == "" && r.Stage != journal.Beginning {
		return nil
	}
	if err := f.discard(ctx, *r); err != nil {
		return err
	}
	upload := r.Upload
	r.Stage, r.Draft, r.Upload = journal.Claimed, "", ""
	f.save()
	f.queue.journal().ForgetPieces(string(f.job.id), upload)
	return nil
}

func (r *run) discard(ctx context.Context, record journal.File) error {
	at := record.Target
	return r.try(ctx, func() error {
		if record.Stage == journal.Probing {
			return ignore(r.store(at).Remove(ctx, at.Path), client.ErrNotFound)
		}
		if drafter, ok := r.store(at).(client.Drafter); ok && record.Draft != "" {
			return drafter.DiscardDraft(ctx, at.Path, record.Draft)
		}
		multipart, ok := r.store(at).(client.Multipart)
		switch {
		case !ok:
			return nil
		case record.Upload != "":
			return multipart.Abort(ctx, client.UploadID{Path: at.Path, ID: record.Upload})
		}
		return r.abortEmptyUploads(ctx, multipart, at.Path)
	}, at)
}

// abortEmptyUploads removes what a Begin whose reply was lost may have made. An
// upload of the same name that is older than the job is somebody else's.
func (r *run) abortEmptyUploads(ctx context.Context, store client.Multipart, path string) error {
	const clockSkew = 15 * time.Minute // the most that S3 allows
	saved, _ := r.queue.journal().Job(string(r.job.id))
	var empty []client.UploadID
	for cookie, more := "", true; more; {
		page, err := store.Uploads(ctx, cookie)
		if err != nil { // a login that may not look has nothing that it could remove
			return ignore(err, client.ErrDenied, client.ErrUnsupported)
		}
		for _, upload := range page.Uploads {
			older := !upload.Created.IsZero() && upload.Created.Before(saved.Started.Add(-clockSkew))
			if upload.Path == path && upload.Phase == client.Receiving && upload.Pieces == 0 && !older {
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

// settleEarlierAttempt tidies up after an attempt that got the file to its
// target but did not live to learn of it.
func (f *file) settleEarlierAttempt(ctx context.Context) error {
	if multipart, ok := f.store(f.To).(client.Multipart); ok && f.record.Stage == journal.Finishing {
		// Finish may have been cut off before it removed what the file replaced.
		r := f.record
		pieces, _ := f.queue.journal().Pieces(string(f.job.id), r.Upload)
		if int64(len(pieces)) == divideUp(r.Size, r.PieceSize) && f.sourceLooksAsRecorded() && f.target.SHA256 == r.SHA256 {
			manifest := client.Manifest{Size: r.Size, PieceSize: r.PieceSize, ModTime: f.source.ModTime, SHA256: r.SHA256, Pieces: pieces}
			_, _ = multipart.Finish(ctx, client.UploadID{Path: f.To.Path, ID: r.Upload}, manifest) // the file is there either way
		}
	}
	if err := f.discardPartial(ctx); err != nil {
		return err
	}
	f.record.Size, f.record.ModTime, f.record.Version, f.record.SHA256 = f.source.Size, f.source.ModTime, f.source.Version, f.target.SHA256
	f.markDone()
	f.arrived(f.To, *f.target)
	return nil
}

func (r *run) discardLeftovers() { r.discardLeftoversWithin(context.Background()) }

// discardLeftoversWithin removes every draft and upload that the job still has,
// and names those that it cannot.
func (r *run) discardLeftoversWithin(parent context.Context) {
	if !r.job.request.journalled() {
		return
	}
	records, _ := r.queue.journal().Unfinished(string(r.job.id)) // the journal reports its own failures
	ctx, cancel := context.WithTimeout(parent, cleanupTimeout)
	defer cancel()
	for _, record := range records {
		err := r.connect(record.Target)
		if err == nil {
			err = r.discard(ctx, record)
		}
		if err != nil {
			r.fail(parent, record.Target, fmt.Errorf("the unfinished copy could not be removed: %w", err))
		}
	}
}
