package theme

import (
	"strings"
	"unicode"

	"github.com/charmbracelet/x/ansi"
)

// agreed has the characters whose width all terminals agree on.
var agreed = &unicode.RangeTable{R16: []unicode.Range16{
	{Lo: 0, Hi: 0xac, Stride: 1},
	{Lo: 0xae, Hi: 0x2ff, Stride: 1},    // Latin
	{Lo: 0x391, Hi: 0x482, Stride: 1},   // Greek and Cyrillic
	{Lo: 0x2010, Hi: 0x2027, Stride: 1}, // punctuation
	{Lo: 0x2039, Hi: 0x203a, Stride: 1},
	{Lo: 0x2190, Hi: 0x2193, Stride: 1}, // arrows
	{Lo: 0x2400, Hi: 0x2421, Stride: 1}, // stand-ins for controls
	{Lo: 0x2500, Hi: 0x25d3, Stride: 1}, // lines, blocks and shapes
	{Lo: 0x2713, Hi: 0x2717, Stride: 4}, // the tick and the cross
}}

func disputed(r rune) bool { return r > unicode.MaxASCII && !unicode.Is(agreed, r) }

// anchor keeps the columns of a frame in place on a terminal that measures some
// text differently: after such text, it says which column comes next.
func anchor(frame string) string {
	if !strings.ContainsFunc(frame, disputed) {
		return frame
	}
	lines := strings.Split(frame, "\n")
	for i, line := range lines {
		if strings.ContainsFunc(line, disputed) {
			// Narrower text would leave old cells showing, and wider text would wrap.
			lines[i] = ansi.EraseEntireLine + ansi.ResetModeAutoWrap + anchorLine(line) + ansi.SetModeAutoWrap
		}
	}
	return strings.Join(lines, "\n")
}

func anchorLine(line string) string {
	var b strings.Builder
	column, start, previous := 1, 0, ' '
	for at, r := range line {
		joined := unicode.Is(unicode.Cf, previous) && r != ' ' && r != ansi.ESC
		if disputed(previous) && !disputed(r) && !joined {
			column += Width(line[start:at])
			b.WriteString(line[start:at] + ansi.CursorHorizontalAbsolute(column))
			start = at
		}
		if !joined || disputed(r) {
			previous = r
		}
	}
	return b.String() + line[start:]
}
