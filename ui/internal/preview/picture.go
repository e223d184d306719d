package preview

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"image/color"
	_ "image/gif" // each format registers itself
	_ "image/jpeg"
	_ "image/png"
	"io"
	"strings"

	"github.com/muesli/termenv"
	_ "golang.org/x/image/bmp" // as above
	_ "golang.org/x/image/webp"

	"ferry/internal/wording"
	"ferry/ui/internal/theme"
)

const (
	maxPixels     = 36_000_000 // an 8K frame fits
	thumbnailSide = 480
	maxZoom       = 4
	headerLimit   = 4 << 20 // what may come before an image says its size
)

// stream is a reader as an [io.Reader].
type stream struct {
	reader
	at int64
}

func (s *stream) Read(p []byte) (int, error) {
	n := copy(p, s.read(s.at, s.at+int64(len(p))))
	if s.at += int64(n); n == 0 && s.err == nil {
		return 0, io.EOF
	}
	return n, s.err
}

// openPicture reports whether the document is an image. If it cannot be shown,
// the notice says why.
func (d *document) openPicture(ctx context.Context, maxBytes int64) bool {
	header := &stream{reader: reader{file: d.file, ctx: ctx}}
	config, format, err := image.DecodeConfig(io.LimitReader(header, headerLimit))
	if err != nil || config.Width <= 0 || config.Height <= 0 {
		return false
	}
	d.about += fmt.Sprintf(" · %s %d×%d", strings.ToUpper(format), config.Width, config.Height)
	switch {
	case config.Width > maxPixels/config.Height:
		d.notice = fmt.Sprintf("This image is too large to decode safely: it has more than %d megapixels.", maxPixels/1_000_000)
	case d.file.size > maxBytes:
		d.notice = fmt.Sprintf("This image is too large to decode here: the limit is %s.", wording.Size(maxBytes))
	default:
		picture, err := d.decodePicture(ctx)
		if err != nil {
			d.notice = "This image cannot be decoded: " + theme.Problem(err)
			break
		}
		d.full = fullPicture{picture, orientation(header.read(0, blockSize))}
		d.picture = d.full.within(image.Pt(thumbnailSide, thumbnailSide), 1)
	}
	return true
}

func (d *document) decodePicture(ctx context.Context) (picture image.Image, err error) {
	defer func() {
		if recover() != nil {
			err = errors.New("it is damaged") // a hostile file must not end the program
		}
	}()
	body, err := d.file.open(ctx, 0, d.file.size)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	// The header is judged again, as the file may have changed since.
	var header bytes.Buffer
	config, _, err := image.DecodeConfig(io.TeeReader(io.LimitReader(body, headerLimit), &header))
	if err != nil || config.Height <= 0 || config.Width > maxPixels/config.Height {
		return nil, errors.Join(errors.New("it has changed"), err)
	}
	picture, _, err = image.Decode(io.MultiReader(&header, body))
	if err == nil && picture.Bounds().Empty() {
		err = errors.New("it has no pixels")
	}
	return picture, err
}

// fit scales size to fill a box, by at most zoom.
func fit(size image.Point, boxWidth, boxHeight int, zoom float64) (width, height int) {
	scale := min(float64(boxWidth)/float64(size.X), float64(boxHeight)/float64(size.Y), zoom)
	return max(int(float64(size.X)*scale+0.001), 1), max(int(float64(size.Y)*scale+0.001), 1)
}

// shrink averages a few samples for each pixel, over mid grey where the
// picture is transparent.
func shrink(from image.Image, width, height int) *image.RGBA {
	bounds, to := from.Bounds(), image.NewRGBA(image.Rect(0, 0, width, height))
	samples := min(bounds.Dx()/width+1, 3)
	for y := range height {
		for x := range width {
			var sum [3]uint32
			for i := range samples * samples {
				r, g, b, a := from.At(
					bounds.Min.X+(x*samples+i%samples)*bounds.Dx()/(width*samples),
					bounds.Min.Y+(y*samples+i/samples)*bounds.Dy()/(height*samples)).RGBA()
				grey := (0xffff - a) / 2
				sum = [3]uint32{sum[0] + r + grey, sum[1] + g + grey, sum[2] + b + grey}
			}
			n := uint32(samples*samples) << 8
			to.SetRGBA(x, y, color.RGBA{uint8(sum[0] / n), uint8(sum[1] / n), uint8(sum[2] / n), 0xff})
		}
	}
	return to
}

