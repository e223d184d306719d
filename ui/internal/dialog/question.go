package dialog

import (
	tea "github.com/charmbracelet/bubbletea"

	"ferry/ui/internal/component"
	"ferry/ui/internal/theme"
)

// Question is a dialog that is answered with one key, or a click on a choice.
type Question struct {
	box
	Title   string
	Body    []string // paragraphs
	Choices []Choice // the one for Esc comes last
}

// Ask returns a question.
func Ask(env *component.Env, title string, body []string, choices ...Choice) *Question {
	return &Question{box: box{env: env}, Title: title, Body: body, Choices: choices}
}

// Confirm returns a question before something is deleted, which only y accepts.
func Confirm(env *component.Env, title string, body []string, verb string, do func() tea.Cmd) *Question {
	return Ask(env, title, body, Choice{Key: "y", Label: verb, Do: do}, Cancel)
}

// Interrupt asks the question at the next pause in the user's typing. It then
// offers its choices only once the keyboard has been still for a moment more.
func (q *Question) Interrupt() {
	q.guard.up = true
	q.env.Interrupt(q)
}

// Reconsider withholds the choices for a moment, after their meaning has changed.
func (q *Question) Reconsider() tea.Cmd {
	q.guard.up = true
	return q.guard.hold()
}

// Update implements [component.Component].
func (q *Question) Update(msg tea.Msg) tea.Cmd {
	key, ok := msg.(component.Key)
	if !ok {
		return nil
	} else if !q.guard.admits(key) {
		return q.guard.hold()
	}
	if choice, ok := pick(q.Choices, key); ok {
		return q.choose(choice)
	} else if key.String() == "y" && q.Choices[0].Key == "Enter" {
		return q.choose(q.Choices[0])
	}
	return nil
}

func (q *Question) choiceLines() []string {
	var lines []string
	for i, choice := range q.Choices {
		hint, last := q.env.Theme.Hints(keyOf(q.Choices, i), choice.Label), len(lines)-1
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
	if q.guard.up {
		clear(choices)
	}
	return q.draw(q.Title, q.wrap(q.Body), choices)
}
