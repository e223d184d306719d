// Package keymap is the one table of the browser's actions. The keys, the hint
// bar, the help screen, the command palette and the keys page all come from it.
package keymap

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"ferry/internal/base/suggest"
)

// Scope is a set of places in which keys are looked up.
type Scope uint8

// The scopes.
const (
	Panes Scope = 1 << iota
	Transfers
	Uploads
	Viewer
	Remotes
	Sheet // text to scroll through, such as the help

	// Typing has no bindings: every key is text or the answer to a question.
	Typing Scope = 0
)

// Binding is an action and its keys.
type Binding struct {
	Action Action
	Keys   []string // as bubbletea names them, but for "space"
	Scope  Scope
	Group  string
	Help   string
	Hint   string // "" keeps it out of the hint bar
}

// Map is the table with the user's changes.
type Map struct {
	bindings []Binding
	chosen   map[Action]bool // its keys are the user's
	commands map[Action]Command
}

// New returns the default keys, with those of the actions named in custom
// replaced. The error lists every unknown action, unknown key and clash.
func New(custom map[string][]string) (*Map, error) { return WithCommands(custom, nil) }

// WithCommands is [New] with an action for each of the user's commands.
func WithCommands(custom map[string][]string, commands []Command) (*Map, error) {
	m := &Map{chosen: map[Action]bool{}, commands: map[Action]Command{}}
	for _, group := range table {
		for _, r := range group.rows {
			m.bindings = append(m.bindings, Binding{r.action, strings.Fields(r.keys), r.scope, group.title, r.help, r.hint})
		}
	}
	var problems []error
	for _, name := range slices.Sorted(maps.Keys(custom)) {
		problems = append(problems, m.rebind(name, custom[name]))
	}
	for _, command := range commands {
		problems = append(problems, m.add(command))
	}
	m.giveWay()
	if err := errors.Join(append(problems, m.clashes()...)...); err != nil {
		return nil, err
	}
	return m, nil
}

func (m *Map) rebind(name string, keys []string) error {
	action := Action(strings.ReplaceAll(strings.ToLower(name), "-", "_"))
	at := slices.IndexFunc(m.bindings, func(b Binding) bool { return b.Action == action })
	if at < 0 {
		return fmt.Errorf("[keys] has no action %q; the nearest is %q", name, suggest.Nearest(name, m.names()))
	}
	parsed, err := parseKeys(keys)
	if err != nil {
		return fmt.Errorf("[keys] %s: %w", name, err)
	}
	m.bindings[at].Keys, m.chosen[action] = parsed, true
	return nil
}

func parseKeys(texts []string) (keys []string, _ error) {
	for _, text := range texts {
		key, ok := parseKey(text)
		if !ok {
			return nil, fmt.Errorf(`%q is not a key; write one such as "c", "f5", "ctrl+r" or "alt+left"`, text)
		}
		if !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	return keys, nil
}

func (m *Map) names() (names []string) {
	for _, b := range m.bindings {
		names = append(names, string(b.Action))
	}
	return names
}

func (m *Map) clashes() (problems []error) {
	for i, a := range m.bindings {
		for _, b := range m.bindings[i+1:] {
			for _, key := range a.Keys {
				if a.Scope&b.Scope != 0 && slices.Contains(b.Keys, key) {
					problems = append(problems, fmt.Errorf(
						"[keys] has a clash: %q is bound to both %s and %s; give one of them other keys, or none with []", key, a.Action, b.Action))
				}
			}
		}
	}
	return problems
}

// Lookup returns the action that key has in scope, or "".
func (m *Map) Lookup(scope Scope, key string) Action {
	if modifiers, isSpace := strings.CutSuffix(key, " "); isSpace {
		key = modifiers + "space"
	}
	for _, b := range m.bindings {
		if b.Scope&scope != 0 && slices.Contains(b.Keys, key) {
			return b.Action
		}
	}
	return ""
}

// Position returns which of its action's keys a key is, or -1.
func (m *Map) Position(action Action, key string) int {
	for _, b := range m.bindings {
		if b.Action == action {
			return slices.Index(b.Keys, key)
		}
	}
	return -1
}

// In returns the bindings that apply in scope, in the order of the table.
func (m *Map) In(scope Scope) []Binding {
	return slices.DeleteFunc(slices.Clone(m.bindings), func(b Binding) bool { return b.Scope&scope == 0 })
}

// Key returns the action's first key as people write it, for use in a message.
// An action that has no key is given by name.
func (m *Map) Key(action Action) string {
	for _, b := range m.bindings {
		if b.Action == action && len(b.Keys) > 0 {
			return label(b.Keys[0])
		}
	}
	return string(action)
}

// Labels returns the binding's keys as people write them, such as "Ctrl-A".
func (b Binding) Labels() []string {
	labels := make([]string, len(b.Keys))
	for i, key := range b.Keys {
		labels[i] = label(key)
	}
	return labels
}
