package transfer

import (
	"crypto/md5"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"ferry/client"
)

// Proof holds the options of a Verify or a Sum.
type Proof struct {
	Read    bool // take no server's word, and read every file
	OneWay  bool // what only the target of a Verify has is no difference
	MD5     bool // a Sum gives MD5s, not SHA-256s
	Matches bool // the job's Findings include the files that are the same

	// Expected makes a Sum check these files, in place of listing all.
	Expected []Digest
}

// Digest is a line of a list of checksums.
type Digest struct {
	Path string // below the source
	Sum  string // a SHA-256 or an MD5, in lower-case hex
}

// Finding is what a Verify or a Sum found out about one entry.
type Finding struct {
	Path     string // below the source; an empty folder's ends in a slash
	Outcome  Outcome
	Evidence Evidence
	Size     int64
	Sum      string // the source's, where the job has learned it; an MD5 only if that was asked for
}

// Outcome is the kind of a [Finding].
type Outcome string

// The outcomes.
const (
	Same    Outcome = "same"
	Differs Outcome = "differs"
	Missing Outcome = "missing" // from the target, or from the place that a list is checked against
	Extra   Outcome = "extra"
	Summed  Outcome = "summed"
)

// Evidence is what a [Finding] rests on.
type Evidence string

// The kinds of evidence.
const (
	ByServer  Evidence = "server" // a checksum that a server has made, in place of a download
	ByReading Evidence = "read"
	BySize    Evidence = "size"
	ByLink    Evidence = "link" // where the links lead
	ByListing Evidence = "listing"
)

// Examined counts the findings of a job.
type Examined struct {
	ByServer, ByReading, Links int64 // the same, or summed
	Differences                int64
}

// ErrDiffers is the failure of a job whose Findings include differences.
var ErrDiffers = errors.New("the contents differ")

func (r Request) examines() bool { return r.Op == Verify || r.Op == Sum }

func (r Request) findProofMistake() error {
	switch {
	case !r.examines():
		return nil
	case len(r.Sources) != 1:
		return errors.New("a verification or a sum has one source")
	case r.Op == Sum && r.Target != client.Location{}:
		return errors.New("a sum has no target")
	}
	for _, digest := range r.Proof.Expected {
		sum, err := hex.DecodeString(digest.Sum)
		if err != nil || len(sum) != md5.Size && len(sum) != sha256.Size || digest.Sum != strings.ToLower(digest.Sum) {
			return fmt.Errorf("%.80q is neither a SHA-256 nor an MD5", digest.Sum)
		}
		if !fs.ValidPath(strings.ToValidUTF8(digest.Path, "?")) || strings.Contains(digest.Path, "\x00") {
			return fmt.Errorf("%q is not a path inside the source", digest.Path)
		}
	}
	return nil
}

func (r *run) report(finding Finding) {
	p := r.progress
	differs := finding.Outcome != Same && finding.Outcome != Summed
	if finding.Outcome != Same || r.request.Proof.Matches {
		p.findings.add(finding)
	}
	p.change(func() {
		switch {
		case differs:
			p.examined.Differences++
		case finding.Evidence == ByServer:
			p.examined.ByServer++
		case finding.Evidence == ByLink:
			p.examined.Links++
		default:
			p.examined.ByReading++
		}
	})
}
