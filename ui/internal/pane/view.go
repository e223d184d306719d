package pane

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"
	"github.com/dustin/go-humanize"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/internal/wording"
	"ferry/keymap"
	"ferry/ui/internal/listing"
	"ferry/ui/internal/theme"
)

// Look says how a pane is to stand out.
type Look struct {
	Focused bool
	Target  bool         // a drag would land in its folder
	Landing *listing.Row // a drag would land in this row
}

// columns are widths, each with the gap before it. Zero leaves a column out.
type columns struct{ name, size, time int }

const longTime = 14

func (p *Pane) columns() columns {
	c, room := columns{}, p.Width-4
	switch {
	case room >= 50:
		c.size, c.time = 9, longTime
	case room >= 34:
		c.size, c.time = 9, 10
	case room >= 22:
		c.size = 9
	}
	c.name = room - c.size - c.time
	return c
}

// listTop returns the line of the first row. A low pane has no heading.
func (p *Pane) listTop() int {
	if p.Height < 6 {
		return 1
	}
	return 2
}

func (p *Pane) listHeight() int { return p.Height - p.listTop() - p.parentHeight() - 1 }

// RowAt returns the row on a line of the pane, or nil, and its place.
func (p *Pane) RowAt(y int) (*listing.Row, int) {
	place := p.cursor.Top + y - p.listTop() - p.parentHeight()
	if place < p.cursor.Top || place >= p.cursor.End() {
		return nil, 0
	}
	return p.rows.At(place), place
}

// HeadingAt returns the column whose heading is at a cell of the pane.
func (p *Pane) HeadingAt(x, y int) (column listing.Column, ok bool) {
	c := p.columns()
	switch x -= 2; {
	case x >= c.name+c.size && c.time > 0:
		column = listing.Time
	case x >= c.name && c.size > 0:
		column = listing.Size
	}
	return column, y == 1 && p.listTop() == 2
}

// View draws the pane.
func (p *Pane) View(look Look) string {
	t, c, now := p.env.Theme, p.columns(), time.Now()
	var lines []string
	if p.parentHeight() > 0 {
		lines = []string{p.heading(c), p.parentLine(look.Focused)}
	} else if p.rows.Len() > 0 && p.listTop() == 2 {
		lines = []string{p.heading(c)}
	}
	if p.rows.Len() == 0 {
		lines = append(lines, p.explain()...)
	}
	for place := p.cursor.Top; place < p.cursor.End(); place++ {
		row := p.rows.At(place)
		lines = append(lines, p.line(row, c, now, look.Focused && row == p.Current(), row == look.Landing))
	}
	footer := p.footer()
	if look.Target {
		footer = t.Marked.Render("→ drop here")
	}
	return t.Box(theme.Frame{Title: p.title(), Footer: footer, Width: p.Width, Height: p.Height, Focused: look.Focused}, lines)
}

func (p *Pane) title() string {
	if p.Searching() {
		return theme.Place(p.dir) + " › " + p.search.Title
	}
	return theme.Place(p.dir)
}

// ClickTitle goes to the part of the path at a column of the top border, or else one folder up.
func (p *Pane) ClickTitle(x int) tea.Cmd {
	const indent = 3
	shown := theme.CutStart(p.title(), p.Width-2*indent)
	if x -= indent; p.Searching() || x < 0 || x >= theme.Width(shown) {
		return p.Parent()
	}
	after := ansi.TruncateLeft(shown, x, "")
	if strings.HasPrefix(after, "/") && x > 0 { // a slash goes with the name after it
		after = after[1:]
	}
	dir, child := p.dir, ""
	for range strings.Count(filepath.ToSlash(after), "/") {
		dir, child = above(dir)
	}
	if dir == p.dir {
		return nil
	}
	return p.Go(dir, child)
}

func (p *Pane) heading(c columns) string {
	labels, arrow := []string{"Name", "Size", "Modified"}, "▼"
	if (p.view.Column == listing.Name) != p.view.Reverse {
		arrow = "▲"
	}
	if p.view.Column != listing.Name {
		labels[p.view.Column] = arrow + labels[p.view.Column]
	} else if p.view.Reverse {
		labels[listing.Name] += arrow
	}
	return p.env.Theme.Faint.Render(" " + theme.Fit(labels[0], c.name) + theme.FitRight(labels[1], c.size) + theme.FitRight(labels[2], c.time))
}

func (p *Pane) line(row *listing.Row, c columns, now time.Time, selected, landing bool) string {
	t, entry := p.env.Theme, row.Entry()
	gutter, name, style := " ", safetext.Line(row.Name), t.Plain
	size, when := "", modified(entry.ModTime, now, c.time)
	if bytes, known := row.Size(); known {
		size = wording.Size(bytes)
	}
	switch {
	case entry.IsDir():
		name, style = name+"/", t.Folder
	case entry.Kind == client.BadName:
		size, style = "bad name", t.Bad
	case entry.Kind == client.Special:
		size, style = "special", t.Faint
	}
	if entry.Link {
		name = p.withTarget(name, row, c.name)
	}
	colour := p.colours.Of(entry, row.Executable())
	if fraction, ok := p.arriving[row.Name]; ok && !row.IsDir() {
		size, when, style, colour = theme.Percent(fraction), "arriving", t.Accent, ""
	}
	if row.Marked() {
		gutter, style = "●", t.Marked
		if verdict := row.Verdict(); verdict != listing.Alike {
			when = verdict.String()
		}
	}
	if landing {
		gutter, style = "→", t.Marked.Reverse(true)
	}
	name = gutter + theme.Fit(theme.CutMiddle(name, c.name), c.name)
	size, when = theme.FitRight(size, c.size), theme.FitRight(when, c.time)+" "
	switch {
	case landing, row.Marked() && !selected:
		return style.Render(name + size + when)
	case selected:
		return t.Cursor.Bold(row.Marked()).Render(name + size + when)
	case colour != "":
		return colour.Render(name) + size + t.Faint.Render(when)
	}
	return style.Render(name) + size + t.Faint.Render(when)
}