// orientation returns the Exif tag with which cameras say which way is up, or 0.
func orientation(head []byte) uint16 {
	_, tiff, _ := bytes.Cut(head, []byte("Exif\x00\x00"))
	if len(tiff) < 8 {
		return 0
	}
	var order binary.ByteOrder = binary.BigEndian
	if tiff[0] == 'I' {
		order = binary.LittleEndian
	}
	tags := tiff[min(int64(order.Uint32(tiff[4:])), int64(len(tiff)-2)):]
	for count, tags := order.Uint16(tags), tags[2:]; count > 0 && len(tags) >= 12; count, tags = count-1, tags[12:] {
		if order.Uint16(tags) == 0x0112 {
			return order.Uint16(tags[8:])
		}
	}
	return 0
}

func upright(from *image.RGBA, orientation uint16) *image.RGBA {
	if orientation < 2 || orientation > 8 {
		return from
	}
	size, turned := from.Rect.Size(), orientation > 4
	if turned {
		size.X, size.Y = size.Y, size.X
	}
	to := image.NewRGBA(image.Rectangle{Max: size})
	for y := range size.Y {
		for x := range size.X {
			fromX, fromY := x, y
			if orientation%4 >= 2 {
				fromX = size.X - 1 - x
			}
			if orientation%4 == 3 || orientation%4 == 0 {
				fromY = size.Y - 1 - y
			}
			if turned {
				fromX, fromY = fromY, fromX
			}
			to.SetRGBA(x, y, from.RGBAAt(fromX, fromY))
		}
	}
	return to
}

// drawPicture gives each cell two pixels, one above the other.
func drawPicture(t *theme.Theme, picture *image.RGBA, columns, rows int) []string {
	width, height := fit(picture.Rect.Size(), max(columns, 1), 2*max(rows, 1), maxZoom)
	small := shrink(picture, width, height)
	lines := make([]string, max((rows-(height+1)/2)/2, 0))
	for y := 0; y < height; y += 2 {
		var line strings.Builder
		for x := range width {
			line.WriteString(cell(t, small.RGBAAt(x, y), small.RGBAAt(x, min(y+1, height-1))))
		}
		if t.Profile != termenv.Ascii {
			line.WriteString(termenv.CSI + "m")
		}
		lines = append(lines, theme.Blank((columns-width)/2)+line.String())
	}
	return lines
}

// nearest256 picks from the terminal's colour cube and grey ramp. termenv's own
// choice turns some pinks black.
func nearest256(c color.RGBA) termenv.ANSI256Color {
	levels := [6]int{0, 95, 135, 175, 215, 255}
	step := min(max((int(c.R)+int(c.G)+int(c.B))/3-3, 0)/10, 23)
	grey, index, cubeError, greyError := 8+10*step, 0, 0, 0
	for _, v := range [3]int{int(c.R), int(c.G), int(c.B)} {
		level := max((v-35)/40, min(v/48, 1))
		index = 6*index + level
		cubeError += (v - levels[level]) * (v - levels[level])
		greyError += (v - grey) * (v - grey)
	}
	if greyError < cubeError {
		return termenv.ANSI256Color(232 + step)
	}
	return termenv.ANSI256Color(16 + index)
}

func cell(t *theme.Theme, upper, lower color.RGBA) string {
	sequence := func(c color.RGBA, background bool) string {
		if t.Profile == termenv.TrueColor {
			return t.Profile.FromColor(c).Sequence(background)
		}
		return t.Profile.Convert(nearest256(c)).Sequence(background)
	}
	switch {
	case t.Profile == termenv.Ascii:
		const shades = " .:-=+*#%@"
		light := int(color.GrayModel.Convert(upper).(color.Gray).Y) + int(color.GrayModel.Convert(lower).(color.Gray).Y)
		if t.Name == "light" {
			light = 511 - light
		}
		return string(shades[light*len(shades)/512])
	case t.ASCII:
		return termenv.CSI + sequence(upper, true) + "m "
	}
	return termenv.CSI + sequence(upper, false) + ";" + sequence(lower, true) + "m▀"
}
