package connect

import (
	"context"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/lipgloss"

	"ferry/internal/base/safetext"
	"ferry/ui/internal/component"
	"ferry/ui/internal/theme"
)

const (
	usualWidth = 74
	roomyAbove = 8 // a lower window has no blank lines
)

// panel is what the picker and the form have in common: a box with rows, and
// below them a message or the outcome of a test.
type panel struct {
	component.Base
	env      *component.Env
	message  []paragraph
	stopTest context.CancelFunc // set while a test runs
}

type paragraph struct {
	text  string
	style lipgloss.Style
}

// clear removes the message, and stops a test.
func (p *panel) clear() {
	if p.stopTest != nil {
		p.stopTest()
	}
	p.message, p.stopTest = nil, nil
}

// Close stops a test, and takes the panel off the screen.
func (p *panel) Close() {
	p.clear()
	p.Base.Close()
}

// dismiss stops a test if one is running, and closes the panel if none is.
func (p *panel) dismiss() {
	if p.stopTest == nil {
		p.Close()
	}
	p.clear()
}

func (p *panel) tell(text string) {
	p.clear()
	p.message = []paragraph{{safetext.Line(text), p.env.Theme.Plain}}
}

func (p *panel) report(steps []string, err error) {
	p.clear()
	for _, step := range steps {
		p.message = append(p.message, paragraph{"✓ " + safetext.Line(step), p.env.Theme.Good})
	}
	if err != nil {
		p.message = append(p.message, paragraph{"✗ " + theme.Problem(err), p.env.Theme.Bad})
	}
}

func (p *panel) test(run func(context.Context) ([]string, error)) tea.Cmd {
	p.tell("Testing… Esc stops it.")
	ctx, stop := context.WithCancel(p.env.Ctx)
	p.stopTest = stop
	return component.Do(func() ([]string, error) { return run(ctx) }, func(steps []string, err error) tea.Cmd {
		if ctx.Err() == nil {
			p.report(steps, err)
		}
		return nil
	})
}

func (p *panel) innerWidth() int { return max(min(usualWidth, p.Width)-2, 0) }

func (p *panel) spacing() int {
	if p.Height > roomyAbove {
		return 1
	}
	return 0
}

// messageLines keeps the end of a long message, where a failure is.
func (p *panel) messageLines() (lines []string) {
	for _, para := range p.message {
		for _, line := range theme.Wrap(para.text, p.innerWidth()-4) {
			lines = append(lines, "  "+para.style.Render(line))
		}
	}
	return lines[max(len(lines)-max((p.Height-2)/2, 0), 0):]
}

// listHeight returns how many of that many rows there is room for.
func (p *panel) listHeight(rows int) int {
	return min(rows, p.Height-2-2*p.spacing()-len(p.messageLines()))
}

// clickedRow moves the cursor to the row under a click, if msg is one.
func (p *panel) clickedRow(msg tea.Msg, cursor *component.Cursor) bool {
	mouse, _ := msg.(tea.MouseMsg)
	row := cursor.Top + mouse.Y - 1 - p.spacing()
	if !component.Clicked(mouse) || row < cursor.Top || row >= cursor.End() || mouse.X < 1 || mouse.X > p.innerWidth() {
		return false
	}
	cursor.MoveTo(row)
	return true
}

func (p *panel) draw(title string, rows []string, hints string) string {
	gap := make([]string, p.spacing())
	lines := append(append(append(gap, rows...), gap...), p.messageLines()...)
	frame := theme.Frame{Title: title, Footer: hints, Width: p.innerWidth() + 2, Height: min(len(lines)+2, p.Height), Focused: true}
	return p.env.Theme.Box(frame, lines)
}