func modified(t, now time.Time, width int) string {
	long := theme.When(t, now)
	switch {
	case width >= longTime || long == "":
		return long
	case long[9] != ':':
		return t.Local().Format("Jan 2006")
	case long[:6] == theme.When(now, now)[:6]:
		return long[7:]
	}
	return long[:6]
}

func (p *Pane) footer() string {
	t, rows := p.env.Theme, p.rows
	count := wording.Count(rows.Len(), "item")
	switch {
	case rows.Loading:
		count = theme.Spinner(p.steps) + " " + humanize.Comma(int64(rows.Total)) + " so far"
	case rows.Err != nil && rows.Total == 0:
		return ""
	case rows.View.Filter != "":
		count = humanize.Comma(int64(rows.Len())) + " of " + humanize.Comma(int64(rows.Total))
	case rows.Total > rows.Len() && len(rows.Marked) == 0:
		count += " · " + humanize.Comma(int64(rows.Total-rows.Len())) + " hidden"
	}
	if p.filter != nil {
		width := min(max(theme.Width(safetext.Line(p.view.Filter))+1, 8), p.Width-10-theme.Width(count))
		return t.Accent.Render("/") + p.filter.View(t, max(width, 4), true) + " " + t.Faint.Render(count)
	}
	var parts []string
	if rows.Err != nil {
		parts = append(parts, t.Bad.Render("✗ incomplete"))
	}
	if rows.View.Filter != "" {
		parts = append(parts, t.Accent.Render("/"+safetext.Line(rows.View.Filter)))
	}
	marked, markedBytes := rows.MarksAfter(maps.Keys(p.toggled))
	marks := humanize.Comma(int64(marked)) + " marked"
	if markedBytes > 0 && rows.Wanted == nil {
		marks += ", " + wording.Size(markedBytes)
	}
	if marked == 0 || rows.Loading || theme.Width(count+marks)+3 <= p.Width-6 {
		parts = append(parts, t.Faint.Render(count))
	}
	if marked > 0 {
		parts = append(parts, t.Marked.Render(marks))
	} else if rows.Wanted != nil {
		parts = append(parts, t.Faint.Render("sorting…"))
	}
	footer := strings.Join(parts, t.Faint.Render(" · "))
	if free := " · " + p.space.text; p.space.text != "" && theme.Width(footer+free) <= p.Width-6 {
		footer += t.Faint.Render(free)
	}
	return footer
}

// explain says why there are no rows, and what to do next.
func (p *Pane) explain() []string {
	press := func(action keymap.Action, what string) string { return p.env.Keys.Key(action) + " " + what }
	say := func(headline string, advice ...string) []string {
		return p.env.Theme.Message(p.Width-2, p.Height-2-2*p.parentHeight(), headline, advice...)
	}
	switch rows := p.rows; {
	case rows.Loading && p.Searching():
		return say("Searching…", press(keymap.Close, "stops"))
	case rows.Loading && p.dir.IsLocal():
		return nil
	case rows.Loading:
		return say("Loading…")
	case errors.Is(rows.Err, client.ErrNotFound) && !p.Searching():
		return say(p.problem(), press(keymap.Parent, "goes up"), press(keymap.GoTo, "goes to a path"))
	case rows.Err != nil:
		return say(p.problem(), press(keymap.Refresh, "tries again"), press(keymap.PickRemote, "picks or edits a remote"))
	case rows.View.Filter != "":
		return say("No name matches the filter", press(keymap.Close, "clears it"))
	case rows.Total > 0:
		return say("Only hidden files are here", fmt.Sprintf("Press %s to show them", p.env.Keys.Key(keymap.Hidden)))
	case p.Searching():
		return say("Nothing was found", press(keymap.Close, "goes back to the folder"))
	case p.holdsBuckets:
		return say("There is no bucket or container yet", press(keymap.NewFolder, "makes one"))
	}
	return say("This folder is empty", "Drag files here, or press "+p.env.Keys.Key(keymap.Copy), "in the other pane")
}

// problem says why the listing failed, without repeating the pane's title.
func (p *Pane) problem() string {
	text := theme.Problem(p.rows.Err)
	return "✗ " + strings.TrimPrefix(text, safetext.Line(p.dir.Path)+": ")
}

// Summary describes the entry at the cursor in full, for the status line.
func (p *Pane) Summary(width int) string {
	t, row := p.env.Theme, p.Current()
	switch {
	case p.OnParent():
		return t.Faint.Render(theme.CutMiddle("Up to "+theme.Place(p.dir.Flat().Parent()), width))
	case row == nil:
		return ""
	case p.rows.Err != nil:
		return t.Bad.Render(theme.Shorten(p.problem(), width))
	}
	facts := wording.Moment(row.Entry().ModTime)
	if size, known := row.Size(); known {
		facts = wording.Count(size, "byte") + "  " + facts
	}
	name := safetext.Line(row.Name)
	if row.IsLink() {
		name = p.withTarget(name, row, width)
	}
	if verdict := row.Verdict(); verdict != listing.Alike { // a narrow pane has no column for it
		name += " (" + verdict.String() + ")"
	}
	if theme.Width(name+facts)+2 > width {
		return t.Faint.Render(theme.CutMiddle(name, width))
	}
	return t.Faint.Render(theme.Spread(name, facts, width))
}
