package field

import (
	"testing"

	"github.com/charmbracelet/x/ansi"

	"ferry/internal/base/safetext"
	"ferry/ui/internal/component"
	"ferry/ui/internal/theme"
)

func FuzzEveryByteSurvivesAndNoneIsDrawnRaw(f *testing.F) {
	for _, seed := range []string{"", "plain", "line\nfeed\t", "\xff\xc3", "\ufffd", "\U0010ff41", "\u202egpj.exe", "\x1b[2J", "日本語のとても長い名前です"} {
		f.Add(seed)
	}
	colours, _ := theme.New("", false)
	f.Fuzz(func(t *testing.T, text string) {
		field := New(text)
		field.Update(component.Paste("!"))
		if got := field.Value(); got != text+"!" {
			t.Errorf("%q came back as %q", text, got)
		}
		if drawn := ansi.Strip(field.View(colours, 12, true)); safetext.Line(drawn) != drawn || theme.Width(drawn) > 12 {
			t.Errorf("%q is drawn as %q", text, drawn)
		}
	})
}
