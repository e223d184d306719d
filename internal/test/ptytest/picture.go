package ptytest

import (
	"bytes"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"os"
	"path/filepath"

	uv "github.com/charmbracelet/ultraviolet"
	"github.com/charmbracelet/x/ansi"
	"golang.org/x/image/font"
	"golang.org/x/image/font/opentype"
	"golang.org/x/image/math/fixed"
)

// fontDir is where Debian's fonts-dejavu-core puts its fonts.
const fontDir = "/usr/share/fonts/truetype/dejavu"

const (
	fontSize, baseline    = 20, 19
	cellWidth, cellHeight = 12, 24
	padding               = 16
)

var (
	paper, ink  = rgb(0x1b1e24), rgb(0xd5d9e0)
	basicColors = [8]uint32{0x1b1e24, 0xec7279, 0x98c379, 0xe5c07b, 0x61afef, 0xc678dd, 0x5cc2cf, 0xd5d9e0}
)

func rgb(v uint32) color.Color { return color.RGBA{uint8(v >> 16), uint8(v >> 8), uint8(v), 0xff} }

func shade(c, otherwise color.Color) color.Color {
	if basic, ok := c.(ansi.BasicColor); ok {
		return rgb(basicColors[basic%8])
	} else if c == nil {
		return otherwise
	}
	return c
}

type cell struct {
	text                 string
	width                int
	ink, paper           color.Color
	bold, faint, reverse bool
}

func (tm *Terminal) eachCell(visit func(Point, cell)) (size Point) {
	tm.mu.Lock()
	defer tm.mu.Unlock()
	size = Point{tm.screen.Width(), tm.screen.Height()}
	for y := range size.Y {
		for x := range size.X {
			if c := tm.screen.CellAt(x, y); c != nil && c.Width > 0 {
				visit(Point{x, y}, cell{
					c.Content, c.Width, shade(c.Style.Fg, ink), shade(c.Style.Bg, paper),
					c.Style.Attrs&uv.AttrBold != 0, c.Style.Attrs&uv.AttrFaint != 0, c.Style.Attrs&uv.AttrReverse != 0,
				})
			}
		}
	}
	return size
}

func (tm *Terminal) face(name string) font.Face {
	data, err := os.ReadFile(filepath.Join(fontDir, name))
	tm.check(err)
	parsed, err := opentype.Parse(data)
	tm.check(err)
	face, err := opentype.NewFace(parsed, &opentype.FaceOptions{Size: fontSize, DPI: 72})
	tm.check(err)
	return face
}

// SavePicture draws the window into a PNG file. It needs the DejaVu fonts.
func (tm *Terminal) SavePicture(path string) {
	tm.t.Helper()
	faces := map[bool]font.Face{false: tm.face("DejaVuSansMono.ttf"), true: tm.face("DejaVuSansMono-Bold.ttf")}
	cells := map[Point]cell{}
	size := tm.eachCell(func(at Point, c cell) { cells[at] = c })
	picture := image.NewRGBA(image.Rect(0, 0, size.X*cellWidth+2*padding, size.Y*cellHeight+2*padding))
	draw.Draw(picture, picture.Bounds(), image.NewUniform(paper), image.Point{}, draw.Src)
	for at, c := range cells {
		box := image.Rect(0, 0, c.width*cellWidth, cellHeight).Add(image.Pt(padding+at.X*cellWidth, padding+at.Y*cellHeight))
		if c.reverse {
			c.ink, c.paper = c.paper, c.ink
		}
		if c.faint {
			r, g, b, _ := c.ink.RGBA()
			c.ink = color.NRGBA64{uint16(r), uint16(g), uint16(b), 0x9000}
		}
		draw.Draw(picture, box, image.NewUniform(c.paper), image.Point{}, draw.Src)
		pen := font.Drawer{Dst: picture.SubImage(box).(draw.Image), Src: image.NewUniform(c.ink), Face: faces[c.bold], Dot: fixed.P(box.Min.X, box.Min.Y+baseline)}
		pen.DrawString(c.text)
	}
	var encoded bytes.Buffer
	tm.check(png.Encode(&encoded, picture))
	tm.check(os.WriteFile(path, encoded.Bytes(), 0o644))
}
