// Package volume is what the server needs of storage. The packages disk and
// gateway each provide it.
package volume

import (
	"context"
	"io"
	"time"
)

// Volume is all the files that a server has.
type Volume interface {
	// Scope returns the part below root, a path as [Clean] returns it.
	Scope(root string) Files
	// Sweep removes what uploads that stopped before a time have left among the files.
	Sweep(ctx context.Context, before time.Time) error
	Close() error
}

// Files are the part of a Volume that one caller may reach. The methods take
// paths as the caller spelled them, and a change is safe when they return.
type Files interface {
	// Stat describes a file or folder without reading it.
	Stat(ctx context.Context, p string) (Info, error)
	// Checksum is Stat with a file's SHA256 filled in, unless the file is unreadable
	// or keeps changing. Callers that ask together share the work, and it goes on if ctx ends.
	Checksum(ctx context.Context, p string) (Info, error)
	// Open opens a file, which can be read until ctx ends.
	Open(ctx context.Context, p string, use Use) (File, error)
	// List returns one page, which may be short and not be the last.
	List(ctx context.Context, p string, query Query) (Page, error)

	// CheckTarget finds most reasons why Write would refuse, before a file is sent.
	CheckTarget(ctx context.Context, p string, opts Options) error
	// Write stores a file in one step, so that a reader finds the old file or the new.
	Write(ctx context.Context, p string, in Incoming, opts Options) (Content, error)
	// Publish is Write for a file that has been received already.
	Publish(ctx context.Context, p string, draft Draft, opts Options) error

	// Mkdir makes a folder. One that exists is no error.
	Mkdir(ctx context.Context, p string, parents bool) error
	// RemoveFile deletes anything but a folder. A link goes, not what it leads to.
	RemoveFile(ctx context.Context, p string) error
	// RemoveDir deletes an empty folder.
	RemoveDir(ctx context.Context, p string) error
	// Rename moves a file or an empty folder to a name that is free.
	Rename(ctx context.Context, oldPath, newPath string) error
	// SetModTime changes the modification time of a file or folder.
	SetModTime(ctx context.Context, p string, modTime time.Time) error
	// SetContentType changes a file's content type. It does nothing to a folder.
	SetContentType(ctx context.Context, p, contentType string) error
}

// Sender is Files that gain nothing by having a file's content in one draft.
type Sender interface {
	// Send is Publish for content that lies anywhere.
	Send(ctx context.Context, p string, data io.ReaderAt, content Content, opts Options) error
}

// Info describes a file or folder.
type Info struct {
	Name        string
	Dir         bool
	Link        bool // the other fields describe the file that it leads to
	Size        int64
	ModTime     time.Time
	Changed     time.Time
	Stamp       string // differs after every write
	SHA256      string // "" if it has not been computed
	ContentType string
}

// File is an open file, and what was known of it then.
type File struct {
	io.ReadSeekCloser
	Info Info
}

// Use says what a file is opened for.
type Use struct {
	// Offset and Length are what will be read first. A negative Length is all the rest.
	Offset, Length int64
	// Copy makes the file outlast its deletion, and fail if it is written to.
	Copy bool
}

// Incoming is content on its way in.
type Incoming struct {
	Body   io.Reader
	Size   int64  // negative if unknown
	SHA256 string // if it is given, other content is [ErrChecksum]
}

// Options say how content becomes a file.
type Options struct {
	ModTime     time.Time // zero is now
	ContentType string    // "" is detected
	Detect      Detect
	Parents     bool // make missing folders
	Exclusive   bool // a name that is taken is ErrExists
}
