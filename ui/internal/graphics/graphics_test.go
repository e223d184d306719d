package graphics

import (
	"bytes"
	"encoding/base64"
	"image"
	"image/png"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/charmbracelet/x/ansi"
	"github.com/charmbracelet/x/ansi/sixel"
)

func TestWhichProtocol(t *testing.T) {
	t.Setenv("TMUX", "")
	t.Setenv("STY", "")
	for _, c := range []struct {
		name, answer string
		choice, want Protocol
		asks         bool
	}{
		{"xterm-kitty", "", "", Kitty, false},
		{"xterm-kitty", "", Blocks, Blocks, false},
		{"tmux-256color", "\x1b[?1;2;4c", Auto, Blocks, false},
		{"tmux-256color", "", Sixel, Sixel, false},
		{"foot", "\x1b[?62;4;22c", "", Sixel, true},
		{"xterm", "\x1b[?4;6;42c", "", Auto, true},
	} {
		t.Setenv("TERM", c.name)
		terminal := New(c.choice)
		_, ask := terminal.Display()
		terminal.Hear([]byte(c.answer))
		if got, again := terminal.Display(); got.protocol != c.want || (ask != nil) != c.asks || again != nil {
			t.Errorf("%+v gives %v, and asks: %t", c, got.protocol, ask != nil)
		}
	}
}

// sample is 60 by 40 pixels: red on the left, and noise on the right.
func sample(t *testing.T, protocol Protocol) *Image {
	img, err := Display{protocol: protocol}.Encode(20, 10, func(image.Point) *image.RGBA {
		picture := image.NewRGBA(image.Rect(0, 0, 60, 40))
		_, _ = rand.NewChaCha8([32]byte{}).Read(picture.Pix)
		for i := 0; i < len(picture.Pix); i += 4 {
			if picture.Pix[i+3] = 255; i/4%60 < 10 {
				copy(picture.Pix[i:], []byte{255, 0, 0})
			}
		}
		return picture
	})
	if err != nil {
		t.Fatal(err)
	}
	return img
}

func TestTheSequencesHoldThePicture(t *testing.T) {
	var payload string
	chunks := regexp.MustCompile("m=([01]);([^\x1b]+)").FindAllStringSubmatch(sample(t, Kitty).sequence, -1)
	for i, chunk := range chunks {
		if payload += chunk[2]; len(chunks) < 2 || len(chunk[2]) > 4096 || (chunk[1] == "0") != (i == len(chunks)-1) {
			t.Errorf("chunk %d of %d has m=%s and %d bytes", i, len(chunks), chunk[1], len(chunk[2]))
		}
	}
	file, _ := base64.StdEncoding.DecodeString(payload)
	kitty, err := png.Decode(bytes.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	_, payload, _ = strings.Cut(strings.TrimSuffix(sample(t, Sixel).sequence, "\x1b\\"), "q")
	sixels, err := new(sixel.Decoder).Decode(strings.NewReader(payload))
	if err != nil {
		t.Fatal(err)
	}
	for _, got := range []image.Image{kitty, sixels} {
		if r, g, _, _ := got.At(5, 35).RGBA(); got.Bounds().Size() != image.Pt(60, 40) || r < 0xe000 || g > 0x2000 {
			t.Errorf("a picture of %v has %v where it was red", got.Bounds(), got.At(5, 35))
		}
	}
}

func TestAnImageIsDrawnAgainOrTakenAway(t *testing.T) {
	for _, protocol := range []Protocol{Kitty, Sixel} {
		terminal, img := New(protocol), sample(t, protocol)
		hole := terminal.Reserve(img, 10, 4)
		draw := func(first, second string) []string {
			return strings.Split(terminal.Draw("top\n"+first+"\n"+second+"\nkeys"), "\n")
		}
		shown, changed, covered := draw("é"+hole[1], "é"+hole[2]), draw("é"+hole[1], "x"+hole[2]), draw("é"+hole[1], "error")
		if !strings.Contains(shown[3], "\x1b[2;4H"+img.sequence) || ansi.StringWidth(shown[3]) != len("keys") {
			t.Errorf("%s: the last line is %.80q", protocol, shown[3])
		}
		if (shown[3] != changed[3]) != (protocol == Sixel) {
			t.Errorf("%s: only sixels are to be sent again after text beside them", protocol)
		}
		if covered[1] == shown[1] || covered[3] != map[Protocol]string{Kitty: kittyDelete}[protocol]+"keys" {
			t.Errorf("%s: once it is covered, the frame is %.80q", protocol, covered)
		}
	}
}
