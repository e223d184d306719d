package theme

import (
	"strings"

	"github.com/charmbracelet/lipgloss"
	"github.com/charmbracelet/x/ansi"
)

// The functions here measure in cells, take styled text, and accept any width.
// They do not make text safe: that is safetext's job.

// Width returns the number of cells that a line takes.
func Width(s string) int {
	if width, ok := asciiWidth(s); ok {
		return width
	}
	return ansi.StringWidth(s)
}

// asciiWidth measures coloured ASCII, which is most of a frame, without the
// search for graphemes that would double the frame's cost.
func asciiWidth(s string) (width int, ok bool) {
	for s != "" {
		if s[0] >= ' ' && s[0] <= '~' {
			width, s = width+1, s[1:]
			continue
		}
		if s, ok = strings.CutPrefix(s, "\x1b["); !ok {
			return 0, false
		}
		if s, ok = strings.CutPrefix(strings.TrimLeft(s, "0123456789;"), "m"); !ok {
			return 0, false
		}
	}
	return width, true
}

// Blank returns n spaces, or none.
func Blank(n int) string { return strings.Repeat(" ", max(n, 0)) }

// Cut shortens s to at most width by dropping its end.
func Cut(s string, width int) string {
	if width <= 0 {
		return ""
	} else if Width(s) <= width {
		return s
	}
	return ansi.Truncate(s, width, "…")
}

// CutStart shortens s to at most width by dropping its start, as suits a path.
func CutStart(s string, width int) string {
	if width <= 0 {
		return ""
	}
	cut := s
	for drop := Width(s) - width + 1; Width(cut) > width; drop++ {
		cut = ansi.TruncateLeft(s, drop, "…")
	}
	return cut
}

// CutMiddle shortens s to at most width, keeping the number and the extension
// that tell long file names apart.
func CutMiddle(s string, width int) string {
	if Width(s) <= width || width < 8 {
		return Cut(s, width)
	}
	end := CutStart(s, width/2)
	return ansi.Truncate(s, width-Width(end), "") + end
}

// Shorten is [Cut] for a message: first its paths lose their starts, down to their file names,
// and then long names their middles.
func Shorten(s string, width int) string {
	words, excess := strings.Split(s, " "), Width(s)-width
	for i, word := range words {
		if name := strings.LastIndexByte(strings.TrimRight(word, "/:;,"), '/'); excess > 0 && name > 1 && !strings.Contains(word, "://") {
			words[i] = CutStart(word, max(Width(word)-excess, Width(word[name:])+1))
			excess -= Width(word) - Width(words[i])
		}
	}
	const longWord = 40 // a name, which must leave room for the reason after it
	for i, word := range words {
		words[i] = CutMiddle(word, max(Width(word)-excess, longWord))
		excess -= Width(word) - Width(words[i])
	}
	return Cut(strings.Join(words, " "), width)
}

// WrapWithin is [Wrap] into at most that many lines, by [Shorten].
func WrapWithin(s string, width, most int) []string {
	lines := Wrap(s, width)
	for room := width * most; len(lines) > most && room > 0; room -= max(width/8, 1) {
		lines = Wrap(Shorten(s, room), width)
	}
	return lines[:min(len(lines), most)]
}

// Fit cuts or pads s to exactly width.
func Fit(s string, width int) string {
	s = Cut(s, width)
	return s + Blank(width-Width(s))
}

// FitRight is [Fit] with the padding on the left.
func FitRight(s string, width int) string {
	s = Cut(s, width)
	return Blank(width-Width(s)) + s
}

// Spread puts left and right at the two ends of a line. Left gives way.
func Spread(left, right string, width int) string {
	right = Cut(right, width)
	if room := width - Width(right); room > 0 {
		return Fit(left, room-1) + " " + right
	}
	return right
}

// Centre puts s in the middle of a line.
func Centre(s string, width int) string { return Fit(Blank((width-Width(s))/2)+s, width) }

