package ui

import (
	"fmt"
	"slices"
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/internal/base/lazy"
	"ferry/keymap"
	"ferry/ui/internal/component"
	"ferry/ui/internal/pane"
)

// pause is how long the keyboard must be still before a question may interrupt.
const pause = 250 * time.Millisecond

// mouseRemains is what bubbletea leaves of a mouse report that directly follows
// Esc, as when a drag is cancelled, or that is split between two reads.
var mouseRemains = lazy.Regexp(`^\[?<\d+;\d+;\d+[Mm]`)

// keyboard holds input until it can be acted on.
type keyboard struct {
	pending   []tea.Msg
	lastKey   time.Time
	commanded bool // the last key was one with Ctrl, and so no text
	alarmed   bool
	reply     reply
}

// receive queues input. bubbletea joins the characters of one read; here they part again.
func (k *keyboard) receive(msg tea.Msg) {
	key, isKey := msg.(tea.KeyMsg)
	switch {
	case !isKey:
		k.pending = append(k.pending, msg)
		return
	case key.Paste:
		k.pending = append(k.pending, component.Paste(key.Runes))
		return
	case k.reply.takes(key):
		return
	case key.Type == tea.KeyEsc: // bubbletea reads Esc before another escape code as Alt-Esc
		k.pending = append(k.pending, component.Key{KeyMsg: tea.KeyMsg{Type: tea.KeyEsc}})
	case key.Type != tea.KeyRunes:
		k.pending = append(k.pending, component.Key{KeyMsg: key})
	default:
		for i, r := range []rune(mouseRemains().ReplaceAllString(string(key.Runes), "")) {
			k.pending = append(k.pending, component.Key{KeyMsg: tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune{r}, Alt: key.Alt}, Burst: i > 0})
		}
	}
	k.lastKey, k.commanded = time.Now(), strings.HasPrefix(key.String(), "ctrl+")
}

// wake has Update called again after d, unless that is already arranged.
func (k *keyboard) wake(d time.Duration) tea.Cmd {
	if k.alarmed {
		return nil
	}
	k.alarmed = true
	return component.After(d, func() tea.Cmd {
		k.alarmed = false
		return nil
	})
}

// deliverInput acts on the input in order. A key waits while the pane is still
// working out what the keys before it did, so typing ahead has the same effect
// as typing slowly.
func (m *model) deliverInput() tea.Cmd {
	var cmds []tea.Cmd
	for k := &m.keyboard; len(k.pending) > 0; k.pending = k.pending[1:] {
		top := m.env.Top()
		if k.pending[0] = m.pressButton(k.pending[0]); top == m.panes && m.endsFilter(k.pending[0]) {
			m.panes.Focused().KeepFilter()
		}
		msg := m.interpret(k.pending[0], top)
		key, isKey := msg.(component.Key)
		if mouse, _ := msg.(tea.MouseMsg); isKey || component.Clicked(mouse) {
			if top == m.panes && !m.panes.Focused().Ready(key.Action) {
				return tea.Batch(append(cmds, k.wake(pane.Patience/4))...)
			}
			m.env.Dismiss()
		}
		switch {
		case isKey:
			cmds = append(cmds, m.actions.Press(key))
		case msg == nil:
		case tooLong(msg):
			cmds = append(cmds, m.env.Fail(fmt.Errorf("the pasted text has more than %d KiB, so it was ignored", maxPaste>>10)))
		default:
			cmds = append(cmds, top.Update(msg))
		}
	}
	return tea.Batch(cmds...)
}

// endsFilter reports whether input is of no use to a filter that is being typed, but is to the pane.
func (m *model) endsFilter(msg tea.Msg) bool {
	if mouse, ok := msg.(tea.MouseMsg); ok {
		return mouse.Action == tea.MouseActionPress && !tea.MouseEvent(mouse).IsWheel() && mouse.Y < m.room()
	}
	key, _ := msg.(component.Key)
	others := []tea.KeyType{tea.KeyTab, tea.KeyInsert, tea.KeyPgUp, tea.KeyPgDown, tea.KeyShiftUp, tea.KeyShiftDown}
	return key.Type >= tea.KeyF20 && key.Type <= tea.KeyF1 || slices.Contains(others, key.Type)
}

// interpret puts input in the terms of the layer that gets it.
func (m *model) interpret(msg tea.Msg, layer component.Component) tea.Msg {
	switch msg := msg.(type) {
	case component.Key:
		if msg.Type == tea.KeyCtrlC && m.env.Keys.Lookup(layer.Scope(), msg.String()) == "" {
			msg.KeyMsg = tea.KeyMsg{Type: tea.KeyEsc}
		}
		if msg.Action = m.env.Keys.Lookup(layer.Scope(), msg.String()); msg.Action == "" && replyStarts[msg.String()] != "" {
			return nil
		}
		if layer.Scope() == keymap.Typing && (msg.Type == tea.KeyCtrlL || msg.Type == tea.KeyCtrlZ) { // no field has a use for these
			if action := m.env.Keys.Lookup(keymap.Panes, msg.String()); action == keymap.Redraw || action == keymap.Suspend {
				msg.Action = action
			}
		}
		return msg
	case tea.MouseMsg:
		x, y := m.corner(layer)
		msg.X, msg.Y = msg.X-x, msg.Y-y
		return msg
	}
	return msg
}

// admitInterruption shows a waiting question once no key can be meant for
// something else.
func (m *model) admitInterruption() tea.Cmd {
	k, typing := &m.keyboard, m.env.Top().Scope() == keymap.Typing
	waiting := m.env.Waiting()
	next := slices.IndexFunc(waiting, func(c component.Component) bool {
		// A form that was told to test a remote is itself waiting for the login.
		_, login := c.(loginPrompt)
		return !typing || login && k.commanded
	})
	if next < 0 || m.panes.Dragging() || len(k.pending) > 0 {
		return nil
	} else if still := time.Since(k.lastKey); still < pause {
		return k.wake(pause - still)
	}
	return m.env.Admit(waiting[next])
}
