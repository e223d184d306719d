package preview

import (
	"image"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/ui/internal/component"
	"ferry/ui/internal/graphics"
)

// fullPicture is an image as it was decoded.
type fullPicture struct {
	image.Image
	orientation uint16
}

// within returns the picture upright, and scaled to a box.
func (f fullPicture) within(box image.Point, zoom float64) *image.RGBA {
	if f.orientation > 4 && f.orientation <= 8 {
		box.X, box.Y = box.Y, box.X
	}
	width, height := fit(f.Bounds().Size(), box.X, box.Y, zoom)
	return upright(shrink(f.Image, width, height), f.orientation)
}

// sharpPicture is the picture in the terminal's own pixels. Blocks stand in until there is one.
type sharpPicture struct {
	room    [2]int
	display graphics.Display
	image   *graphics.Image
	busy    bool
}

// sharpen makes the picture anew whenever the room changes, or what is known of the terminal.
func (m *Model) sharpen() tea.Cmd {
	if m.doc.picture == nil || m.sharp.busy {
		return nil
	}
	display, ask := m.env.Graphics.Display()
	if !display.Sharp() || m.sharp.room == m.room() && m.sharp.display == display {
		return ask
	}
	m.sharp = sharpPicture{room: m.room(), display: display, busy: true}
	ctx, full, room := m.ctx, m.doc.full, m.room()
	return component.Do(func() (*graphics.Image, error) {
		return display.Encode(room[0], room[1], func(box image.Point) *image.RGBA { return full.within(box, maxZoom) })
	}, func(sharp *graphics.Image, _ error) tea.Cmd {
		if ctx.Err() != nil {
			return nil
		}
		m.sharp.image, m.sharp.busy = sharp, false
		return m.sharpen()
	})
}
