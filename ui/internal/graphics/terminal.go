// Package graphics draws images in the terminal's own pixels, by the kitty or the sixel protocol.
//
// A component leaves a hole with [Terminal.Reserve]. [Terminal.Draw] finds that
// in the finished frame, and fills it unless something lies over it.
package graphics

import (
	"fmt"
	"image"
	"os"
	"reflect"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"
)

// Protocol is a way to draw images. Its value is its name in the config.
type Protocol string

// The protocols. Blocks is none: it stands for characters.
const (
	Auto   Protocol = "auto"
	Blocks Protocol = "blocks"
	Kitty  Protocol = "kitty"
	Sixel  Protocol = "sixel"
)

// Display is what is known about the terminal.
type Display struct {
	protocol Protocol
	cell     image.Point // in pixels, as the terminal has answered
}

// Sharp reports whether the terminal draws images.
func (d Display) Sharp() bool { return d.protocol == Kitty || d.protocol == Sixel }

// Terminal keeps track of the image on the screen. A nil one draws none.
type Terminal struct {
	display  Display
	asked    bool
	reserved *Image
}

// New goes by the environment if the choice is [Auto] or empty. It asks the terminal nothing.
func New(choice Protocol) *Terminal {
	switch name := os.Getenv("TERM"); {
	case choice != Auto && choice != "":
	case os.Getenv("TMUX")+os.Getenv("STY") != "", strings.HasPrefix(name, "tmux"), strings.HasPrefix(name, "screen"):
		choice = Blocks // a multiplexer answers for itself, not for the terminal that it is in
	case name == "xterm-kitty", name == "xterm-ghostty":
		choice = Kitty
	default:
		choice = Auto
	}
	return &Terminal{display: Display{protocol: choice}}
}

// Display returns what is known so far. The first time, it may also return a
// command that asks for more. Nothing waits for the answer, which may never come.
func (t *Terminal) Display() (Display, tea.Cmd) {
	if t == nil {
		return Display{}, nil
	} else if t.asked || t.display.protocol != Auto {
		return t.display, nil
	}
	t.asked = true
	return t.display, func() tea.Msg {
		const cellSize, features = "\x1b[16t", "\x1b[c"
		_, _ = os.Stdout.WriteString(cellSize + features)
		return nil
	}
}

// Hear takes in the terminal's answers. bubbletea v1 hands them over as bytes of a type of its own.
func (t *Terminal) Hear(msg tea.Msg) {
	if t == nil || !t.asked {
		return
	}
	value := reflect.ValueOf(msg)
	if value.Kind() != reflect.Slice || value.Type().Elem().Kind() != reflect.Uint8 {
		return
	}
	answer, cell := string(value.Bytes()), image.Point{}
	if _, err := fmt.Sscanf(answer, "\x1b[6;%d;%dt", &cell.Y, &cell.X); err == nil {
		t.display.cell = cell
	} else if list, ok := strings.CutPrefix(answer, "\x1b[?"); ok && strings.HasSuffix(list, "c") {
		const sixelFeature = "4"
		if features := strings.Split(strings.TrimSuffix(list, "c"), ";")[1:]; slices.Contains(features, sixelFeature) {
			t.display.protocol = Sixel
		}
	}
}
