package graphics

import (
	"hash/crc32"
	"strings"

	"github.com/charmbracelet/x/ansi"

	"ferry/ui/internal/theme"
)

// marker starts each line of a hole. It is a style, so layout leaves it alone,
// and the dimming below a dialog removes it.
const marker = "\x1b[10;10m"

// Reserve returns the lines of a room that has the image in its middle.
func (t *Terminal) Reserve(img *Image, columns, rows int) []string {
	t.reserved = img
	lines := make([]string, max(rows-img.rows, 0)/2)
	for range img.rows {
		lines = append(lines, theme.Blank((columns-img.columns)/2)+marker)
	}
	return lines
}

// Draw adds the reserved image to a frame that shows all of its hole.
//
// bubbletea writes only the lines that have changed, from the top down, and
// text wipes out sixels. So the image goes with the last line, which is made to
// change whenever a line of the hole does; and those change with the image.
func (t *Terminal) Draw(frame string) string {
	if t == nil || t.reserved == nil {
		return frame
	}
	img, lines := t.reserved, strings.Split(frame, "\n")
	whole := strings.Count(frame, marker) == img.rows
	at, covered := "", crc32.NewIEEE()
	for y, line := range lines {
		before, after, found := strings.Cut(line, marker)
		if lines[y] = before + after; !found || !whole {
			continue
		} else if at == "" {
			at = ansi.CursorPosition(theme.Width(before)+1, y+1)
		}
		lines[y] = stamp(img.sum) + lines[y]
		_, _ = covered.Write([]byte(lines[y]))
	}
	lead := ""
	if t.display.protocol == Kitty { // its images outlast text
		lead = kittyDelete
	} else if whole {
		lead = stamp(covered.Sum32())
	}
	if whole {
		lead += ansi.SaveCursor + at + img.sequence + ansi.RestoreCursor
	}
	lines[len(lines)-1] = lead + lines[len(lines)-1]
	return strings.Join(lines, "\n")
}

// stamp does nothing on the screen, in a different way for each number.
func stamp(n uint32) string {
	const most = 9999
	return ansi.SaveCursor + ansi.CursorPosition(int(n%most)+1, int(n/most%most)+1) + ansi.RestoreCursor
}
