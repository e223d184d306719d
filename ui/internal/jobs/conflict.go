package jobs

import (
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/internal/wording"
	"ferry/transfer"
	"ferry/ui/internal/dialog"
	"ferry/ui/internal/theme"
)

// conflict is a job's question about one target.
type conflict struct {
	about    *transfer.Conflict
	question *dialog.Question
}

// askAboutConflicts asks each new question once, and withdraws those that no
// job waits on any more.
func (t *Tracker) askAboutConflicts() {
	for id, asked := range t.conflicts {
		if !slices.ContainsFunc(t.jobs, func(job transfer.Job) bool { return job.Conflict == asked.about }) {
			asked.question.Close()
			delete(t.conflicts, id)
		}
	}
	for _, job := range t.jobs {
		c := job.Conflict
		if c == nil || t.conflicts[job.ID] != nil {
			continue
		}
		t.conflicts[job.ID] = &conflict{c, t.conflictQuestion(job.ID, c)}
		if seen, ok := t.replacing[c.Pair]; ok && Unchanged(seen, c.Target) {
			t.Queue.Resolve(job.ID, transfer.Overwrite, false)
		} else {
			t.conflicts[job.ID].question.Interrupt()
		}
	}
}

// Replace moves a file over the target that was seen. The job may wait long for
// its turn, so it asks if the target has changed by then.
func (t *Tracker) Replace(pair transfer.Pair, seen client.Entry, ending Ending) tea.Cmd {
	t.replacing[pair] = seen
	return t.Run(transfer.Request{Op: transfer.Move, Pairs: []transfer.Pair{pair}}, func(job transfer.Job) tea.Cmd {
		if job.State != transfer.Failed {
			delete(t.replacing, pair)
		}
		t.changeBy(job.ID).title = "Save " + theme.Place(pair.To)
		return ending(job)
	})
}

// Unchanged reports whether two looks at a file found the same content.
func Unchanged(then, now client.Entry) bool {
	if then.SHA256 != "" && now.SHA256 != "" {
		return then.SHA256 == now.SHA256
	}
	return then.Name != "" && now.Version == then.Version && now.Size == then.Size && now.ModTime.Equal(then.ModTime)
}

func (t *Tracker) conflictQuestion(id transfer.JobID, c *transfer.Conflict) *dialog.Question {
	q := dialog.Ask(t.env, "The file exists", []string{
		t.env.Theme.Strong.Render(safetext.Line(c.To.Name())) + " is already in " + theme.Place(c.To.Parent()),
		"",
		"Incoming " + facts(c.Source, c.Target),
		"Existing " + facts(c.Target, c.Source),
	})
	forAll := false
	answer := func(key, label string, policy transfer.Policy) dialog.Choice {
		return dialog.Choice{Key: key, Label: label, Default: policy == transfer.Skip, Do: func() tea.Cmd {
			t.Queue.Resolve(id, policy, forAll)
			return nil
		}}
	}
	labels := map[bool]string{false: "[ ] for all files of this job", true: "[✓] for all files of this job"}
	q.Choices = []dialog.Choice{
		answer("o", "overwrite", transfer.Overwrite),
		answer("s", "skip", transfer.Skip),
		answer("k", "keep both", transfer.KeepBoth),
		answer("u", "only if newer", transfer.Newer),
		answer("d", "only if different", transfer.Different),
		{Key: "a", Label: labels[forAll], Stay: true, Do: func() tea.Cmd {
			forAll = !forAll
			q.Choices[5].Label = labels[forAll]
			return nil
		}},
		{Key: "Esc", Label: "cancel the job", Do: func() tea.Cmd { return t.Cancel(id) }},
	}
	return q
}

func facts(entry, other client.Entry) string {
	if entry.Detail == client.NameOnly {
		return " the remote does not tell its size and time"
	}
	size := wording.Size(entry.Size)
	if entry.Size != other.Size && size == wording.Size(other.Size) {
		size = wording.Count(entry.Size, "byte")
	}
	text := theme.FitRight(size, max(theme.Width(size), 9)) + "   " + wording.Moment(entry.ModTime)
	if other.Detail != client.NameOnly && entry.CompareTime(other) > 0 {
		text += "   newer"
	}
	return text
}
