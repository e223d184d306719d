package uploads

import (
	"errors"
	"time"

	"github.com/dustin/go-humanize"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/internal/wording"
	"ferry/keymap"
	"ferry/ui/internal/theme"
)

// detailHeight is the room below the list for the selected upload's error.
const detailHeight = 2

// View implements [component.Component].
func (m *Monitor) View() string {
	t, title := m.env.Theme, "Uploads on "+m.remote
	var lines []string
	switch upload, _ := m.current(); {
	case m.inDetail():
		title += " › pieces"
		lines = m.detail(upload)
	case len(m.shown) > 0:
		lines = m.list()
	case errors.Is(m.latest.err, client.ErrUnsupported):
		lines = t.Message(m.Width-2, m.Height-2, "No uploads to show", theme.Problem(m.latest.err))
	case m.latest.err != nil:
		lines = t.Message(m.Width-2, m.Height-2, "✗ "+theme.Problem(m.latest.err), m.env.Keys.Key(keymap.Refresh)+" tries again")
	case m.latest.complete:
		lines = t.Message(m.Width-2, m.Height-2, "No unfinished uploads", "Large files show here while they are sent in pieces")
	}
	return t.Box(theme.Frame{Title: title, Footer: m.footer(), Width: m.Width, Height: m.Height, Focused: true}, lines)
}

func (m *Monitor) footer() string {
	t, count := m.env.Theme, wording.Count(len(m.shown), "upload")
	switch hidden := len(m.latest.uploads) - len(m.shown); {
	case m.latest.err != nil && len(m.shown) > 0:
		return t.Bad.Render("✗ " + theme.Problem(m.latest.err))
	case m.latest.err != nil:
		return ""
	case !m.latest.complete:
		count += " so far"
	case hidden > 0 && !m.finished:
		count += " · " + humanize.Comma(int64(hidden)) + " finished and hidden"
	}
	return t.Faint.Render(count)
}

func age(upload client.Upload) string {
	if upload.Created.IsZero() {
		return ""
	}
	return theme.Duration(time.Since(upload.Created))
}

func (m *Monitor) whose(upload client.Upload) string {
	_, interrupted := m.latest.ours[upload.UploadID]
	if _, queued := m.owner(upload); interrupted || queued {
		return "ours"
	}
	return ""
}

func (m *Monitor) list() []string {
	t, width := m.env.Theme, m.Width-2
	row := func(mark, path, whose, state, age, pieces, held string) string {
		figures := theme.Fit(state, 12) + theme.FitRight(pieces, 7)
		if width >= 70 {
			figures = theme.Fit(whose, 6) + theme.Fit(state, 12) + theme.FitRight(age, 11) + theme.FitRight(pieces, 8) + theme.FitRight(held, 10)
		}
		return theme.Spread(mark+theme.CutStart(path, width-theme.Width(figures)-3), figures+" ", width)
	}
	lines := []string{t.Faint.Render(row(" ", "Path", "", "State", "Age", "Pieces", "Held"))}
	for i := m.cursor.Top; i < m.cursor.End(); i++ {
		upload, mark, style := m.shown[i], " ", t.Plain
		if upload.Problem != "" {
			mark, style = "✗", t.Bad
		} else if upload.Phase == client.Finished {
			style = t.Faint
		}
		if i == m.cursor.At {
			style = t.Cursor
		}
		lines = append(lines, style.Render(row(mark, safetext.Line(upload.Path), m.whose(upload), safetext.Line(upload.State),
			age(upload), humanize.Comma(int64(upload.Pieces)), wording.Size(upload.Bytes))))
	}
	if upload, _ := m.current(); upload.Problem != "" {
		lines = append(lines, "", t.Bad.Render(" ✗ "+safetext.Line(upload.Problem)))
	}
	return lines
}

func (m *Monitor) detail(upload client.Upload) []string {
	t, width := m.env.Theme, m.Width-4
	lines := append([]string{""}, t.Facts(width,
		"Path", safetext.Line(upload.Path),
		"ID", safetext.Line(upload.ID),
		"State", safetext.Line(upload.State),
		"Age", age(upload),
		"Held", wording.Count(upload.Pieces, "piece")+", "+wording.Size(upload.Bytes),
		"Error", safetext.Line(upload.Problem))...)
	lines = append(lines, "")
	return theme.Indent(1, append(lines, m.latest.pieces.draw(t, width, m.Height-2-len(lines))...))
}
