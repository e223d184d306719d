package transfer

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"ferry/client"
)

// ErrInvalid marks a Request that makes no sense.
var ErrInvalid = errors.New("invalid request")

func (r Request) validate() error {
	if err := r.findMistake(); err != nil {
		return &client.Error{Kind: ErrInvalid, Err: err}
	}
	return r.checkArchives()
}

func (r Request) findMistake() error {
	hasTarget := r.Target != client.Location{}
	switch {
	case !slices.Contains([]Op{Copy, Move, Sync, Delete, Trash, Restore, Rename, Verify, Sum, Pack, Pipe}, r.Op):
		return fmt.Errorf("unknown operation %q", r.Op)
	case len(r.BadNames) > 0 && r.Op != Delete:
		return errors.New("an entry whose name cannot be part of a path can only be deleted")
	case r.streams() && (!hasTarget || len(r.Pairs) > 0 || (r.Op == Pipe) != (len(r.Sources) == 0)):
		return errors.New("a pack takes sources and a target, and a pipe only a target")
	case r.Op == Pack && CheckPackName(r.Target.Name()) != nil:
		return CheckPackName(r.Target.Name())
	case r.Op != Pipe && (len(r.Sources)+len(r.BadNames) == 0) == (len(r.Pairs) == 0):
		return errors.New("a job needs either sources or pairs")
	case (r.Op == Rename || r.Op == Restore) && len(r.Pairs) == 0, r.removesOnly() && (len(r.Pairs) > 0 || hasTarget):
		return errors.New("a rename takes pairs, and a delete only sources")
	case r.Op == Sync && len(r.Sources) != 1:
		return errors.New("a sync has one source")
	case r.Watch && (r.Op != Sync || !r.Sources[0].IsLocal()):
		return errors.New("only a sync from a local folder can be watched")
	case r.Op == Sync && r.OnConflict == KeepBoth:
		return errors.New("a sync cannot keep both files, as the folders would then differ")
	case len(r.Sources) > 0 && !r.removesOnly() && r.Op != Sum && !hasTarget:
		return errors.New("the job has no target")
	}
	if r.OnConflict != "" {
		if _, err := ParsePolicy(string(r.OnConflict)); err != nil {
			return err
		}
	}
	for _, loc := range slices.Concat(r.sources(), r.targets()) {
		if !path.IsAbs(loc.Path) || path.Clean(loc.Path) != loc.Path || strings.Contains(loc.Path, "\x00") {
			return fmt.Errorf("%q is not a clean absolute path", loc.Path)
		}
	}
	_, err := r.MaxDelete.Allows(0)
	return errors.Join(err, r.findProofMistake(), validateGlobs(slices.Concat(r.Include, r.Exclude)))
}

// id leaves out the conflict policy and the guards, so that a job can be resumed with others.
// It is part of the journal's format.
func (r Request) id() JobID {
	sum := sha256.New()
	fmt.Fprintf(sum, "%q %t %t %t %t %q %q\n", string(r.Op), r.Into, r.NoFolders, r.Checksum, r.DeleteExtras, r.Include, r.Exclude)
	write := func(role string, loc client.Location) { fmt.Fprintf(sum, "%s %q %x\n", role, loc.Remote, loc.Path) }
	write("target", r.Target)
	for _, source := range r.Sources {
		write("source", source)
	}
	for _, folder := range r.Contents {
		write("contents", folder)
	}
	for _, extra := range r.PlannedExtras {
		write("extra", extra)
	}
	for _, bad := range r.BadNames {
		write("listed", bad.shown())
	}
	for _, pair := range r.Pairs {
		write("from", pair.From)
		write("to", pair.To)
	}
	if r.TrashExtras {
		fmt.Fprintln(sum, "to the trash")
	}
	if r.Faithful {
		fmt.Fprintln(sum, "faithful")
	}
	if r.examines() {
		fmt.Fprintln(sum, r.Proof)
	}
	if r.Watch {
		fmt.Fprintln(sum, "watched")
	}
	return JobID(hex.EncodeToString(sum.Sum(nil)[:8]))
}

func (r Request) sources() []client.Location {
	sources := slices.Clip(r.Sources)
	for _, pair := range r.Pairs {
		sources = append(sources, pair.From)
	}
	for _, bad := range r.BadNames {
		sources = append(sources, bad.Dir)
	}
	return sources
}

// targets returns locations that cover everything the job may write.
func (r Request) targets() []client.Location {
	var targets []client.Location
	for _, pair := range r.Pairs {
		targets = append(targets, pair.To)
	}
	switch {
	case r.Target == client.Location{}:
	case r.intoFolder():
		for _, source := range r.Sources {
			targets = append(targets, r.Target.Join(source.Name()))
		}
	default:
		targets = append(targets, r.Target)
	}
	return targets
}

// intoFolder reports whether Target is a folder whatever it is now.
func (r Request) intoFolder() bool {
	return r.Op != Sync && r.Op != Verify && !r.streams() && (r.Into || len(r.Sources) > 1 || r.Target.IsRoot())
}

func (r Request) streams() bool { return r.Op == Pack || r.Op == Pipe }

func (r Request) moves() bool { return r.Op == Move || r.Op == Rename }

func (r Request) removesOnly() bool { return r.Op == Delete || r.Op == Trash }

// A delete is not journalled: resumed days later, it would take files that the
// user never confirmed.
func (r Request) journalled() bool {
	return r.Op == Copy || r.Op == Move || r.Op == Sync || r.Op == Pack
}

// A swap that ran twice would undo itself.
func (r Request) repeatable() bool { return r.Op != Rename && r.Op != Restore }

// carriesData reports whether the job competes for bandwidth.
func (r Request) carriesData() bool {
	if r.Op == Move && len(r.Sources) > 0 {
		return r.Sources[0].Remote != r.Target.Remote
	}
	return r.journalled() && !r.Watch || r.examines()
}
