package dialog

import (
	"strings"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"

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
	switch msg := msg.(type) {
	case component.Key:
		if !q.guard.admits(msg) {
			return q.guard.hold()
		}
		for _, choice := range q.Choices {
			if choice.takes(msg) {
				return q.choose(choice)
			}
		}
		// Any question that can be accepted also takes a plain yes or no.
		if first := q.Choices[0]; msg.String() == "y" && first.Key == "Enter" || msg.Type == tea.KeyEnter && len(q.Choices) == 1 {
			return q.choose(first)
		} else if msg.String() == "n" && (first.Key == "y" || first.Key == "Enter") {
			return q.choose(q.Choices[len(q.Choices)-1])
		}
	case tea.MouseMsg:
		if component.Clicked(msg) && !q.guard.up {
			return q.click(msg.X, msg.Y)
		}
	}
	return nil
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
	if q.guard.up {
		clear(choices)
	}
	return q.draw(q.Title, q.wrap(q.Body), choices)
}
