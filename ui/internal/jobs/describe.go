package jobs

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"ferry/internal/base/safetext"
	"ferry/internal/wording"
	"ferry/keymap"
	"ferry/transfer"
	"ferry/ui/internal/theme"
)

var verbs = map[transfer.Op]struct{ plain, past string }{
	transfer.Copy:    {"Copy", "Copied"},
	transfer.Move:    {"Move", "Moved"},
	transfer.Sync:    {"Sync", "Synced"},
	transfer.Verify:  {"Verify", "Verified"},
	transfer.Delete:  {"Delete", "Deleted"},
	transfer.Trash:   {"Trash", "Trashed"},
	transfer.Restore: {"Restore", "Restored"},
	transfer.Rename:  {"Rename", "Renamed"},
	transfer.Pack:    {"Pack", "Packed"},
}

// Title says what a request does, in a way that is safe to draw.
func Title(r transfer.Request) string { return verbs[r.Op].plain + " " + subject(r) }

func name(r transfer.Request) string {
	if n := len(r.Sources) + len(r.Pairs) + len(r.BadNames); n > 1 {
		return wording.Count(n, "item")
	} else if len(r.BadNames) == 1 {
		return safetext.Line(r.BadNames[0].Name)
	}
	from, to := wording.Ends(r)
	if r.Op == transfer.Restore { // the trash may have given it another name
		from = to
	}
	return safetext.Line(from.Name())
}

func subject(r transfer.Request) string {
	switch _, to := wording.Ends(r); {
	case len(r.Pairs) > 1 || to.Path == "":
		return name(r)
	case r.Op == transfer.Restore:
		return name(r) + " → " + theme.CutStart(theme.Place(to.Parent()), 40)
	case r.Op == transfer.Rename:
		return name(r) + " → " + safetext.Line(to.Name())
	default:
		return name(r) + " → " + theme.CutStart(theme.Place(to), 40)
	}
}

func arrow(r transfer.Request) string {
	switch from, to := wording.Ends(r); {
	case to.Path == "":
		return "×"
	case from.IsLocal() == to.IsLocal():
		return "→"
	case from.IsLocal():
		return "↑"
	}
	return "↓"
}

func fraction(job transfer.Job) float64 {
	switch {
	case job.State == transfer.Done:
		return 1
	case job.Bytes.Total > 0:
		return job.Bytes.Fraction()
	}
	return job.Files.Fraction()
}

// obstacle says why a running job is not moving, or returns "".
func obstacle(job transfer.Job) string {
	if job.Conflict != nil {
		return "waiting for your answer"
	}
	return safetext.Line(job.Waiting)
}

// pace gives the speed and the time left, as far as they are known.
func pace(job transfer.Job) (parts []string) {
	if job.Speed > 0 {
		parts = append(parts, wording.Size(int64(job.Speed))+"/s")
	}
	if job.Scanning {
		parts = append(parts, "scanning")
	} else if job.TimeLeft > 0 {
		parts = append(parts, theme.Duration(max(job.TimeLeft, time.Second))+" left")
	}
	return parts
}

func tally(files transfer.Tally) string {
	return humanize.Comma(files.Done) + "/" + wording.Count(files.Total, "file")
}

// Line is the status line while there are jobs to tell of, and "" otherwise.
func (t *Tracker) Line(width int) string {
	th := t.env.Theme
	at := slices.IndexFunc(t.rows, moving)
	if at < 0 {
		return t.idleLine()
	}
	job := t.rows[at]
	facts := pace(job)
	if job.Files.Total > 1 {
		facts = slices.Insert(facts, 0, tally(job.Files))
	} else if len(job.Active) == 1 && wording.Stage(job.Active[0]) != "" {
		facts = slices.Insert(facts, 0, wording.Stage(job.Active[0]))
	}
	if others := t.Count(transfer.Running, transfer.Queued) - 1; others > 0 {
		facts = append(facts, fmt.Sprintf("+%d more", others))
	}
	left := th.Accent.Render(arrow(job.Request)) + " " + theme.CutMiddle(name(job.Request), max(width/5, 8)) + "  "
	percent := theme.FitRight(theme.Percent(fraction(job)), 4) + "  "
	if why := obstacle(job); why != "" {
		return left + percent + th.Warn.Render(why)
	}
	// The bar keeps its length while the figures beside it change.
	if bar := min(width-theme.Width(left)-50, 40); bar >= 5 {
		left += th.Bar(fraction(job), bar) + " "
	}
	return left + percent + strings.Join(facts, "  ")
}

func (t *Tracker) idleLine() string {
	th := t.env.Theme
	var parts []string
	failed := 0
	for _, job := range t.jobs {
		if job.State == transfer.Failed && !t.seen[job.ID] {
			failed++
		}
	}
	if failed > 0 {
		parts = append(parts, th.Bad.Render("✗ "+wording.Count(failed, "job")+" failed"))
	}
	if n := t.Count(transfer.Paused); n > 0 {
		parts = append(parts, th.Warn.Render(wording.Count(n, "job")+" paused"))
	}
	if parts != nil && t.env.Top().Scope() == keymap.Panes {
		parts = append(parts, th.Hints(t.env.Keys.Key(keymap.ShowTransfers), "shows the transfers"))
	}
	return strings.Join(parts, "  ")
}

// pieceMap draws pieces in at most width cells, several to a cell if need be.
func pieceMap(t *theme.Theme, pieces []transfer.PieceState, width int) string {
	var b strings.Builder
	cells := min(len(pieces), width)
	for cell := range cells {
		switch part := pieces[cell*len(pieces)/cells : (cell+1)*len(pieces)/cells]; {
		case slices.Min(part) == transfer.PieceDone:
			b.WriteString(t.Accent.Render("■"))
		case slices.Max(part) == transfer.PieceWaiting:
			b.WriteString(t.Faint.Render("□"))
		default:
			b.WriteString(t.Warn.Render("▪"))
		}
	}
	return b.String()
}
