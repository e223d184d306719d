//go:build unix

package theme

import (
	"testing"

	"github.com/muesli/termenv"
)

func TestATerminalHasColoursUnlessItsNameOrTheUserSaysNo(t *testing.T) {
	for _, name := range []string{"COLORTERM", "NO_COLOR", "CLICOLOR", "CLICOLOR_FORCE"} {
		t.Setenv(name, "")
	}
	for name, want := range map[string]termenv.Profile{
		"foot": termenv.ANSI, "mlterm": termenv.ANSI, "screen": termenv.ANSI, "xterm-256color": termenv.ANSI256,
		"vt100": termenv.Ascii, "dumb": termenv.Ascii, "xterm-mono": termenv.Ascii,
	} {
		if t.Setenv("TERM", name); allowedColours() != want {
			t.Errorf("%s has profile %d, want %d", name, allowedColours(), want)
		}
	}
	t.Setenv("TERM", "foot")
	if t.Setenv("NO_COLOR", "1"); allowedColours() != termenv.Ascii {
		t.Error("NO_COLOR was ignored")
	}
}
