package dialog

import (
	"slices"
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
	Switch   *Switch

	// Complete, if set, is run in the background when Tab is pressed. It returns
	// the longer text, and the names that it could go on with.
	Complete func(text string) (longer string, names []string)

	// Explain, if set, says below the text what it is taken to mean.
	Explain func(text string) string

	// Afresh has the characters that, as the very first input, replace the text that is offered.
	Afresh string

	title, verb string
	accept      func(string) (tea.Cmd, error)
	problem     error
	names       []string
	recalled    int    // how far back in the history the text is
	draft       string // the text before that
}

// NewPrompt returns a prompt that starts with text. If accept returns an
// error, the prompt shows it and stays open.
func NewPrompt(env *component.Env, title, verb, text string, accept func(string) (tea.Cmd, error)) *Prompt {
	return &Prompt{box: box{env: env}, Field: field.New(text), title: title, verb: verb, accept: accept}
}

// Update implements [component.Component].
func (p *Prompt) Update(msg tea.Msg) (cmd tea.Cmd) {
	key, _ := msg.(component.Key)
	p.startAfresh(msg)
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
			p.remember()
		}
	case key.Type == tea.KeyUp:
		p.recall(+1)
	case key.Type == tea.KeyDown:
		p.recall(-1)
	case key.Type == tea.KeyCtrlT && p.Switch != nil:
		p.Switch.On = !p.Switch.On
	case key.Type == tea.KeyTab && p.Complete != nil:
		cmd = p.complete(p.Value())
	case p.Field.Update(msg):
		p.problem, p.names = nil, nil
	}
	return cmd
}

func (p *Prompt) startAfresh(msg tea.Msg) {
	var typed string
	switch msg := msg.(type) {
	case component.Key:
		if msg.Type == tea.KeyCtrlT {
			return
		}
		typed = msg.String()
	case component.Paste:
		typed = string(msg)
	default:
		return
	}
	if typed != "" && len(typed) <= pathlimit.MaxBytes && strings.Contains(p.Afresh, typed[:1]) {
		p.Set("")
	}
	p.Afresh = ""
}

// Again brings the prompt back with its text, after the work that it started has failed.
func (p *Prompt) Again(problem error) tea.Cmd {
	p.Reopen()
	p.problem, p.env.LastError = problem, theme.Problem(problem)
	p.env.Interrupt(p)
	return nil
}

func (p *Prompt) remember() {
	if p.recalled = 0; p.Secret || p.Value() == "" {
		return
	} else if p.env.Typed == nil {
		p.env.Typed = map[string][]string{}
	}
	p.env.Typed[p.verb] = append(slices.DeleteFunc(p.env.Typed[p.verb], func(old string) bool { return old == p.Value() }), p.Value())
}

func (p *Prompt) recall(step int) {
	if p.recalled == 0 {
		p.draft = p.Value()
	}
	texts := append(slices.Clip(p.env.Typed[p.verb]), p.draft)
	if back := p.recalled + step; back >= 0 && back < len(texts) && !p.Secret {
		p.recalled, p.problem, p.names = back, nil, nil
		p.Set(texts[len(texts)-1-back])
	}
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
	switch {
	case p.problem != nil:
		const mostLines = 6
		for _, line := range theme.WrapWithin("✗ "+theme.Problem(p.problem), width, mostLines) {
			controls = append(controls, t.Bad.Render(line))
		}
	case p.names == nil && p.Explain != nil:
		controls = append(controls, t.Faint.Render(theme.Shorten(p.Explain(p.Value()), width)))
	default:
		controls = append(controls, t.Faint.Render(theme.Cut(safetext.Line(strings.Join(p.names, "  ")), width)))
	}
	if p.Switch != nil {
		controls = append(controls, theme.Cut(p.Switch.view(t), width))
	}
	hints := []string{"Enter", p.verb, "Esc", "cancel"}
	if p.Complete != nil {
		hints = append(hints, "Tab", "complete")
	}
	if len(p.env.Typed[p.verb]) > 0 && !p.Secret {
		hints = append(hints, "Up", "earlier")
	}
	return p.draw(p.title, p.wrap(p.Body), append(controls, t.Hints(hints...)))
}
