package preview

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"image/color"
	"image/gif"
	"image/png"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"
	"github.com/muesli/termenv"
	"pgregory.net/rapid"

	"ferry/client"
	"ferry/client/local"
	"ferry/keymap"
	"ferry/ui/internal/component"
	"ferry/ui/internal/componenttest"
)

// disk counts what is read, and can make every file seem huge.
type disk struct {
	*local.Store
	read    int64
	padding int64 // zeros before the file's content
}

func (d *disk) Stat(ctx context.Context, path string) (client.Entry, error) {
	entry, err := d.Store.Stat(ctx, path)
	entry.Size += d.padding
	return entry, err
}

func (d *disk) Open(ctx context.Context, path string, offset, length int64) (io.ReadCloser, error) {
	d.read += length
	zeros := min(max(d.padding-offset, 0), length)
	body, err := d.Store.Open(ctx, path, max(offset-d.padding, 0), length-zeros)
	return struct {
		io.Reader
		io.Closer
	}{io.MultiReader(bytes.NewReader(make([]byte, zeros)), body), body}, err
}

type resolver struct{ store client.Store }

func (r resolver) Store(string) (client.Store, error) { return r.store, nil }

func write(t *testing.T, name, content string) client.Location {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return client.LocalPath(path)
}

func view(t *testing.T, store client.Store, loc client.Location) *componenttest.Driver {
	d := componenttest.New(t)
	d.Env.Stores = resolver{store}
	d.Run(d.Env.Open(New(d.Env, loc)))
	return d
}

func utf16LE(text string) string { return string(charsetOf("\xff\xfe").encode(text)[0]) }

func charsetOf(head string) charset {
	c, _ := detect([]byte(head))
	return c
}

func TestContent(t *testing.T) {
	for content, want := range map[string][]string{
		"\ufeffcafé\r\n\tb\r\n":              {"│ café ", "│     b ", "UTF-8, CRLF"},
		"un caf\xe9":                         {"un café", "Latin-1"},
		utf16LE("\ufeffਊ日本\r\nb"):            {"│ ਊ日本 ", "│ b ", "UTF-16LE, CRLF"},
		"\x00a\x00\n\x00b":                   {"│ a ", "│ b ", "UTF-16BE"},
		"one\rtwo\r":                         {"│ one ", "│ two "},
		"a\x1b]0;title\ab\u202e":             {"a␛]0;title␇b\ufffd"},
		"\x00\x00\x01ELF":                    {"000000  00 00 01 45 4c 46", "...ELF"},
		"GIF89a\xff\xff\xff\xff\x00\x00\x00": {"too large to decode safely", "65535×65535"},
		"GIF89a\x02\x00\x02\x00\x00\x00\x00": {"cannot be decoded"},
		"":                                   {"This file is empty."},
	} {
		d := view(t, local.New(), write(t, "f", content))
		d.Sees(want...)
		d.FitsAnySize()
	}
}

func TestFolderAndFailure(t *testing.T) {
	loc := write(t, "a.txt", "abc")
	if err := os.Mkdir(loc.Parent().Join("z").OSPath(), 0o700); err != nil {
		t.Fatal(err)
	}
	view(t, local.New(), loc.Parent()).Sees("z/", "a.txt", "2 items")
	view(t, local.New(), loc.Parent().Join("absent")).Sees("cannot be shown", "such file")
}

func numbered(lines int) string {
	var b strings.Builder
	for i := range lines {
		fmt.Fprintf(&b, "line %d.\n", i+1)
	}
	return b.String()
}

func TestScrollAndSearch(t *testing.T) {
	text := "Ölfass\n" + numbered(60_000) + strings.Repeat("x", 300) + "ölFASS\n" + numbered(50)
	for _, content := range []string{text, utf16LE("\ufeff" + text)} {
		d := view(t, local.New(), write(t, "f", content))
		d.Press("w", "pgdown", "down", "up", "up")
		d.Sees("│ line 21.", "│ line 42.")
		d.Press("end", "down")
		d.Sees("│ line 29.", "line 50.", "100%")
		d.Press("/")
		d.Type("ölfass")
		d.Press("enter")
		d.Sees("│ Ölfass", "went round")
		d.Press("n")
		d.Sees("xxölFASS")
		d.Press("N")
		d.Sees("│ Ölfass")
		d.Press("/")
		d.Type("absent")
		d.Press("enter")
		d.Sees("Not found: absent")
	}
}

func TestMatchesAcrossSteps(t *testing.T) {
	for at := firstStep - 3; at <= firstStep; at++ {
		d := view(t, local.New(), write(t, "f", strings.Repeat("\n", at)+"abc"+strings.Repeat("\n", at)))
		d.Press("/")
		d.Type("abc")
		d.Press("enter")
		d.Sees("│ abc")
		d.Press("home", "N")
		d.Sees("│ abc")
	}
}

func TestHugeFile(t *testing.T) {
	store := &disk{Store: local.New(), padding: 100 << 30}
	d := view(t, store, write(t, "f", "the end"))
	d.Press("end")
	d.Sees("1900000000  74 68 65", "the end")
	d.Press("x")
	d.Sees("100%")
	if store.read > 1<<20 {
		t.Errorf("read %d bytes", store.read)
	}

	d.Press("home", "/")
	d.Type("end")
	step := d.Env.Top().Update(component.Key{KeyMsg: tea.KeyMsg{Type: tea.KeyEnter}})
	d.Sees("Searching… 0%")
	d.Env.Top().Update(component.Key{Action: keymap.Close})
	d.Run(step)
	d.Sees("The search was stopped.")
}

