package client

import (
	"context"
	"io"
)

// These optional interfaces only save requests.

// TreeLister lists a whole tree in few requests.
type TreeLister interface {
	// ListTree returns one page of all that lies below dir, as List would show
	// it. Each folder comes before its contents, which come together. A
	// [BadName] entry stands for all below it. A folder may be repeated.
	ListTree(ctx context.Context, dir, cookie string) (TreePage, error)
}

// TreePage is part of a tree's listing.
type TreePage struct {
	Found []Found
	Next  string // "" ends the listing
}

// Getter describes and reads a file in one request.
type Getter interface {
	// Get returns what Stat and Open would.
	Get(ctx context.Context, path string) (Entry, io.ReadCloser, error)
}

// BulkRemover deletes many files in one request.
type BulkRemover interface {
	// RemoveMany deletes at most [MaxBulk] listed files of one top folder. It
	// returns those that it has left: each is then to be given to Remove, which
	// does what more it needs or says why it cannot go.
	RemoveMany(ctx context.Context, files []Found) (left []Found, err error)
}

// MaxBulk is the most files that a [BulkRemover] takes at once.
const MaxBulk = 1000
