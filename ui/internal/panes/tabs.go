package panes

import (
	"fmt"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/keymap"
	"ferry/transfer"
	"ferry/ui/internal/component"
	"ferry/ui/internal/dialog"
	"ferry/ui/internal/pane"
	"ferry/ui/internal/places"
	"ferry/ui/internal/theme"
)

const maxTabs = 9 // each has a digit

// tab is a pair of panes.
type tab struct {
	panes [2]*pane.Pane
	focus int

	// start is set until the tab is first shown, so that a restored one lists
	// nothing and asks for no password before then.
	start *places.Tab
}

func (s *Screen) newTab(start places.Tab) *tab {
	return &tab{panes: [2]*pane.Pane{pane.New(s.env, false), pane.New(s.env, false)}, focus: start.Focus, start: &start}
}

func (t *tab) state() places.Tab {
	if t.start != nil {
		return *t.start
	}
	state := places.Tab{Focus: t.focus}
	for i, p := range t.panes {
		state.Dirs[i], state.Views[i] = p.Dir(), p.Arrangement()
	}
	return state
}

func (t *tab) leave() {
	if t.start == nil {
		t.panes[0].Leave()
		t.panes[1].Leave()
	}
}

func (s *Screen) load(session places.Session) {
	s.tabs = nil
	for _, start := range session.Tabs {
		s.tabs = append(s.tabs, s.newTab(start))
	}
	s.tab = s.tabs[session.Front]
}

// Session returns the tabs as they are now.
func (s *Screen) Session() places.Session {
	session := places.Session{Front: s.front()}
	for _, t := range s.tabs {
		session.Tabs = append(session.Tabs, t.state())
	}
	return session
}

// Restore puts a session's tabs in the place of those that are open. The panes
// in front keep their history.
func (s *Screen) Restore(session places.Session) tea.Cmd {
	for _, t := range s.tabs {
		t.leave()
	}
	front := s.panes
	s.load(session)
	s.panes = front
	return s.turnTo(s.tab)
}

// LastLocal returns the folder on the disk that the user is in, or was in last.
// It is the zero Location if there has been none.
func (s *Screen) LastLocal() client.Location {
	dirs := s.state().Dirs
	for _, dir := range []client.Location{dirs[s.focus], dirs[1-s.focus]} {
		if dir.IsLocal() {
			return dir
		}
	}
	return s.lastLocal
}

// Apply shows changes that no job made, in every tab.
func (s *Screen) Apply(changes ...transfer.Change) tea.Cmd {
	return s.everyPane(func(p *pane.Pane) tea.Cmd { return p.Apply(changes) })
}

func (s *Screen) everyPane(do func(*pane.Pane) tea.Cmd) tea.Cmd {
	var cmds []tea.Cmd
	for _, t := range s.tabs {
		if t.start == nil {
			cmds = append(cmds, do(t.panes[0]), do(t.panes[1]))
		}
	}
	return tea.Batch(cmds...)
}

func (s *Screen) front() int { return slices.Index(s.tabs, s.tab) }

func (s *Screen) turnTo(t *tab) tea.Cmd {
	s.tab, s.pointer = t, pointer{}
	s.Resize(s.Width, s.room)
	start := t.start
	if t.start = nil; start == nil {
		return nil
	}
	return tea.Batch(t.panes[0].Resume(start.Dirs[0], start.Views[0]), t.panes[1].Resume(start.Dirs[1], start.Views[1]))
}

var tabKeys = map[keymap.Action]func(*Screen, component.Key) tea.Cmd{
	keymap.NewTab:      (*Screen).openTab,
	keymap.CloseTab:    (*Screen).closeTab,
	keymap.NextTab:     func(s *Screen, _ component.Key) tea.Cmd { return s.turnBy(1) },
	keymap.PreviousTab: func(s *Screen, _ component.Key) tea.Cmd { return s.turnBy(-1) },
	keymap.PickTab:     (*Screen).pickTab,
}

func (s *Screen) openTab(component.Key) tea.Cmd {
	if len(s.tabs) >= maxTabs {
		return s.env.Say(fmt.Sprintf("There can be %d tabs; %s closes one", maxTabs, s.env.Keys.Key(keymap.CloseTab)))
	}
	t := s.newTab(s.state())
	s.tabs = append(s.tabs, t)
	return s.turnTo(t)
}

func (s *Screen) closeTab(component.Key) tea.Cmd {
	if len(s.tabs) == 1 {
		return s.env.Say("This is the only tab; " + s.env.Keys.Key(keymap.Quit) + " quits")
	}
	at := s.front()
	s.leave()
	s.tabs = slices.Delete(s.tabs, at, at+1)
	return s.turnTo(s.tabs[min(at, len(s.tabs)-1)])
}

func (s *Screen) turnBy(step int) tea.Cmd {
	if len(s.tabs) == 1 {
		return s.env.Say("This is the only tab; " + s.env.Keys.Key(keymap.NewTab) + " opens another")
	}
	return s.turnTo(s.tabs[(s.front()+step+len(s.tabs))%len(s.tabs)])
}

func (s *Screen) pickTab(key component.Key) tea.Cmd {
	at := s.env.Keys.Position(keymap.PickTab, key.String())
	if digit := key.String(); len(digit) == 1 && digit >= "1" && digit <= "9" { // the user may have taken an earlier digit
		at = int(digit[0] - '1')
	}
	if at >= len(s.tabs) {
		return s.env.Say(fmt.Sprintf("There is no tab %d; %s opens a new one", at+1, s.env.Keys.Key(keymap.NewTab)))
	} else if at >= 0 {
		return s.turnTo(s.tabs[at])
	}
	var items []dialog.Item // the palette gives no number
	for i, t := range s.tabs {
		dirs := t.state().Dirs
		label := fmt.Sprintf("%d %s │ %s", i+1, theme.Place(dirs[0]), theme.Place(dirs[1]))
		items = append(items, dialog.Item{Label: label, Do: func() tea.Cmd { return s.turnTo(t) }})
	}
	return s.env.Open(dialog.NewMenu(s.env, "Tabs", items))
}

func (s *Screen) barHeight() int {
	if len(s.tabs) > 1 && s.room >= 5 {
		return 1
	}
	return 0
}

// labels names each tab by the folder that has its focus.
func (s *Screen) labels() (labels []string) {
	const widest = 24
	width := min((s.Width-1)/len(s.tabs), widest)
	for i, t := range s.tabs {
		dir := t.state().Dirs[t.focus]
		name := theme.Place(dir)
		if !dir.IsRoot() && name != "~" {
			name = safetext.Line(dir.Name())
			if remote := dir.Outermost().Remote; client.ValidRemoteName(remote) {
				name = remote + ":" + name
			}
		}
		labels = append(labels, " "+theme.Cut(fmt.Sprint(i+1, " ", name), max(width-2, 1))+" ")
	}
	return labels
}

func (s *Screen) drawBar() string {
	labels := s.labels()
	for i, label := range labels {
		style := s.env.Theme.Faint
		if s.tabs[i] == s.tab {
			style = s.env.Theme.Strong.Reverse(true)
		}
		labels[i] = style.Render(label)
	}
	return theme.Fit(" "+strings.Join(labels, ""), s.Width)
}

func (s *Screen) clickBar(msg tea.MouseMsg) tea.Cmd {
	end := 1
	for i, label := range s.labels() {
		if end += theme.Width(label); msg.X < end && component.Clicked(msg) {
			return s.turnTo(s.tabs[i])
		}
	}
	return nil
}