// Wrap breaks unstyled text into lines.
func Wrap(s string, width int) []string { return strings.Split(ansi.Wrap(s, max(width, 2), ""), "\n") }

// Paragraph is [Wrap] in a style.
func Paragraph(style lipgloss.Style, s string, width int) []string {
	return eachLine(Wrap(s, width), func(line string) string { return style.Render(line) })
}

// Indent returns lines moved to the right.
func Indent(by int, lines []string) []string {
	return eachLine(lines, func(line string) string { return Blank(by) + line })
}

func eachLine(lines []string, change func(string) string) (changed []string) {
	for _, line := range lines {
		changed = append(changed, change(line))
	}
	return changed
}

// Overlay draws the lines of front over those of back, starting at x and y.
func Overlay(back, front []string, x, y int) {
	for i, line := range front {
		if y+i < 0 || y+i >= len(back) {
			continue
		}
		under, end := back[y+i], x+Width(line)
		left, right := ansi.Truncate(under, x, ""), ansi.TruncateLeft(under, end, "")
		if Width(right) > Width(under)-end && right != "" { // a wide character was split
			right = " " + ansi.TruncateLeft(under, end+1, "")
		}
		back[y+i] = left + ansi.ResetStyle + Blank(x-Width(left)) + line + ansi.ResetStyle + right
	}
}

// Frame describes a box with rounded corners.
type Frame struct {
	Title, Footer string
	Width, Height int // with the border
	Focused       bool
}

// Box draws lines inside a frame, cutting and padding them to fill it.
func (t *Theme) Box(f Frame, lines []string) string {
	edge, title := t.Faint, t.Plain
	if f.Focused {
		edge, title = t.Accent, t.Strong
	}
	inner := max(f.Width-2, 0)
	rule := func(start, label, end string) string {
		if inner < 4 || Width(label) == 0 {
			return edge.Render(start + strings.Repeat("─", inner) + end)
		}
		return edge.Render(start+"─") + " " + label + " " + edge.Render(strings.Repeat("─", max(inner-3-Width(label), 0))+end)
	}
	var b strings.Builder
	b.WriteString(rule("╭", title.Render(CutStart(f.Title, inner-4)), "╮") + "\n")
	side := edge.Render("│")
	for i := range f.Height - 2 {
		line := ""
		if i < len(lines) {
			line = lines[i]
		}
		b.WriteString(side + Fit(line, inner) + side + "\n")
	}
	b.WriteString(rule("╰", Cut(f.Footer, inner-4), "╯"))
	return b.String()
}

// Message lays out paragraphs a little above the middle of an empty area.
// The first stands out; the others say what to do next.
func (t *Theme) Message(width, height int, headline string, advice ...string) []string {
	lines := append(eachLine(WrapWithin(headline, width-4, max(height-2*len(advice)-1, 1)), func(line string) string { return Centre(line, width) }), "")
	for _, paragraph := range advice {
		lines = append(lines, eachLine(Wrap(paragraph, width-4), func(line string) string { return t.Faint.Render(Centre(line, width)) })...)
	}
	return append(make([]string, max((height-len(lines))*2/5, 0)), lines...)
}

// Bar draws a progress bar.
func (t *Theme) Bar(fraction float64, width int) string {
	width = max(width, 0)
	done := min(max(int(fraction*float64(width)), 0), width)
	return t.Accent.Render(strings.Repeat("█", done)) + t.Faint.Render(strings.Repeat("░", width-done))
}

// Facts draws pairs of a label and a value as a table, leaving out empty values.
func (t *Theme) Facts(width int, pairs ...string) (lines []string) {
	indent := 0
	for i := 0; i < len(pairs); i += 2 {
		indent = max(indent, Width(pairs[i])+2)
	}
	for ; len(pairs) >= 2; pairs = pairs[2:] {
		if label, value := pairs[0], pairs[1]; value != "" {
			for _, line := range Wrap(value, width-indent) {
				lines, label = append(lines, t.Faint.Render(Fit(label, indent))+line), ""
			}
		}
	}
	return lines
}