func TestFileThatShrinks(t *testing.T) {
	loc := write(t, "f", numbered(50_000))
	d := view(t, local.New(), loc)
	if err := os.Truncate(loc.OSPath(), 10); err != nil {
		t.Fatal(err)
	}
	d.Press("end")
	d.Sees("has become shorter", "line 1.")
}

func TestRowsAreTheSameFromAboveAndBelow(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var text strings.Builder
		for _, length := range rapid.SliceOfN(rapid.SampledFrom([]int{0, 1, 1023, 1365, 4095, 4096, 5000}), 1, 5).Draw(t, "lengths") {
			text.WriteString(strings.Repeat(rapid.SampledFrom([]string{"a", "日", "😀"}).Draw(t, "letter"), length))
			text.WriteString(rapid.SampledFrom([]string{"\n", ""}).Draw(t, "end"))
		}
		data, c := text.String(), charsetOf("a")
		if rapid.Bool().Draw(t, "UTF-16") {
			data, c = utf16LE(data), charsetOf("\xff\xfe")
		}
		l := textLayout{reader: &reader{file: textFile(data), ctx: context.Background()}, charset: c}
		var joined strings.Builder
		for start := int64(0); start < l.size; start = l.nextRow(start) {
			end := l.nextRow(start)
			if first, last := l.rowStart(start), l.rowStart(end-1); first != start || last != start {
				t.Fatalf("the row from %d to %d starts at %d or %d", start, end, first, last)
			}
			joined.WriteString(l.decode(l.read(start, end)))
		}
		if joined.String() != text.String() {
			t.Fatal("the rows are not the text")
		}
	})
}

func TestEveryColourIsDrawnAsOneNearIt(t *testing.T) {
	for i := range 1 << 12 {
		want := color.RGBA{uint8(i >> 8 * 17), uint8(i >> 4 % 16 * 17), uint8(i % 16 * 17), 255}
		r, g, b := termenv.ConvertToRGB(nearest256(want)).RGB255()
		for _, off := range []int{int(r) - int(want.R), int(g) - int(want.G), int(b) - int(want.B)} {
			if max(off, -off) > 64 {
				t.Fatalf("%v is drawn as %d %d %d", want, r, g, b)
			}
		}
	}
}

func TestPicture(t *testing.T) {
	picture := image.NewPaletted(image.Rect(0, 0, 40, 40), color.Palette{color.White, color.RGBA{R: 255, A: 255}})
	copy(picture.Pix, bytes.Repeat([]byte{1}, 800))
	var asPNG, asGIF strings.Builder
	if png.Encode(&asPNG, picture) != nil || gif.Encode(&asGIF, picture, nil) != nil {
		t.Fatal("cannot encode")
	}
	for _, c := range []struct {
		content string
		profile termenv.Profile
		ascii   bool
		want    string
	}{
		{asPNG.String(), termenv.TrueColor, false, "\x1b[38;2;255;0;0;48;2;255;0;0m▀"},
		{asGIF.String(), termenv.ANSI256, true, "\x1b[48;5;196m "},
		{asPNG.String(), termenv.Ascii, false, "@@@@"},
	} {
		d := componenttest.New(t)
		d.Env.Stores, d.Env.Theme.Profile, d.Env.Theme.ASCII = resolver{local.New()}, c.profile, c.ascii
		d.Run(d.Env.Open(New(d.Env, write(t, "f", c.content))))
		d.Sees("40×40")
		if !strings.Contains(d.Env.Top().View(), c.want) {
			t.Errorf("no %q in the picture", c.want)
		}
		d.FitsAnySize()
	}
}

func TestPhotosStandUpright(t *testing.T) {
	wide := &image.RGBA{Pix: []byte{1, 0, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0, 4, 0, 0, 0}, Stride: 8, Rect: image.Rect(0, 0, 2, 2)}
	for tag, want := range map[byte][]byte{1: {1, 2, 3, 4}, 2: {2, 1, 4, 3}, 3: {4, 3, 2, 1}, 5: {1, 3, 2, 4}, 6: {3, 1, 4, 2}, 8: {2, 4, 1, 3}} {
		exif := append([]byte("Exif\x00\x00MM\x00*\x00\x00\x00\x08\x00\x01\x01\x12\x00\x03\x00\x00\x00\x01\x00"), tag, 0, 0)
		if got := slices.DeleteFunc(slices.Clone(upright(wide, orientation(exif)).Pix), func(b byte) bool { return b == 0 }); !bytes.Equal(got, want) {
			t.Errorf("orientation %d gives %v, want %v", tag, got, want)
		}
	}
}

func TestQuickPreviewOpensOnlyWhereTheCursorRests(t *testing.T) {
	d, store := componenttest.New(t), &disk{Store: local.New()}
	d.Env.Stores = resolver{store}
	quick := NewQuick(d.Env)
	d.Run(d.Env.Open(quick))
	passed, rested := quick.Show(write(t, "a", "passed")), quick.Show(write(t, "b", "rest"))
	d.Run(rested)
	d.Run(passed)
	if screen := ansi.Strip(quick.View()); !strings.Contains(screen, "│ rest") || store.read != 4 {
		t.Errorf("read %d bytes for\n%s", store.read, screen)
	}
}
