// Package componenttest drives a component in a test as the root model would,
// with every command run to its end before the next key.
package componenttest

import (
	"strings"
	"testing"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"

	"ferry/keymap"
	"ferry/ui/internal/component"
	"ferry/ui/internal/theme"
)

// Driver is a user at an 80x24 screen.
type Driver struct {
	Env *component.Env
	t   *testing.T

	messages chan tea.Msg // of a live driver
}

// New returns a driver with nothing on the screen.
func New(t *testing.T) *Driver {
	t.Helper()
	colours, err := theme.New("", false)
	if err != nil {
		t.Fatal(err)
	}
	keys, err := keymap.New(nil)
	if err != nil {
		t.Fatal(err)
	}
	d := &Driver{Env: &component.Env{Ctx: t.Context(), Theme: colours, Keys: keys}, t: t}
	d.Env.ResizeAll(80, 24)
	return d
}

// Run runs a command and those that follow from it.
func (d *Driver) Run(cmd tea.Cmd) {
	if cmd != nil && d.messages != nil {
		go d.start(cmd)
		return
	}
	for cmd != nil {
		cmd = cmd().(component.Result)()
	}
}

// Send gives a message to the topmost component.
func (d *Driver) Send(msg tea.Msg) { d.Run(d.Env.Top().Update(msg)) }

// Press presses keys, named as bubbletea names them.
func (d *Driver) Press(names ...string) {
	for _, name := range names {
		key := tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune(name)}
		for kind := tea.KeyF20; kind <= tea.KeyBackspace; kind++ {
			if kind.String() == name {
				key.Type = kind
			}
		}
		d.Send(component.Key{KeyMsg: key, Action: d.Env.Keys.Lookup(d.Env.Top().Scope(), name)})
	}
}

// Type presses a key for each character.
func (d *Driver) Type(text string) { d.Press(strings.Split(text, "")...) }

// Sees fails the test unless the topmost component shows all of the texts.
func (d *Driver) Sees(texts ...string) {
	d.t.Helper()
	screen := ansi.Strip(d.Env.Top().View())
	for _, text := range texts {
		if !strings.Contains(screen, text) {
			d.t.Errorf("no %q on the screen:\n%s", text, screen)
		}
	}
}

// FitsAnySize fails the test unless the topmost component draws an even block
// in small windows, and stays inside those that have room for a border.
func (d *Driver) FitsAnySize() {
	d.t.Helper()
	for _, size := range [][2]int{{0, 0}, {1, 1}, {3, 2}, {5, 3}, {20, 5}, {200, 1}, {2, 60}, {80, 24}} {
		d.Env.ResizeAll(size[0], size[1])
		d.Send(tea.WindowSizeMsg{})
		lines := strings.Split(d.Env.Top().View(), "\n")
		for _, line := range lines {
			if width := theme.Width(line); width != theme.Width(lines[0]) || width > max(size[0], 2) || len(lines) > max(size[1], 2) {
				d.t.Errorf("at %v:\n%s", size, strings.Join(lines, "\n"))
				break
			}
		}
	}
}
