package pane

import (
	"context"
	"errors"
	"maps"
	"os"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/muesli/termenv"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/internal/wording"
	"ferry/ui/internal/component"
	"ferry/ui/internal/listing"
	"ferry/ui/internal/lscolors"
	"ferry/ui/internal/theme"
)

func coloursFor(t *theme.Theme) lscolors.Table {
	if t.Profile == termenv.Ascii {
		return lscolors.Table{}
	}
	return lscolors.Parse(os.Getenv("LS_COLORS"))
}

// links knows where the links that have been in view lead.
type links struct {
	targets map[*listing.Row]string // safe to draw; "" where the Store does not say
	reading bool
}

func (p *Pane) readLinks() tea.Cmd {
	f := p.folder
	var rows []*listing.Row
	for place := p.cursor.Top; place < p.cursor.End() && !f.links.reading; place++ {
		if row := f.rows.At(place); row.IsLink() && row.Usable() {
			if _, known := f.links.targets[row]; !known {
				rows = append(rows, row)
			}
		}
	}
	if rows == nil {
		return nil
	}
	f.links.reading = true
	targets := map[*listing.Row]string{}
	return component.Try(func() error {
		linker, tells := client.As[client.Linker](p.env.Store(f.dir.Remote))
		for _, row := range rows {
			if targets[row] = ""; tells {
				target, _ := linker.ReadLink(f.ctx, f.dir.Join(row.Name).Path) // the arrow alone will do
				targets[row] = safetext.Line(target)
			}
		}
		return nil
	}, func(error) tea.Cmd {
		maps.Copy(targets, f.links.targets)
		f.links = links{targets: targets}
		return nil
	})
}

// withTarget adds as much of a link's target to its name as fits.
func (p *Pane) withTarget(name string, row *listing.Row, width int) string {
	const least = 4
	name += " →"
	target := p.links.targets[row]
	if room := width - theme.Width(name) - 1; target != "" && room >= min(least, theme.Width(target)) {
		return name + " " + theme.CutStart(target, room)
	}
	return name
}

// space is what the Store says about the room that is left.
type space struct {
	text          string
	current, busy bool
	untold        bool
	asked         time.Time
}

// spacePause keeps a busy job from causing a call for each of its files.
const spacePause = 2 * time.Second

func (p *Pane) measureSpace() tea.Cmd {
	f, s := p.folder, &p.space
	if s.current || s.busy || s.untold || f.rows.Loading || f.rows.Err != nil || p.Searching() {
		return nil
	}
	s.busy = true
	if wait := spacePause - time.Since(s.asked); wait > 0 {
		return component.After(wait, func() tea.Cmd {
			s.busy = false
			return nil
		})
	}
	s.current = true
	return component.Do(func() (int64, error) { return freeSpace(f.ctx, p.env.Store(f.dir.Remote), f.dir.Path) }, func(free int64, err error) tea.Cmd {
		s.text, s.busy, s.untold, s.asked = "", false, errors.Is(err, client.ErrUnsupported), time.Now()
		if err == nil {
			s.text = wording.Size(free) + " free"
		}
		return nil
	})
}

func freeSpace(ctx context.Context, store client.Store, dir string) (int64, error) {
	if teller, ok := client.As[client.SpaceTeller](store); ok {
		return teller.FreeSpace(ctx, dir)
	}
	return 0, client.ErrUnsupported
}

// Sought returns the text that the pane's search looks for in files, or "".
func (p *Pane) Sought() string {
	if p.search == nil {
		return ""
	}
	return p.search.Text
}
