package keymap

import (
	"fmt"

	"ferry/internal/base/safetext"
)

// Command is one of the user's own, which becomes an action of the panes.
type Command struct {
	Name, Run string
	Keys      []string
	NoPause   bool
}

func (m *Map) add(c Command) error {
	name := safetext.Line(c.Name)
	keys, err := parseKeys(c.Keys)
	if err != nil {
		return fmt.Errorf("[commands.%s] key: %w", name, err)
	}
	action := Action("commands." + name)
	m.bindings = append(m.bindings, Binding{Action: action, Keys: keys, Scope: Panes, Group: "Your commands", Help: name + ": " + safetext.Line(c.Run)})
	m.chosen[action], m.commands[action] = true, c
	return nil
}

// Command returns the user's command that an action stands for, if it does.
func (m *Map) Command(action Action) (Command, bool) {
	c, ok := m.commands[action]
	return c, ok
}
