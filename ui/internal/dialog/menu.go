package dialog

import (
	"fmt"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/keymap"
	"ferry/ui/internal/component"
	"ferry/ui/internal/field"
	"ferry/ui/internal/match"
	"ferry/ui/internal/theme"
)

// Item is one line of a [Menu].
type Item struct {
	Name  string // a further name to find it by
	Label string
	Note  string // shown on the right
	Do    func() tea.Cmd
}

// Menu is a list that narrows as the user types.
type Menu struct {
	box
	Verb string // what choosing does

	title        string
	items, shown []Item
	query        *field.Field
	cursor       component.Cursor
}

const (
	menuRows   = 12 // or more, in a tall window
	menuHeader = 3  // the border, the query and a blank line
)

// NewMenu returns a menu.
func NewMenu(env *component.Env, title string, items []Item) *Menu {
	m := &Menu{box: box{env: env}, Verb: "choose", title: title, items: items, shown: items, query: field.New("")}
	m.query.Placeholder = "type to narrow the list"
	return m
}

// Fill replaces the items, for a menu that was opened before they were known.
func (m *Menu) Fill(items []Item) {
	m.items = items
	m.narrow()
}

// Resize implements [component.Component].
func (m *Menu) Resize(width, height int) {
	m.box.Resize(width, height)
	m.cursor.Fit(len(m.shown), min(max(menuRows, height-16), len(m.items), height-menuHeader-1))
}

var menuKeys = map[tea.KeyType]keymap.Action{
	tea.KeyUp: keymap.Up, tea.KeyCtrlP: keymap.Up, tea.KeyDown: keymap.Down, tea.KeyCtrlN: keymap.Down,
	tea.KeyPgUp: keymap.PageUp, tea.KeyPgDown: keymap.PageDown,
}

// Update implements [component.Component].
func (m *Menu) Update(msg tea.Msg) tea.Cmd {
	key, _ := msg.(component.Key)
	mouse, _ := msg.(tea.MouseMsg)
	outside := mouse.X < 0 || mouse.X >= usualWidth || mouse.Y < 0 || mouse.Y > m.cursor.Height+menuHeader
	switch {
	case key.Type == tea.KeyEsc, outside && component.Clicked(mouse):
		m.Close()
	case key.Type == tea.KeyEnter && len(m.shown) > 0, m.cursor.Click(mouse, menuHeader, 1):
		m.Close()
		return m.shown[m.cursor.At].Do()
	case m.cursor.Update(mouse), m.cursor.Update(component.Key{Action: menuKeys[key.Type]}):
	case m.query.Update(msg):
		m.narrow()
	}
	return nil
}

// narrow keeps the items that match, the closest first.
func (m *Menu) narrow() {
	query := strings.ToLower(m.query.Value())
	distance := func(item Item) int {
		name, label := strings.ToLower(item.Name), strings.ToLower(item.Label)
		return slices.Index([]bool{
			name == query,
			strings.HasPrefix(name, query) || strings.HasPrefix(label, query),
			strings.Contains(name+" "+label, query),
			match.Fuzzy(query, label),
		}, true)
	}
	m.shown = slices.DeleteFunc(slices.Clone(m.items), func(item Item) bool { return distance(item) < 0 })
	slices.SortStableFunc(m.shown, func(a, b Item) int { return distance(a) - distance(b) })
	m.cursor.At = 0
	m.Resize(m.Width, m.Height)
}

// View implements [component.Component].
func (m *Menu) View() string {
	t, width := m.env.Theme, min(usualWidth, m.Width)
	lines := []string{t.Accent.Render(" › ") + m.query.View(t, width-6, true), ""}
	for i := m.cursor.Top; i < m.cursor.End(); i++ {
		item := m.shown[i]
		label := " " + theme.CutMiddle(item.Label, width-5-theme.Width(item.Note))
		if i == m.cursor.At {
			lines = append(lines, t.Cursor.Render(theme.Spread(label, item.Note+" ", width-2)))
		} else {
			lines = append(lines, theme.Spread(label, t.Accent.Render(item.Note)+" ", width-2))
		}
	}
	if len(m.shown) == 0 {
		lines = append(lines, t.Faint.Render(" Nothing matches."))
	}
	footer := t.Hints("Enter", m.Verb, "Esc", "cancel")
	if len(m.shown) > m.cursor.Height {
		footer += t.Faint.Render(fmt.Sprintf("  %d–%d of %d", m.cursor.Top+1, m.cursor.End(), len(m.shown)))
	}
	return t.Box(theme.Frame{
		Title: m.title, Footer: footer,
		Width: width, Height: m.cursor.Height + menuHeader + 1, Focused: true,
	}, lines)
}
