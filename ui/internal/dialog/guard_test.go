package dialog

import (
	"testing"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/ui/internal/component"
	"ferry/ui/internal/componenttest"
)

func TestADialogThatComesOfItselfWaitsForStillKeys(t *testing.T) {
	for name, show := range map[string]func(*component.Env, Choice) tea.Cmd{
		"question": func(env *component.Env, yes Choice) tea.Cmd {
			Ask(env, "", nil, yes, Cancel).Interrupt()
			return env.Admit(env.Waiting()[0])
		},
		"sheet": func(env *component.Env, yes Choice) tea.Cmd {
			NewSheet(env, "", func(int) []string { return nil }, yes, Cancel).Interrupt()
			return env.Admit(env.Waiting()[0])
		},
		"question that has changed": func(env *component.Env, yes Choice) tea.Cmd {
			q := Ask(env, "", nil, yes, Cancel)
			env.Open(q)
			return q.Reconsider()
		},
	} {
		t.Run(name, func(t *testing.T) {
			d, answered := componenttest.New(t), false
			firstWait := show(d.Env, Choice{Key: "y", Label: "delete", Do: func() tea.Cmd {
				answered = true
				return nil
			}})
			y := component.Key{KeyMsg: tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune("y")}}
			d.Env.Top().Update(y)
			d.Run(firstWait) // the key has started a new wait
			d.Send(y)
			if d.Press("Y"); answered {
				t.Fatal("a stray key has answered")
			}
			d.Sees("y delete")
			if d.Send(y); !answered {
				t.Error("y is not taken after a pause")
			}
		})
	}
}
