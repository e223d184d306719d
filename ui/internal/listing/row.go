package listing

import (
	"strings"
	"sync/atomic"
	"time"

	"ferry/client"
)

// Row is an entry in 40 bytes. It stays the same Row for as long as the entry
// is listed, and what may change about it is atomic, so that snapshots and
// background work can share it.
type Row struct {
	Name          string
	size, modTime atomic.Int64
	flags         atomic.Uint32
	dir, hidden   bool
	round         uint8 // of the reading that last saw it; only Next uses it
}

const (
	isLink uint32 = 1 << iota
	isSpecial
	isBadName
	isExpected // a job is still making it
	isCurrent  // there is no need to ask for its details
	hasSize
	isMarked
	isGone

	kindFlags           = isLink | isSpecial | isBadName | isExpected | isCurrent
	verdictShift        = 8
	isExecutable uint32 = 1 << 16
)

// Verdict says how a row compares with its namesake in the other pane.
type Verdict uint32

// The verdicts.
const (
	Alike Verdict = iota
	Missing
	Newer
	Differs
	verdictMask
)

func (v Verdict) String() string { return [...]string{"", "only here", "newer", "differs"}[v] }

func (r *Row) fill(name string, entry *client.Entry) {
	r.Name, r.dir = name, entry.IsDir()
	r.hidden = entry.Kind != client.BadName && strings.HasPrefix(name, ".")
	r.set(isLink, entry.Link)
	r.set(isSpecial, entry.Kind == client.Special)
	r.set(isBadName|isCurrent, entry.Kind == client.BadName)
	if entry.Detail != client.NameOnly {
		r.describe(*entry)
	}
}

func (r *Row) describe(entry client.Entry) {
	if !entry.ModTime.IsZero() {
		r.modTime.Store(entry.ModTime.UnixMicro())
	}
	if entry.Kind == client.File {
		r.SetSize(entry.Size)
		r.set(isExecutable, entry.Mode&0o111 != 0)
	}
	r.set(isCurrent, true)
}

// absorb takes over what a later sighting of the entry knows.
func (r *Row) absorb(later *Row) {
	if later.has(hasSize) {
		r.SetSize(later.size.Load())
		r.set(isExecutable, later.has(isExecutable))
	}
	if modTime := later.modTime.Load(); modTime != 0 {
		r.modTime.Store(modTime)
	}
	kind := later.flags.Load() & kindFlags
	r.flags.Or(kind)
	r.flags.And(^kindFlags | kind)
	r.round = later.round
}

func (r *Row) has(flag uint32) bool { return r.flags.Load()&flag != 0 }

func (r *Row) set(flag uint32, on bool) {
	if on {
		r.flags.Or(flag)
	} else if r.has(flag) {
		r.flags.And(^flag)
	}
}

// IsDir reports whether the row is a folder or a link to one.
func (r *Row) IsDir() bool { return r.dir }

// IsLink reports whether the row is a symbolic link.
func (r *Row) IsLink() bool { return r.has(isLink) }

// Executable reports whether the row is a file that somebody may run.
func (r *Row) Executable() bool { return r.has(isExecutable) }

// Expected reports that the file does not exist yet, but is on its way.
func (r *Row) Expected() bool { return r.has(isExpected) }

// Usable reports whether the row stands for something that has a path.
func (r *Row) Usable() bool { return !r.has(isExpected | isBadName) }

// NeedsDetails reports whether [Describe] has yet to look at the row.
func (r *Row) NeedsDetails() bool { return !r.has(isCurrent) }

// Size returns the size, if it is known.
func (r *Row) Size() (size int64, known bool) { return r.size.Load(), r.has(hasSize) }

// SetSize records a size, such as that of a folder's contents.
func (r *Row) SetSize(size int64) {
	r.size.Store(size)
	r.set(hasSize, true)
}

// Marked reports whether the row is marked.
func (r *Row) Marked() bool { return r.has(isMarked) }

// SetMarked marks or unmarks the row, and forgets its verdict.
func (r *Row) SetMarked(on bool) {
	r.set(uint32(verdictMask-1)<<verdictShift, false)
	r.set(isMarked, on && !r.Expected())
}

// Verdict returns the outcome of the last comparison.
func (r *Row) Verdict() Verdict { return Verdict(r.flags.Load()>>verdictShift) % verdictMask }

// Judge records a verdict, and marks the row unless it is [Alike].
func (r *Row) Judge(v Verdict) {
	r.SetMarked(v != Alike)
	r.set(uint32(v)<<verdictShift, true)
}

// Entry returns what the row knows.
func (r *Row) Entry() client.Entry {
	entry := client.Entry{Name: r.Name, Link: r.has(isLink), Size: r.size.Load(), Detail: client.Approximate}
	switch {
	case r.has(isBadName):
		entry.Kind = client.BadName
	case r.dir:
		entry.Kind = client.Dir
	case r.has(isSpecial):
		entry.Kind = client.Special
	}
	if modTime := r.modTime.Load(); modTime != 0 {
		entry.ModTime = time.UnixMicro(modTime)
	}
	if !r.dir && !r.has(hasSize) {
		entry.Detail = client.NameOnly
	}
	return entry
}
