package component

import (
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/keymap"
)

// Cursor is a position in a list, and the part of the list that is in view.
type Cursor struct {
	At, Top     int
	Len, Height int
}

// Fit keeps the cursor inside a list of that length, and in view.
func (c *Cursor) Fit(length, height int) {
	c.Len, c.Height = length, max(height, 1)
	c.MoveTo(c.At)
}

// MoveTo puts the cursor on a row, scrolling as little as possible.
func (c *Cursor) MoveTo(row int) {
	c.At = max(min(row, c.Len-1), 0)
	c.Top = max(min(c.Top, c.At, c.Len-c.Height), c.At-c.Height+1, 0)
}

// Scroll moves the view. The cursor moves only to stay in it, or when the
// view can go no further.
func (c *Cursor) Scroll(rows int) {
	top := max(min(c.Top+rows, c.Len-c.Height), 0)
	if top == c.Top {
		c.MoveTo(c.At + rows)
		return
	}
	c.Top = top
	c.MoveTo(min(max(c.At, top), top+c.Height-1))
}

// End returns the row after the last one in view.
func (c *Cursor) End() int { return min(c.Top+c.Height, c.Len) }

// Update follows a movement key or the wheel, and reports whether msg was one.
func (c *Cursor) Update(msg tea.Msg) bool {
	rows := Movement(msg, c.Height, c.Len)
	if _, wheel := msg.(tea.MouseMsg); wheel && rows != 0 {
		c.Scroll(rows)
	} else {
		c.MoveTo(c.At + rows)
	}
	return rows != 0
}

const wheelRows = 3

// Movement returns the rows that msg moves by in a list with that page size and length.
func Movement(msg tea.Msg, page, length int) int {
	switch msg := msg.(type) {
	case tea.MouseMsg:
		return map[tea.MouseButton]int{tea.MouseButtonWheelUp: -wheelRows, tea.MouseButtonWheelDown: wheelRows}[msg.Button]
	case Key:
		return map[keymap.Action]int{
			keymap.Up: -1, keymap.Down: 1, keymap.PageUp: -page, keymap.PageDown: page, keymap.Top: -length - 1, keymap.Bottom: length + 1,
			keymap.HalfUp: -(page + 1) / 2, keymap.HalfDown: (page + 1) / 2,
		}[msg.Action]
	}
	return 0
}

// DoubleClick is the most time between the two presses of one.
const DoubleClick = 400 * time.Millisecond

// Clicked reports whether msg is a press of the left button.
func Clicked(msg tea.MouseMsg) bool {
	return msg.Action == tea.MouseActionPress && msg.Button == tea.MouseButtonLeft
}

// Click moves to the row that msg clicks, if any, in a list that starts at the line top.
func (c *Cursor) Click(msg tea.Msg, top, rowHeight int) bool {
	mouse, _ := msg.(tea.MouseMsg)
	row := c.Top + (mouse.Y-top)/rowHeight
	hit := Clicked(mouse) && row >= c.Top && row < c.End()
	if hit {
		c.MoveTo(row)
	}
	return hit
}
