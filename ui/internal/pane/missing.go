package pane

import (
	"errors"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/internal/policy/retry"
	"ferry/ui/internal/component"
)

// awaitReturn lists a missing folder again once it is there. Nothing can watch
// what does not exist, so it looks: on a remote, less and less often.
func (p *Pane) awaitReturn(f *folder) tea.Cmd {
	f.awaitingReturn = true
	return component.Try(func() error {
		for pause := 500 * time.Millisecond; ; {
			if err := retry.Sleep(f.ctx, pause); err != nil {
				return err
			}
			entry, err := p.env.Stat(f.ctx, f.dir)
			if err == nil && entry.IsDir() || errors.Is(err, client.ErrLogin) {
				return err
			} else if !f.dir.IsLocal() {
				pause = min(pause*3/2, time.Minute)
			}
		}
	}, func(err error) tea.Cmd {
		if err == nil {
			f.awaitingReturn, f.stale = false, true
		}
		return nil
	})
}
