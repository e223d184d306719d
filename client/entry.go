package client

import (
	"cmp"
	"io/fs"
	"strings"
	"time"
)

// Entry describes a file or folder. Fields that a Store does not know are zero.
type Entry struct {
	Name   string
	Kind   Kind
	Link   bool // a symbolic link; the other fields describe what it points to
	Detail Detail
	Mode   fs.FileMode // permission bits; of a folder, also the setgid and sticky bits

	Size        int64
	ModTime     time.Time
	Created     time.Time
	SHA256      string // lower-case hex
	ContentType string
	Owner       string

	// MD5 is what the server takes for the content's, in lower-case hex. Content
	// that matches it is the file; other content may be too.
	MD5 string
	// Changed is when the file was last written or touched, by its Store's clock.
	Changed time.Time
	// Implied is set on a folder that is known to exist only by what it holds.
	Implied bool
	// Precision is how finely ModTime is kept. If it is zero, ModTime's own digits say.
	Precision time.Duration
	// Sparse is set if the file has holes, which take no room.
	Sparse bool

	// Version is opaque, and differs whenever the file has been written.
	Version string
}

// IsDir reports whether the entry is a folder or a link to one.
func (e Entry) IsDir() bool { return e.Kind == Dir }

// CompareTime orders two entries by ModTime, as finely as both keep it.
func (e Entry) CompareTime(other Entry) int {
	tick := max(e.tick(), other.tick())
	if tick == time.Second { // servers cut the fraction off, where disks may round it
		return cmp.Compare(e.ModTime.Unix(), other.ModTime.Unix())
	}
	if e.ModTime.Sub(other.ModTime).Abs() < tick {
		return 0
	}
	return e.ModTime.Compare(other.ModTime)
}

func (e Entry) tick() time.Duration {
	if e.Precision > 0 {
		return e.Precision
	}
	tick := time.Second
	for time.Duration(e.ModTime.Nanosecond())%tick != 0 {
		tick /= 10
	}
	return tick
}

// Kind says what an [Entry] is.
type Kind uint8

// The kinds of entry.
const (
	File    Kind = iota
	Dir          // a folder
	Special      // a device, a socket, a FIFO or a link that leads nowhere
	BadName      // listed under a name that cannot be part of a path: show it, never open it
)

// Detail says how far a listed [Entry] can be relied on. Listings leave out
// what would cost a call for each entry; [Store.Stat] gives the rest.
type Detail uint8

// The levels of detail.
const (
	Exact       Detail = iota // Size and ModTime are what Stat would give
	Approximate               // Size and ModTime are good enough to show
	NameOnly                  // only Name, Kind and Link are set
)

// ValidName reports whether name can be one segment of a path.
func ValidName(name string) bool {
	return name != "" && name != "." && name != ".." && !strings.ContainsAny(name, "/\x00")
}
