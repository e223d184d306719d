// Package client defines what ferry needs from a place that holds files.
//
// A [Store] is the small core that every back end implements, the local disk
// included. Everything else is an optional interface that callers find
// with [As], or one of the [Facts]. Paths are absolute, clean and slash-separated.
//
// Stores are safe for concurrent use. They log in when first used, renew an
// expired login themselves, and otherwise try each call once: a failure worth
// repeating is marked [ErrTemporary], and the caller decides.
package client

import (
	"context"
	"io"
)

// Store is a tree of files and folders.
type Store interface {
	Lister

	// Stat describes a file or folder, following links. The result is [Exact].
	Stat(ctx context.Context, path string) (Entry, error)

	// Open reads length bytes from offset, or fewer if the file ends first.
	// A length of [ToEnd] reads the rest.
	Open(ctx context.Context, path string, offset, length int64) (io.ReadCloser, error)

	// Put writes a file into an existing folder, all or nothing. It returns
	// only when the stored bytes are known to match src's checksum; otherwise
	// it fails with [ErrChecksum] and a file that was there stays whole.
	Put(ctx context.Context, path string, src Source) (Entry, error)

	// Mkdir makes a folder and its missing parents. An existing folder is no
	// error; a file in the way is [ErrExists].
	Mkdir(ctx context.Context, path string) error

	// Remove deletes a file, a link or an empty folder. A folder with contents
	// is [ErrNotEmpty].
	Remove(ctx context.Context, path string) error
}

// Lister pages through folders.
type Lister interface {
	// List returns one page of a folder, in no particular order. The first
	// page has the cookie "", and is small so that it arrives soon.
	List(ctx context.Context, dir, cookie string) (Page, error)
}

// Page is part of a listing. It may be short or empty and still not be the last.
type Page struct {
	Entries []Entry
	Next    string // the cookie of the next page; "" ends the listing
}

// ToEnd is the length that makes [Store.Open] read to the end of the file.
const ToEnd int64 = -1

// Resolver finds the Store behind a [Location].
type Resolver interface {
	// Store returns the same Store each time for one name. The name "" is the
	// local disk. It may touch the disk, but never the network.
	Store(remote string) (Store, error)
}
