package volume

import "math"

// A listing has two kinds of entry, which are paged separately.
const (
	Folders = iota
	Plain
)

// How many missing checksums a page computes, and from how many bytes.
const (
	HashFiles = 100
	HashBytes = 8 << 20
)

// End is the position after the last entry. The first has position 0, and only
// a Volume can read the others.
const End uint64 = math.MaxInt64

// Cursor is a position for each kind.
type Cursor [2]uint64

// Ended reports whether nothing is left to list.
func (c Cursor) Ended() bool { return c == Cursor{End, End} }

// Query asks for a page of a folder.
type Query struct {
	From    Cursor
	Sizes   [2]int // the most entries of each kind
	Details bool   // without it, only names are filled in
}

// Page is part of a listing.
type Page struct {
	Entries [2][]Info // by kind
	Others  []Other   // they go with the plain files
	Next    Cursor
}

// Other is an entry that cannot be served. As an error, it is [ErrNotFound].
type Other struct {
	Name    string
	BadName bool
	Link    bool
}

func (*Other) Error() string { return "it is neither a plain file nor a directory" }

// Unwrap returns [ErrNotFound].
func (*Other) Unwrap() error { return ErrNotFound }
