package wording

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"ferry/internal/base/safetext"
	"ferry/transfer"
)

// Sorted returns findings in the order of their paths.
func Sorted(findings []transfer.Finding) []transfer.Finding {
	return slices.SortedFunc(slices.Values(findings), func(a, b transfer.Finding) int { return strings.Compare(a.Path, b.Path) })
}

// Path is safe to draw, and in quotes if it has blanks at an end, which would not show.
func Path(finding transfer.Finding) string {
	if strings.TrimSpace(finding.Path) != finding.Path {
		return `"` + safetext.Line(finding.Path) + `"`
	}
	return safetext.Line(finding.Path)
}

// Evidence says, to follow a path, what a comparison went by.
func Evidence(finding transfer.Finding) string {
	switch finding.Evidence {
	case transfer.ByServer:
		return "  (by the server's checksum)"
	case transfer.ByReading:
		return "  (by reading)"
	case transfer.BySize:
		return "  (by size)"
	case transfer.ByLink:
		return "  (by where the link leads)"
	}
	if finding.Outcome == transfer.Differs {
		return "  (another kind of entry)"
	}
	return ""
}

// Problems returns the failures of a Verify or a Sum that are not its differences.
func Problems(job transfer.Job) []transfer.Failure {
	return slices.DeleteFunc(slices.Clone(job.Failures), func(f transfer.Failure) bool { return errors.Is(f.Err, transfer.ErrDiffers) })
}

// Proof sums up a Verify or a Sum, and says what it went by.
func Proof(job transfer.Job) string {
	n, listing := job.Examined, job.Request.Op == transfer.Sum && job.Request.Proof.Expected == nil
	var ways []string
	for i, count := range []int64{n.ByServer, n.ByReading, n.Links} {
		if count > 0 {
			ways = append(ways, humanize.Comma(count)+[]string{" by the server's checksum", " by reading", " as links"}[i])
		}
	}
	text := Count(n.ByServer+n.ByReading+n.Links, "file")
	if !listing {
		text += " the same"
	}
	if ways != nil {
		text += " (" + strings.Join(ways, ", ") + ")"
	}
	if !listing {
		text += ", " + Count(n.Differences, "difference")
	}
	if problems := len(Problems(job)); problems > 0 {
		text += ", " + humanize.Comma(int64(problems)) + " failed"
	}
	return text
}

// PastTitle says what a past job was.
func PastTitle(job transfer.PastJob) string {
	text := string(job.Op) + " " + job.From
	if job.Sources > 1 {
		text += fmt.Sprintf(" and %d more", job.Sources-1)
	}
	if job.To != "" {
		text += " to " + job.To
	}
	return text
}

// PastState says how a past job has ended.
func PastState(job transfer.PastJob) string {
	if !job.State.Finished() {
		return "unfinished"
	}
	return string(job.State)
}

// PastTotals says how much a past job has done.
func PastTotals(job transfer.PastJob) string {
	text := Count(job.Files, "file") + ", " + Size(job.Bytes)
	if job.Failed > 0 {
		text += ", " + humanize.Comma(job.Failed) + " failed"
	}
	if job.State != transfer.Done && job.State != transfer.Failed {
		text += ", " + PastState(job)
	}
	return text
}
