package transfer

import (
	"errors"
	"fmt"
	"slices"

	"ferry/client"
)

// Op is what a job does.
type Op string

// The operations.
const (
	Copy   Op = "copy"
	Move   Op = "move"
	Sync   Op = "sync"   // makes the contents of Target match those of the one source
	Delete Op = "delete" // for good, folders with their contents
	Trash  Op = "trash"  // needs a Store that is a client.Trasher
	Rename Op = "rename" // Pairs, which may swap or cycle; a collision refuses them all
)

// Request describes a job.
type Request struct {
	Op      Op
	Sources []client.Location

	// Target is read as POSIX cp reads it: the sources go into it if it is a
	// folder, and otherwise the one source takes its name. With Into, or with
	// several sources, it is a folder. Missing folders are made.
	Target client.Location
	Into   bool

	// Pairs give each source its own target, in place of Sources and Target.
	Pairs []Pair

	// NoFolders makes a folder among the sources a Failure with [ErrFolder].
	NoFolders bool

	OnConflict Policy // a Sync takes Ask for Overwrite

	// Include and Exclude are globs, in which ** spans folders. One without a
	// slash matches a name at any depth; one with a slash matches the path below
	// the source. Exclude wins, and Include applies to files only.
	Include, Exclude []string

	// The rest applies to Sync.
	Checksum     bool // compare content instead of size and time
	DeleteExtras bool // remove what the source lacks, if all else went well
	// PlannedExtras, if set, are the removals that the user has seen. A Sync that
	// finds any other extra deletes nothing.
	PlannedExtras []client.Location
}

// ErrFolder is the failure of a folder in a Request with NoFolders.
var ErrFolder = errors.New("it is a folder")

// Pair is a source and the exact location that it is to have.
type Pair struct{ From, To client.Location }

// Policy says what to do when the target of a file exists.
type Policy string

// The policies. The empty one is Ask.
const (
	Ask       Policy = "ask"
	Skip      Policy = "skip"
	Overwrite Policy = "overwrite"
	Newer     Policy = "newer"     // overwrite if the source is newer, else skip
	KeepBoth  Policy = "keep-both" // give the copy a numbered name
)

// ParsePolicy reads a policy's name.
func ParsePolicy(name string) (Policy, error) {
	if policy := Policy(name); slices.Contains([]Policy{Ask, Skip, Overwrite, Newer, KeepBoth}, policy) {
		return policy, nil
	}
	return "", fmt.Errorf("%q is not one of ask, skip, overwrite, newer and keep-both", name)
}

// Step is one change that a Sync would make.
type Step struct {
	Action   Action
	Location client.Location // in the target
	Dir      bool
	Size     int64
}

// Action is the kind of a [Step].
type Action string

// The actions of a Sync.
const (
	Create  Action = "create"
	Replace Action = "replace"
	Remove  Action = "remove"
)
