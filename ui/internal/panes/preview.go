package panes

import (
	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/ui/internal/preview"
)

func (s *Screen) updatePreview(msg tea.Msg) tea.Cmd {
	if s.preview == nil {
		return nil
	}
	return s.preview.Update(msg)
}

func (s *Screen) togglePreview() tea.Cmd {
	switch {
	case s.preview != nil:
		s.preview.Close()
		s.preview = nil
	case s.Width < narrow:
		return s.env.Say("The window is too narrow for a preview beside the list")
	default:
		s.preview = preview.NewQuick(s.env)
	}
	return nil
}

func (s *Screen) followCursor() tea.Cmd {
	shown := s.preview
	if shown == nil {
		return nil
	}
	var resized tea.Cmd
	if other := s.Other(); shown.Width != other.Width || shown.Height != other.Height {
		shown.Resize(other.Width, other.Height)
		resized = shown.Update(nil)
	}
	var loc client.Location
	if row := s.Focused().Current(); row != nil && row.Usable() {
		loc, shown.Listed = s.Focused().Dir().Join(row.Name), row.Entry()
	}
	return tea.Batch(resized, shown.Show(loc))
}
