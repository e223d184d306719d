package componenttest

import (
	"strings"
	"testing"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"

	"ferry/client"
	"ferry/ui/internal/component"
)

// NewLive returns a driver for components whose commands never end. They run in
// the background, and their messages arrive during [Driver.Until].
func NewLive(t *testing.T, stores client.Resolver) *Driver {
	d := New(t)
	d.Env.Stores, d.messages = stores, make(chan tea.Msg)
	return d
}

func (d *Driver) start(cmd tea.Cmd) {
	select {
	case d.messages <- cmd():
	case <-d.Env.Ctx.Done():
	}
}

// Until hands out messages until done says so.
func (d *Driver) Until(done func() bool) {
	d.t.Helper()
	for timeout := time.After(time.Minute); !done(); {
		select {
		case <-timeout:
			d.t.Fatalf("gave up waiting at:\n%s", d.Env.Top().View())
		case msg := <-d.messages:
			switch msg := msg.(type) {
			case nil:
			case component.Result:
				d.Run(msg())
			case tea.BatchMsg:
				for _, cmd := range msg {
					d.Run(cmd)
				}
			default:
				d.Run(d.Env.Layers()[0].Update(msg))
			}
			for _, waiting := range d.Env.Waiting() {
				d.Run(d.Env.Admit(waiting))
			}
		}
	}
}

// Awaits waits until the topmost component shows text.
func (d *Driver) Awaits(text string) {
	d.t.Helper()
	d.Until(func() bool { return strings.Contains(ansi.Strip(d.Env.Top().View()), text) })
}
