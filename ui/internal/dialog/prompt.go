package dialog

import (
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/internal/base/pathlimit"
	"ferry/internal/base/safetext"
	"ferry/ui/internal/component"
	"ferry/ui/internal/field"
	"ferry/ui/internal/theme"
)

// Prompt is a dialog that asks for a line of text.
type Prompt struct {
	box
	*field.Field
	Body     []string
	OnCancel func()

	// Complete, if set, is run in the background when Tab is pressed. It returns
	// the longer text, and the names that it could go on with.
	Complete func(text string) (longer string, names []string)

	title, verb string
	accept      func(string) (tea.Cmd, error)
	problem     error
	names       []string
}

// NewPrompt returns a prompt that starts with text. If accept returns an
// error, the prompt shows it and stays open.
func NewPrompt(env *component.Env, title, verb, text string, accept func(string) (tea.Cmd, error)) *Prompt {
	return &Prompt{box: box{env: env}, Field: field.New(text), title: title, verb: verb, accept: accept}
}

// Update implements [component.Component].
func (p *Prompt) Update(msg tea.Msg) (cmd tea.Cmd) {
	key, _ := msg.(component.Key)
	switch {
	case key.Type == tea.KeyEsc:
		p.Close()
		if p.OnCancel != nil {
			p.OnCancel()
		}
	case key.Type == tea.KeyEnter && p.Overfull(): // it was meant for the paste, not for the text before it
		p.Field.Update(msg)
	case (key.Type == tea.KeyEnter || key.Type == tea.KeyTab) && !p.Secret && pathlimit.Check(p.Value()) != nil:
		p.problem = pathlimit.Check(p.Value())
	case key.Type == tea.KeyEnter:
		if cmd, p.problem = p.accept(p.Value()); p.problem == nil {
			p.Close()
		}
	case key.Type == tea.KeyTab && p.Complete != nil:
		cmd = p.complete(p.Value())
	case p.Field.Update(msg):
		p.problem, p.names = nil, nil
	}
	return cmd
}

func (p *Prompt) complete(text string) tea.Cmd {
	return func() tea.Msg {
		longer, names := p.Complete(text)
		return component.Result(func() tea.Cmd {
			if p.Value() == text {
				p.Set(longer)
				p.names = names
			}
			return nil
		})
	}
}

// View implements [component.Component].
func (p *Prompt) View() string {
	t, width := p.env.Theme, p.textWidth()
	controls := []string{t.Accent.Render("› ") + p.Field.View(t, width-2, true)}
	if p.problem != nil {
		controls = append(controls, theme.Paragraph(t.Bad, "✗ "+theme.Problem(p.problem), width)...)
	} else {
		controls = append(controls, t.Faint.Render(theme.Cut(safetext.Line(strings.Join(p.names, "  ")), width)))
	}
	hints := []string{"Enter", p.verb, "Esc", "cancel"}
	if p.Complete != nil {
		hints = append(hints, "Tab", "complete")
	}
	return p.draw(p.title, p.wrap(p.Body), append(controls, t.Hints(hints...)))
}
