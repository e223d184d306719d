package graphics

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"hash/crc32"
	"image"
	"image/draw"
	"image/png"
	"slices"
	"strings"

	"github.com/charmbracelet/x/ansi"
	"github.com/charmbracelet/x/ansi/sixel"
)

// Image is a picture that is ready for the terminal.
type Image struct {
	columns, rows int
	sequence      string // draws it at the cursor
	sum           uint32
}

const (
	largestSixel = 1000 // xterm cuts off the rest
	largestKitty = 2000
	kittyChunk   = 4096
	kittyID      = "i=4271,q=2" // one image at a time, and no replies
	kittyDelete  = "\x1b_Ga=d,d=I," + kittyID + "\x1b\\"
)

func (d Display) cellSize() image.Point {
	for _, cell := range []image.Point{windowCell(), d.cell} {
		if min(cell.X, cell.Y) >= 2 && max(cell.X, cell.Y) <= 200 {
			return cell
		}
	}
	return image.Pt(10, 20) // of the terminal that sixels were made for
}

// Encode prepares the picture that scaled gives for a box of pixels, to take at
// most so many cells. It belongs in a command.
func (d Display) Encode(columns, rows int, scaled func(box image.Point) *image.RGBA) (_ *Image, err error) {
	cell, largest, encode := d.cellSize(), largestKitty, asKitty
	box := image.Pt(columns*cell.X, rows*cell.Y)
	if d.protocol == Sixel {
		largest, encode, box.Y = largestSixel, asSixel, max(box.Y/6*6, 1)
	}
	picture := scaled(image.Pt(min(box.X, largest), min(box.Y, largest)))
	img := &Image{columns: (picture.Rect.Dx() + cell.X - 1) / cell.X, rows: (picture.Rect.Dy() + cell.Y - 1) / cell.Y}
	if img.sequence, err = encode(picture, img, cell); err != nil {
		return nil, err
	}
	img.sum = crc32.ChecksumIEEE([]byte(img.sequence))
	return img, nil
}

func asSixel(picture *image.RGBA, _ *Image, _ image.Point) (string, error) {
	// The encoder's time grows with the number of colours, and it keeps only 256.
	for i, level := range picture.Pix {
		picture.Pix[i] = level&0xf8 | level>>5
	}
	var payload bytes.Buffer
	err := new(sixel.Encoder).Encode(&payload, picture)
	return ansi.SixelGraphics(0, 1, 0, payload.Bytes()), err
}

func asKitty(picture *image.RGBA, img *Image, cell image.Point) (string, error) {
	// The terminal stretches it to whole cells, so it gets a clear margin.
	padded := image.NewRGBA(image.Rect(0, 0, img.columns*cell.X, img.rows*cell.Y))
	draw.Draw(padded, picture.Rect, picture, image.Point{}, draw.Src)
	var file bytes.Buffer
	if err := (&png.Encoder{CompressionLevel: png.BestSpeed}).Encode(&file, padded); err != nil {
		return "", err
	}
	var sequence strings.Builder
	chunks := slices.Collect(slices.Chunk(base64.StdEncoding.AppendEncode(nil, file.Bytes()), kittyChunk))
	options := fmt.Sprintf("a=T,f=100,C=1,c=%d,r=%d,%s", img.columns, img.rows, kittyID)
	for i, chunk := range chunks {
		sequence.WriteString(ansi.KittyGraphics(chunk, options, fmt.Sprint("m=", min(len(chunks)-1-i, 1))))
		options = "q=2"
	}
	return sequence.String(), nil
}
