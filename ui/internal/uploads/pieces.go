package uploads

import (
	"fmt"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/ui/internal/component"
	"ferry/ui/internal/theme"
)

// pieces is what the server holds of one upload.
type pieces struct {
	known   bool
	numbers []int // ascending
	err     error
}

func (m *Monitor) fetchPieces(p *poll) tea.Cmd {
	if !m.inDetail() {
		return nil
	}
	id := m.open
	return component.Do(func() ([]int, error) {
		store, err := m.multipart()
		if err != nil {
			return nil, err
		}
		held, err := store.Pieces(m.env.Ctx, id)
		return numbersOf(held), err
	}, func(numbers []int, err error) tea.Cmd {
		if id == m.open && (p == m.poll || !m.latest.pieces.known) {
			m.latest.pieces = pieces{true, numbers, err}
		}
		return nil
	})
}

func numbersOf(held []client.Piece) (numbers []int) {
	for _, piece := range held {
		if piece.Number > 0 {
			numbers = append(numbers, piece.Number)
		}
	}
	slices.Sort(numbers)
	return slices.Compact(numbers)
}

// gaps names the pieces that are missing below the highest one, such as "3, 7–9".
func (p pieces) gaps() string {
	const listed = 40
	var gaps []string
	next := 1
	for _, number := range p.numbers {
		switch {
		case len(gaps) == listed:
			return strings.Join(gaps, ", ") + ", …"
		case number == next+1:
			gaps = append(gaps, fmt.Sprint(next))
		case number > next:
			gaps = append(gaps, fmt.Sprintf("%d–%d", next, number-1))
		}
		next = number + 1
	}
	return strings.Join(gaps, ", ")
}

// draw lays the pieces out in numbered lines, several to a cell if they would not fit.
func (p pieces) draw(t *theme.Theme, width, height int) []string {
	switch {
	case !p.known:
		return []string{t.Faint.Render("Loading the pieces…")}
	case p.err != nil:
		return theme.Wrap("✗ "+theme.Problem(p.err), width)
	case len(p.numbers) == 0:
		return []string{t.Faint.Render("The server holds no pieces.")}
	}
	last := p.numbers[len(p.numbers)-1]
	label := len(fmt.Sprint(last))
	across := max((width-label-2)/10*10, 1)
	perCell := (last-1)/(across*max(height-3, 1)) + 1
	cells := (last-1)/perCell + 1
	var lines []string
	for cell := range cells {
		first := cell*perCell + 1
		if cell%across == 0 {
			lines = append(lines, t.Faint.Render(fmt.Sprintf("%*d  ", label, first)))
		}
		size := min(perCell, last-first+1)
		from, _ := slices.BinarySearch(p.numbers, first)
		to, _ := slices.BinarySearch(p.numbers, first+size)
		switch to - from {
		case size:
			lines[len(lines)-1] += t.Accent.Render("■")
		case 0:
			lines[len(lines)-1] += t.Bad.Render("□")
		default:
			lines[len(lines)-1] += t.Warn.Render("▪")
		}
	}
	legend := "■ held  □ missing"
	if perCell > 1 {
		legend += fmt.Sprintf("  ▪ partly  %d pieces to a cell", perCell)
	}
	verdict := fmt.Sprintf("No gaps up to piece %d", last)
	if gaps := p.gaps(); gaps != "" {
		verdict = "Missing: " + gaps
	}
	return append(lines, "", verdict, t.Faint.Render(legend))
}
