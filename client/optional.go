package client

import (
	"context"
	"io"
	"io/fs"
	"time"
)

// Any method of an optional interface may answer [ErrUnsupported] for a given
// path or login. It has then changed nothing.

// Renamer moves entries without copying their content.
type Renamer interface {
	// Rename never overwrites: an existing target is [ErrExists]. A folder
	// that cannot be moved as a whole is [ErrUnsupported].
	Rename(ctx context.Context, from, to string) error
}

// Copier copies files without their content leaving the server.
type Copier interface {
	// Copy writes the file at from, which Stat described as entry, to the path
	// to, replacing what is there. The copy is verified, and keeps its time.
	Copy(ctx context.Context, from, to string, entry Entry) (Entry, error)
}

// Keeper is a [Copier] whose files have more than a copy gets, such as an
// access list or a lock.
type Keeper interface {
	// CopyForMove is Copy for a file that is about to be removed. The copy gets
	// all that the file has; what it cannot get, the user is told first.
	CopyForMove(ctx context.Context, from, to string, entry Entry) (Entry, error)
}

// BadNameRemover deletes what no path can name.
type BadNameRemover interface {
	// RemoveBadName deletes the [BadName] entry that dir lists as name, with
	// all that lies below it.
	RemoveBadName(ctx context.Context, dir, name string) error
}

// Sharer makes download links that need no login.
type Sharer interface {
	Share(ctx context.Context, path string, validFor time.Duration) (url string, err error)
}

// TimeSetter changes modification times.
type TimeSetter interface {
	SetModTime(ctx context.Context, path string, modTime time.Time) error
}

// ModeSetter changes permissions.
type ModeSetter interface {
	SetMode(ctx context.Context, path string, mode fs.FileMode) error
}

// Linker reads and makes symbolic links.
type Linker interface {
	ReadLink(ctx context.Context, path string) (leadsTo string, err error)
	// MakeLink answers [ErrExists] if the name is taken, unless replace is set.
	MakeLink(ctx context.Context, path, leadsTo string, replace bool) error
}

// MountLister tells which disks hold a tree.
type MountLister interface {
	// Mounts returns the disk that dir is on, and then those mounted below it.
	Mounts(ctx context.Context, dir string) ([]Mount, error)
}

// Mount is a disk in its place.
type Mount struct {
	Path string
	ID   string // stays the same when the disk is mounted again
}

// TypeSetter changes the content type that a file is served with.
type TypeSetter interface {
	SetContentType(ctx context.Context, path, contentType string) error
}

// SumSetter records a SHA-256 that was not known when its upload began.
type SumSetter interface {
	// SetSHA256 is for a file that has just been written, and is still as entry has it.
	SetSHA256(ctx context.Context, path string, entry Entry, sha256 string) (Entry, error)
}

// FolderKeeper is a Store in which a folder would go with its last entry.
type FolderKeeper interface {
	// KeepFolder makes an existing folder stay when it is empty.
	KeepFolder(ctx context.Context, path string) error
}

// Pinger tests a remote's address and credentials.
type Pinger interface {
	// Ping returns one line for each step that worked, even if a later one failed.
	Ping(ctx context.Context) ([]string, error)
}

// MD5Store is a Store whose server verifies uploads by MD5, so that every
// [Source] given to it must carry one.
type MD5Store interface {
	VerifiesByMD5()
}

// Checker vouches for files that have no SHA-256, by some other checksum.
type Checker interface {
	// Check returns a [Check] for the file that Stat described as entry.
	Check(ctx context.Context, path string, entry Entry) (Check, error)
}

// Check is written a file's whole content, and then gives its verdict.
type Check interface {
	io.Writer
	// Verify returns [ErrChecksum] if what was written is not the file, and
	// [ErrUnsupported] if it matches no reading of a checksum that has several.
	Verify() error
}

// Drafter keeps unfinished files under a temporary name, so that an
// interrupted download can go on where it stopped.
type Drafter interface {
	// Draft opens the draft of path that has the given id, making it if
	// needed. Others get no more access to it than mode gives; zero is the default.
	Draft(ctx context.Context, path, id string, mode fs.FileMode) (Draft, error)
	// DiscardDraft removes that draft. One that does not exist is no error.
	DiscardDraft(ctx context.Context, path, id string) error
}

// Draft is a file that does not have its name yet. Writes append to it.
type Draft interface {
	io.Writer
	io.ReaderAt
	// Close keeps the draft for later. After Commit it does nothing.
	io.Closer
	Size() int64
	// Commit flushes the draft to disk and gives it its name.
	Commit(as CommitOptions) (Entry, error)
}

// RandomDraft is a [Draft] that can be written in any order. What is never
// written reads as zeros, and takes no room where the disk has holes.
type RandomDraft interface {
	Draft
	io.WriterAt
	Truncate(size int64) error
}

// CommitOptions describe the file that a [Draft] becomes.
type CommitOptions struct {
	ModTime time.Time
	Mode    fs.FileMode // zero keeps that of the replaced file, or the default
	Replace bool        // without it, an existing file is ErrExists
}

// Trasher deletes in a way that the user can undo.
type Trasher interface {
	// CanTrash reports whether entries of the folder have a trash to go to.
	CanTrash(ctx context.Context, dir string) bool
	// Trash moves a file, or a folder with its contents, to the trash.
	Trash(ctx context.Context, path string) error
}

// Restorer is a [Trasher] that can take entries out of its trash again.
type Restorer interface {
	// TrashAs is Trash, and returns the path that the entry has in the trash.
	TrashAs(ctx context.Context, path string) (kept string, err error)
	// Trashed lists the user's own trash and that of the disk that dir is on, the latest first.
	Trashed(ctx context.Context, dir string) ([]Trashed, error)
	// Restore moves an entry out of the trash, making missing folders. An
	// existing target is [ErrExists].
	Restore(ctx context.Context, kept, to string) error
}

// Trashed is an entry in a trash.
type Trashed struct {
	Path string // in the trash
	From string // where it was; "" if the trash does not record that
	When time.Time
	Dir  bool
}

// Watcher reports changes made by other programs.
type Watcher interface {
	// Watch sends batches of the names in dir that have changed, until ctx ends.
	// An empty batch means that too much changed to tell.
	Watch(ctx context.Context, dir string) (<-chan []string, error)
}
