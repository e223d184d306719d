package client

import (
	"context"
	"io/fs"
	"time"
)

// Multipart uploads a file in pieces. Its methods do one step each; the caller
// owns concurrency, retries and resuming. An upload that the server has
// forgotten, expired or aborted is [ErrNotFound].
type Multipart interface {
	// Limits returns [ErrUnsupported] if files must go by Put, whatever their size.
	Limits(ctx context.Context) (Limits, error)

	// Begin starts an upload into an existing folder. The manifest has no
	// Pieces yet, and has a SHA256 only if it is known this early.
	Begin(ctx context.Context, path string, file Manifest) (UploadID, error)

	// PutPiece sends the piece with that number, counted from 1, replacing an
	// earlier one. It fails with [ErrChecksum] if the server got other bytes.
	PutPiece(ctx context.Context, upload UploadID, number int, src Source) error

	// Pieces lists what the server holds: each number once, in order.
	Pieces(ctx context.Context, upload UploadID) ([]Piece, error)

	// Finish joins the pieces, waits for the file and verifies it against the
	// manifest. It may be called again after a lost reply or a crash, and then
	// succeeds if the earlier call made the file.
	Finish(ctx context.Context, upload UploadID, file Manifest) (Entry, error)

	// Abort drops an upload and its pieces. One that is gone is no error.
	// It never harms a file that the upload has already become.
	Abort(ctx context.Context, upload UploadID) error

	// Uploads pages through the account's uploads, those of other clients too.
	Uploads(ctx context.Context, cookie string) (UploadPage, error)

	// Complete joins whatever pieces the server holds, with nothing to verify
	// them against. It refuses an upload with gaps.
	Complete(ctx context.Context, upload UploadID) error

	// Restart repeats a join that failed.
	Restart(ctx context.Context, upload UploadID) error
}

// Limits are a server's bounds on uploads. Zero means no bound.
type Limits struct {
	MinPieceSize int64 // the last piece may be smaller
	MaxPieceSize int64
	MaxPieces    int
	MaxFileSize  int64
	MaxPutSize   int64 // the largest file that Put takes
}

// UploadID identifies a multipart upload.
type UploadID struct {
	Path string
	ID   string
}

// Manifest describes the file that an upload is to become.
type Manifest struct {
	Size      int64
	PieceSize int64
	ModTime   time.Time
	Mode      fs.FileMode // as in [Source]
	SHA256    string
	Pieces    []Piece

	ContentType string // as in a [Source]
}

// Piece is one part of an upload.
type Piece struct {
	Number int
	Size   int64
	// Sum is the hex MD5 on an [MD5Store] and the hex SHA-256 elsewhere.
	// It is "" if the server does not list checksums.
	Sum string
}

// UploadPage is part of a list of uploads.
type UploadPage struct {
	Uploads []Upload
	Next    string // "" ends the list
}

// Upload is a multipart upload as the server sees it.
type Upload struct {
	UploadID
	Phase   Phase
	State   string // the server's own name for the state
	Created time.Time
	Pieces  int
	Bytes   int64  // held in pieces
	Problem string // the error that the server reports, if any
}

// Phase says what can be done with an [Upload].
type Phase uint8

// The phases of an upload.
const (
	Receiving  Phase = iota // it takes pieces, and can be completed or aborted
	Joining                 // the server is making the file
	JoinFailed              // it can be restarted
	Finished                // joined, aborted or expired
)
