package dialog

import "ferry/ui/internal/theme"

// SwitchKey turns a [Switch] on and off.
const SwitchKey = "Ctrl-T"

// Switch is an option of a [Prompt].
type Switch struct {
	Label string
	On    bool
}

func (s *Switch) view(t *theme.Theme) string {
	if s.On {
		return t.Hints(SwitchKey, "[x] "+s.Label)
	}
	return t.Hints(SwitchKey, "[ ] "+s.Label)
}
