package dialog

import (
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"

	"ferry/keymap"
	"ferry/ui/internal/component"
	"ferry/ui/internal/theme"
)

// Choice is one answer to a [Question].
type Choice struct {
	Key   string // "Enter", "Esc" or a character
	Label string
	Do    func() tea.Cmd // nil only closes the question
	Stay  bool           // it changes the question without answering it
}

// Cancel is the choice that does nothing.
var Cancel = Choice{Key: "Esc", Label: "cancel"}

// Question is a dialog that is answered with one key, or a click on a choice.
type Question struct {
	box
	Title   string
	Body    []string // paragraphs
	Choices []Choice

	guarded bool
	guards  int
}

// Ask returns a question.
func Ask(env *component.Env, title string, body []string, choices ...Choice) *Question {
	return &Question{box: box{env: env}, Title: title, Body: body, Choices: choices}
}

// Confirm returns a question before something is deleted, which only y accepts.
func Confirm(env *component.Env, title string, body []string, verb string, do func() tea.Cmd) *Question {
	return Ask(env, title, body, Choice{Key: "y", Label: verb, Do: do}, Cancel)
}

// guardTime is less than it takes to read a question, and more than lies
// between the keys of someone typing.
const guardTime = 350 * time.Millisecond

// Interrupt asks the question at the next pause in the user's typing. It then
// offers its choices only once the keyboard has been still for a moment more.
func (q *Question) Interrupt() {
	q.guarded = true
	q.env.Interrupt(q)
}

// Init implements [component.Component].
func (q *Question) Init() tea.Cmd {
	if !q.guarded {
		return nil
	}
	q.guards++
	guard := q.guards
	return component.After(guardTime, func() tea.Cmd {
		q.guarded = q.guarded && guard != q.guards
		return nil
	})
}

// Scope implements [component.Component].
func (q *Question) Scope() keymap.Scope { return keymap.Typing }

// Update implements [component.Component].
func (q *Question) Update(msg tea.Msg) tea.Cmd {
	switch msg := msg.(type) {
	case component.Key:
		if q.guarded || msg.Burst {
			return q.Init()
		}
		for _, choice := range q.Choices {
			if strings.EqualFold(choice.Key, msg.String()) {
				return q.choose(choice)
			}
		}
		if msg.String() == "n" && q.Choices[0].Key == "y" {
			q.Close()
		}
	case tea.MouseMsg:
		if component.Clicked(msg) && !q.guarded {
			return q.click(msg.X, msg.Y)
		}
	}
	return nil
}

func (q *Question) choose(choice Choice) tea.Cmd {
	if !choice.Stay {
		q.Close()
	}
	if choice.Do == nil {
		return nil
	}
	return choice.Do()
}

func (q *Question) click(x, y int) tea.Cmd {
	lines := strings.Split(ansi.Strip(q.View()), "\n")
	if y < max(len(lines)-2-len(q.choiceLines()), 0) || y >= len(lines) {
		return nil
	}
	for _, choice := range q.Choices {
		text := choice.Key + " " + choice.Label
		if before, _, found := strings.Cut(lines[y], text); found && x >= theme.Width(before) && x < theme.Width(before+text) {
			return q.choose(choice)
		}
	}
	return nil
}

func (q *Question) choiceLines() []string {
	var lines []string
	for _, choice := range q.Choices {
		hint, last := q.env.Theme.Hints(choice.Key, choice.Label), len(lines)-1
		if last >= 0 && !choice.Stay && theme.Width(lines[last]+hint)+3 <= q.textWidth() {
			lines[last] += "   " + hint
		} else {
			lines = append(lines, hint)
		}
	}
	return lines
}

// View implements [component.Component].
func (q *Question) View() string {
	choices := q.choiceLines()
	if q.guarded {
		clear(choices)
	}
	return q.draw(q.Title, q.wrap(q.Body), choices)
}
