package ui

import (
	"context"
	"errors"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/internal/base/safetext"
	"ferry/ui/internal/component"
	"ferry/ui/internal/dialog"
)

// asker lets background work ask the user for a password or a one-time code.
type asker struct {
	env  *component.Env
	send func(tea.Msg)
}

type loginPrompt struct{ *dialog.Prompt }

func (a asker) ask(ctx context.Context, question string, secret bool) (string, error) {
	answers := make(chan string, 1)
	prompt := dialog.NewPrompt(a.env, "Log in", "log in", "", func(text string) (tea.Cmd, error) {
		if text == "" {
			return nil, errors.New("type the answer, or press Esc")
		}
		answers <- text
		return nil, nil
	})
	prompt.Body, prompt.Secret = []string{safetext.Line(strings.TrimRight(question, ": "))}, secret
	prompt.OnCancel = func() { close(answers) }
	a.inUpdate(func() { a.env.Interrupt(loginPrompt{prompt}) })
	select {
	case answer, given := <-answers:
		if !given {
			return "", errors.New("the login was cancelled")
		}
		return answer, nil
	case <-ctx.Done():
		a.inUpdate(prompt.Close)
		return "", ctx.Err()
	case <-a.env.Ctx.Done():
		return "", a.env.Ctx.Err()
	}
}

func (a asker) inUpdate(change func()) {
	a.send(component.Result(func() tea.Cmd {
		change()
		return nil
	}))
}
