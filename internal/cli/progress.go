package cli

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/charmbracelet/x/ansi"
	"github.com/dustin/go-humanize"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/internal/wording"
	"ferry/transfer"
)

const (
	mostFileBars = 4
	// Smaller files are gone before a bar of their own could be read.
	smallestBarred = 1 << 20
	barWidth       = 20
)

// progressLines draws a bar for each large file on its way, and one for the job.
func progressLines(job transfer.Job, width, height int) (lines []string) {
	if job.Elapsed < 200*time.Millisecond && job.Sent == 0 {
		return nil
	}
	for _, file := range job.Active {
		if file.Bytes.Total >= smallestBarred && job.Files.Total > 1 && len(lines) < min(mostFileBars, height-2) {
			lines = append(lines, barLine(file.From.Name(), file.Bytes, fileDetail(file), width))
		}
	}
	label, done := fmt.Sprintf("%s of %s", humanize.Comma(job.Files.Done), wording.Count(job.Files.Total, "file")), job.Bytes
	if job.Bytes.Total == 0 {
		done = job.Files
	}
	var details []string
	if job.Files.Total == 1 && len(job.Active) == 1 {
		label, details = job.Active[0].From.Name(), []string{fileDetail(job.Active[0])}
	}
	if job.Speed > 0 {
		details = append(details, wording.Size(int64(job.Speed))+"/s")
	}
	if job.Scanning {
		details = append(details, "scanning")
	} else if job.TimeLeft > 0 {
		details = append(details, job.TimeLeft.Round(time.Second).String()+" left")
	}
	lines = append(lines, barLine(label, done, strings.Join(details, "  "), width))
	if job.Waiting != "" {
		lines = append(lines, job.Waiting)
	}
	return lines
}

func barLine(label string, done transfer.Tally, detail string, width int) string {
	labelWidth := max(width/4, 1)
	label = ansi.Truncate(safetext.Line(label), labelWidth, "…")
	filled := int(done.Fraction() * barWidth)
	return fmt.Sprintf("%s%s %s%s %3.0f%%  %s", label, strings.Repeat(" ", labelWidth-ansi.StringWidth(label)),
		strings.Repeat("█", filled), strings.Repeat("░", barWidth-filled), float64(int(done.Fraction()*100)), detail)
}

func summary(job transfer.Job) string {
	parts := []string{fmt.Sprintf("%s: %s", job.Request.Op, wording.Count(job.Files.Total, "file"))}
	counts := []int64{job.Files.Total - job.Files.Done, int64(job.Skipped), int64(job.Retimed), int64(job.Deleted), int64(len(job.Failures))}
	for i, what := range []string{"unfinished", "skipped", "retimed", "deleted", "failed"} {
		if counts[i] > 0 {
			parts = append(parts, humanize.Comma(counts[i])+" "+what)
		}
	}
	if job.Request.Op != transfer.Delete {
		parts = append(parts, wording.Size(job.Sent)+" sent")
	}
	return strings.Join(parts, ", ") + " in " + job.Elapsed.Round(time.Millisecond).String()
}

func sizeAndTime(entry client.Entry) string {
	if entry.Detail == client.NameOnly {
		return "size and time unknown"
	}
	return wording.Size(entry.Size) + ", " + entry.ModTime.Local().Format(time.DateTime)
}

func fileDetail(file transfer.File) string {
	return cmp.Or(wording.Stage(file), wording.Size(file.Bytes.Total))
}
