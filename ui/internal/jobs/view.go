package jobs

import (
	"fmt"
	"strings"

	"ferry/internal/base/safetext"
	"ferry/internal/wording"
	"ferry/keymap"
	"ferry/transfer"
	"ferry/ui/internal/theme"
)

const jobHeight = 3 // two lines and a gap

// detailHeight is the room kept for the files of the selected job.
func (s *Screen) detailHeight() int {
	if s.Height < 14 {
		return 0
	}
	return s.Height / 3
}

// View implements [component.Component].
func (s *Screen) View() string {
	t, width := s.env.Theme, s.Width-2
	var lines []string
	if len(s.rows) == 0 {
		lines = t.Message(width, s.Height-2, "No transfers yet", "Drag files to the other pane, or press "+s.env.Keys.Key(keymap.Copy)+" there")
	}
	for i := s.cursor.Top; i < min(s.cursor.End(), len(s.rows)); i++ {
		lines = append(lines, s.headline(s.rows[i], width, i == s.cursor.At), "   "+s.progress(s.rows[i], width-4), "")
	}
	if detail := s.detail(s.current(), width-2, s.Height-3-len(lines)); len(detail) > 0 {
		lines = append(lines, t.Faint.Render(" "+strings.Repeat("─", max(width-2, 0))))
		lines = append(lines, theme.Indent(1, detail)...)
	}
	tuning, rate := s.Queue.Tuning(), "no rate limit"
	if tuning.Rate > 0 {
		rate = "limit " + wording.Size(tuning.Rate) + "/s"
	}
	footer := fmt.Sprintf("%s · up to %d in parallel · %s", wording.Count(len(s.rows), "job"), tuning.Parallel, rate)
	return t.Box(theme.Frame{Title: "Transfers", Footer: t.Faint.Render(footer), Width: s.Width, Height: s.Height, Focused: true}, lines)
}

func (s *Screen) headline(job transfer.Job, width int, selected bool) string {
	t, state, style := s.env.Theme, s.standing(job), s.env.Theme.Faint
	switch job.State {
	case transfer.Done:
		state, style = "✓ done", t.Good
	case transfer.Failed:
		if state, style = "✗ failed", t.Bad; job.Examined.Differences > 0 {
			state = "✗ differs"
		}
	case transfer.Paused:
		style = t.Warn
	}
	title := "   " + Title(job.Request)
	if selected { // a highlighted line would run into the bar below it
		title = t.Folder.Render(" › " + Title(job.Request))
	}
	return theme.Spread(title, style.Render(state)+" ", width)
}

func (s *Screen) progress(job transfer.Job, width int) string {
	t := s.env.Theme
	if job.Watching {
		return t.Faint.Render("waiting for changes")
	} else if hasProof(job) {
		return wording.Proof(job)
	}
	var facts []string
	files := job.Files
	if job.State.Finished() { // the queue counts a failure as dealt with
		files.Done = max(files.Done-int64(len(job.Failures)), 0)
	}
	if job.Request.Op == transfer.Rename { // its totals count steps, such as to a temporary name
		files, job.Bytes = transfer.Tally{}, transfer.Tally{}
	}
	if files.Total > 1 || files.Total == 1 && job.Bytes.Total == 0 {
		facts = append(facts, tally(files))
	}
	if job.Bytes.Total > 0 && job.State == transfer.Done {
		facts = append(facts, wording.Size(job.Bytes.Total))
	} else if job.Bytes.Total > 0 {
		facts = append(facts, wording.Size(job.Bytes.Done)+" of "+wording.Size(job.Bytes.Total))
	}
	if n := s.failures(job); n > 0 {
		facts = append(facts, t.Bad.Render(fmt.Sprintf("%d failed", n)))
	}
	if job.State.Finished() {
		if job.Skipped > 0 {
			facts = append(facts, fmt.Sprintf("%d skipped", job.Skipped))
		}
		if job.Deleted > 0 {
			facts = append(facts, strings.TrimPrefix(removals(job), ", "))
		}
		return strings.Join(append(facts, theme.Duration(job.Elapsed)), t.Faint.Render(" · "))
	}
	if why := obstacle(job); why != "" {
		facts = []string{t.Warn.Render(why)}
	} else if job.State == transfer.Running {
		facts = append(facts, pace(job)...)
	}
	return t.Bar(fraction(job), min(max(width-62, width/6), 40)) + theme.FitRight(theme.Percent(fraction(job)), 5) + "  " + strings.Join(facts, "  ")
}

// detail lists a job's failures and the files on their way.
func (s *Screen) detail(job transfer.Job, width, height int) (lines []string) {
	if height <= 0 {
		return nil
	}
	t := s.env.Theme
	if hasProof(job) && job.State == transfer.Failed {
		return []string{t.Hints(s.env.Keys.Key(keymap.Failures), "lists what it found")}
	} else if job.Waiting != "" {
		lines = theme.Wrap(safetext.Line(job.Waiting), width)
	}
	lines = append(lines, s.failureLines(job.Failures[:min(len(job.Failures), height)], width)...)
	if len(lines) > height && len(job.Failures) > 0 {
		return append(lines[:height-1], t.Hints(s.env.Keys.Key(keymap.Failures), "lists all "+wording.Count(len(job.Failures), "failure")))
	}
	for _, file := range job.Active[:min(len(job.Active), height)] {
		figures := theme.FitRight(theme.Percent(file.Bytes.Fraction()), 6) + theme.FitRight(wording.Size(file.Bytes.Total), 10)
		lines = append(lines, theme.Spread(safetext.Line(file.From.Name()), t.Faint.Render(wording.Stage(file))+figures, width))
		if file.Pieces != nil {
			lines = append(lines, pieceMap(t, file.Pieces, width))
		}
	}
	return lines[:min(len(lines), height)]
}

func (s *Screen) failureLines(failures []transfer.Failure, width int) (lines []string) {
	for _, failure := range failures {
		lines = append(lines, s.env.Theme.Bad.Render("✗ ")+theme.CutStart(theme.Place(failure.Location), width-2))
		lines = append(lines, theme.Indent(2, theme.Paragraph(s.env.Theme.Faint, problem(failure.Err), width-2))...)
	}
	return lines
}
