package actions

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/internal/wording"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/dialog"
	"ferry/ui/internal/external"
	"ferry/ui/internal/pane"
	"ferry/ui/internal/theme"
)

// renaming is a bulk rename: a file with a line for each source goes to the
// editor and back, until the user accepts it or gives up.
type renaming struct {
	*Actions
	pane    *pane.Pane
	sources []client.Location
	file    string
}

// bulkRename takes the marked entries, or else all that are shown.
func (a *Actions) bulkRename() tea.Cmd {
	p := a.panes.Focused()
	what := p.Selection()
	if len(p.Rows().Marked) == 0 {
		what.Rows = p.Rows().Rows()
	}
	if len(what.Rows) == 0 {
		return nil
	}
	r, shown := &renaming{Actions: a, pane: p}, p.Rows()
	return component.Get(a.env, func() (*renaming, error) {
		what.Rows = shown.InOrder(what.Rows)
		return r, r.write(what)
	}, (*renaming).edit)
}

func (r *renaming) write(what pane.Selection) error {
	var list strings.Builder
	for _, row := range what.Rows {
		if loc, err := what.Source(row); err == nil {
			r.sources = append(r.sources, loc)
			list.WriteString(nameToLine(loc.Name()) + "\n")
		}
	}
	dir, err := os.MkdirTemp("", "ferry-rename-")
	if err != nil {
		return err
	}
	r.file = filepath.Join(dir, "names.txt")
	return os.WriteFile(r.file, []byte(list.String()), 0o600)
}

const byteOrderMark = "\ufeff"

// nameToLine quotes a name that an editor might not give back as it got it.
func nameToLine(name string) string {
	if safetext.Line(name) != name || strings.TrimSpace(name) != name || name[0] == '"' || strings.HasPrefix(name, byteOrderMark) {
		return strconv.Quote(name)
	}
	return name
}

// readRenames pairs each source with the name on its line, if that has changed.
func readRenames(sources []client.Location, text string) (pairs []transfer.Pair, _ error) {
	text = strings.TrimRight(strings.TrimPrefix(text, byteOrderMark), "\r\n")
	lines := strings.Split(text, "\n")
	if len(lines) != len(sources) {
		return nil, fmt.Errorf("the list has %s for %s; change names, but add and remove no lines", wording.Count(len(lines), "line"), wording.Count(len(sources), "name"))
	}
	for i, line := range lines {
		name := strings.TrimSuffix(line, "\r")
		if unquoted, err := strconv.Unquote(name); err == nil && name[0] == '"' {
			name = unquoted
		}
		if err := checkName(name); err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
		if from := sources[i]; name != from.Name() {
			pairs = append(pairs, transfer.Pair{From: from, To: from.Parent().Join(name)})
		}
	}
	return pairs, nil
}

func (r *renaming) edit() tea.Cmd {
	return external.Edit(r.file, func(err error) tea.Cmd {
		if err != nil {
			return tea.Batch(r.env.Fail(fmt.Errorf("nothing was renamed: %w", err)), r.tidy())
		}
		var refusal error
		return component.Run(r.env, "Checking the new names", func(ctx context.Context) ([]transfer.Pair, error) {
			text, err := os.ReadFile(r.file)
			pairs, problem := readRenames(r.sources, string(text))
			if len(pairs) > 0 {
				problem = transfer.CheckRenames(ctx, r.env.Stores, pairs)
			}
			refusal = errors.Join(err, problem)
			return pairs, nil
		}, func(pairs []transfer.Pair) tea.Cmd { return r.review(pairs, refusal) })
	})
}

func (r *renaming) tidy() tea.Cmd {
	return component.Try(func() error { return os.RemoveAll(filepath.Dir(r.file)) }, r.env.Fail)
}

func (r *renaming) review(pairs []transfer.Pair, refusal error) tea.Cmd {
	again, cancel := dialog.Choice{Key: "e", Label: "edit again", Do: r.edit}, dialog.Choice{Key: "Esc", Label: "cancel", Do: r.tidy}
	switch {
	case refusal != nil:
		return r.env.Present(dialog.Ask(r.env, "Nothing was renamed", []string{theme.Problem(refusal)}, again, cancel))
	case len(pairs) == 0:
		return tea.Batch(r.env.Say("No name was changed"), r.tidy())
	}
	accept := dialog.Choice{Key: "Enter", Label: "rename", Do: func() tea.Cmd {
		r.pane.Unmark()
		return tea.Batch(r.jobs.Start(transfer.Request{Op: transfer.Rename, Pairs: pairs}), r.tidy())
	}}
	return r.env.Present(dialog.NewSheet(r.env, "Rename "+wording.Count(len(pairs), "item"), func(width int) []string {
		shown, left := pairs[:min(len(pairs), previewLines)], 0
		for _, pair := range shown {
			left = min(max(left, theme.Width(safetext.Line(pair.From.Name()))), width/2-2)
		}
		return firstOf(len(pairs), previewLines, func(i int) string {
			from, to := safetext.Line(pairs[i].From.Name()), safetext.Line(pairs[i].To.Name())
			return theme.Fit(theme.CutMiddle(from, left), left) + r.env.Theme.Accent.Render(" → ") + theme.CutMiddle(to, width-left-3)
		})
	}, accept, again, cancel))
}

// previewLines bounds what a preview lays out, as that happens in Update.
const previewLines = 5000
