package transfer

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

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
	Verify Op = "verify" // compares the contents of the one source and of Target, and changes nothing
	Sum    Op = "sum"    // works out the checksums of the one source's files, or checks them
	Pack   Op = "pack"   // writes the sources into the archive Target, whose ending gives its type
	Pipe   Op = "pipe"   // writes [Options.Input] to the file Target; it has no sources

	Restore Op = "restore" // Pairs, from the trash of a client.Restorer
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
	// the source. Exclude wins. Include applies to files, and to the contents of a
	// folder that it names without a wildcard or with a slash at the end.
	Include, Exclude []string

	// Faithful makes a Copy or a Sync keep links as links, permissions, and the
	// times of folders, wherever the target can.
	Faithful bool

	Proof Proof // for Verify and Sum

	// The rest applies to Sync.
	Checksum     bool // compare content instead of size and time
	DeleteExtras bool // remove what the source lacks, if all else went well
	TrashExtras  bool // they go to the trash, or else stay
	// PlannedExtras, if set, are the removals that the user has seen. A Sync that
	// finds any other extra deletes nothing.
	PlannedExtras []client.Location
	// MaxDelete, if set, makes a Sync that finds more extra files delete nothing.
	MaxDelete DeleteLimit
	// AcceptSource lets DeleteExtras go on although the source is on other disks
	// than when it was last synced to this target.
	AcceptSource bool
	// Watch repeats the Sync whenever its local source has changed, until the job
	// is paused or cancelled. A file goes once it has stopped changing.
	Watch bool

	// BadNames are entries for a Delete that no Location can name.
	BadNames []BadName

	// Modes are for the targets whose sources have none. [Queue.Undo] sets them.
	Modes Modes

	// Contents are the Sources of a Pack that stand for what they hold.
	Contents []client.Location
}

// BadName is a [client.BadName] entry, and the folder that lists it.
type BadName struct {
	Dir  client.Location
	Name string
}

// shown is the entry's place for a person to read. It is no clean path.
func (b BadName) shown() client.Location {
	return client.Location{Remote: b.Dir.Remote, Path: strings.TrimSuffix(b.Dir.Path, "/") + "/" + b.Name}
}

// DeleteLimit is a number of files, such as "1000", or a share of the files in
// the target, such as "20%". The empty one is no limit.
type DeleteLimit string

// Allows returns how many of the target's files may go.
func (l DeleteLimit) Allows(files int) (int, error) {
	if l == "" {
		return math.MaxInt, nil
	}
	number, percent := strings.CutSuffix(string(l), "%")
	if count, err := strconv.ParseUint(number, 10, 31); err == nil && !percent {
		return int(count), nil
	}
	if share, err := strconv.ParseFloat(strings.TrimSpace(number), 64); err == nil && percent && share >= 0 && share <= 100 {
		return int(share * float64(files) / 100), nil
	}
	return 0, fmt.Errorf("%.40q is no limit on deletions; write a number of files such as 1000, or a share such as 20%%", string(l))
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
	Different Policy = "different" // overwrite if the content differs, else skip
)

// ParsePolicy reads a policy's name.
func ParsePolicy(name string) (Policy, error) {
	if policy := Policy(name); slices.Contains([]Policy{Ask, Skip, Overwrite, Newer, Different, KeepBoth}, policy) {
		return policy, nil
	}
	return "", fmt.Errorf("%q is not one of ask, skip, overwrite, newer, different and keep-both", name)
}

// Step is one change that a job makes.
type Step struct {
	Action   Action
	Location client.Location
	Dir      bool
	Size     int64
}

// Action is the kind of a [Step].
type Action string

// The actions.
const (
	Create  Action = "create"
	Replace Action = "replace"
	Retime  Action = "retime" // the content is the same, and only the time is set
	Remode  Action = "chmod"  // only the permissions are set
	Remove  Action = "remove"
)
