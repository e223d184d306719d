// Package connect has the picker that switches a pane between the disk and any
// remote, and the form that adds, tests and edits remotes.
//
//	return env.Open(connect.New(env, remotes, pane.Remote, func(name string) tea.Cmd {
//		// Show that remote, or for "" the disk, in the pane.
//	}))
//
// A *remote.Set is a [Remotes]. It gives a new Store for a remote that was
// edited, so a pane should ask for its Store again at each listing.
package connect

import (
	"cmp"
	"context"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/config"
	"ferry/internal/backend"
	"ferry/internal/base/safetext"
	"ferry/keymap"
	"ferry/ui/internal/component"
	"ferry/ui/internal/dialog"
	"ferry/ui/internal/theme"
)

// Remotes are the user's remotes. Only commands call the methods, as any may block.
type Remotes interface {
	Names() []string
	// Configured returns a remote as the config file has it.
	Configured(name string) (config.Remote, bool)
	Add(ctx context.Context, name string, remote config.Remote) error
	Update(ctx context.Context, name string, change func(*config.Remote)) error
	Remove(ctx context.Context, name string) error

	HasKeyring(ctx context.Context) bool
	// SetSecret keeps a secret in the keyring or, if it fails, until ferry quits.
	SetSecret(ctx context.Context, name, secret string) error

	// Test logs in, and returns a line for each step that worked.
	Test(ctx context.Context, name string) ([]string, error)
	// Try is Test for settings that are not saved.
	Try(ctx context.Context, name string, remote config.Remote, secret string) ([]string, error)
}

// SSH is what Remotes may also have.
type SSH interface {
	// SSHHosts returns the hosts of the user's ssh config, as remotes.
	SSHHosts() []string
	// Respell prepares a typed location for parsing.
	Respell(text string) string
}

type noSSH struct{}

func (noSSH) SSHHosts() []string         { return nil }
func (noSSH) Respell(text string) string { return text }

// SSHOf returns what remotes know of ssh, which may be nothing.
func SSHOf(remotes Remotes) SSH {
	if ssh, ok := remotes.(SSH); ok {
		return ssh
	}
	return noSSH{}
}

// place is a line of the picker.
type place struct {
	name       string // "" is the disk
	about      string
	remote     config.Remote
	configured bool
}

func (pl place) foundIn() string { return backend.Of(string(pl.remote.Type)).FoundIn }

// Picker is the list of the disk and the remotes.
type Picker struct {
	panel
	remotes Remotes
	current string
	use     func(name string) tea.Cmd
	places  []place
	cursor  component.Cursor
}

// New returns the picker, with its cursor on the current remote.
func New(env *component.Env, remotes Remotes, current string, use func(name string) tea.Cmd) *Picker {
	return &Picker{panel: panel{env: env}, remotes: remotes, current: current, use: use}
}

// Init implements [component.Component].
func (p *Picker) Init() tea.Cmd { return p.load(p.current) }

func (p *Picker) load(selected string) tea.Cmd {
	return component.Do(func() ([]place, error) { return listPlaces(p.remotes), nil }, func(places []place, _ error) tea.Cmd {
		p.places = places
		if at := slices.IndexFunc(places, func(pl place) bool { return pl.name == selected }); at >= 0 {
			p.cursor.At = at
		}
		p.Resize(p.Width, p.Height)
		return nil
	})
}

func listPlaces(remotes Remotes) []place {
	places := []place{{about: "this computer"}}
	for _, name := range remotes.Names() {
		pl := place{name: name}
		if pl.remote, pl.configured = remotes.Configured(name); pl.configured {
			pl.about = theme.Fit(string(pl.remote.Type), 8) + cmp.Or(pl.remote.Address(), pl.remote.Cloud, pl.remote.Profile, pl.remote.Username)
		} else if name == config.Builtin {
			pl.about = "origin  built in, needs no set-up"
		} else {
			pl.remote.Type = config.Swift // all that a Remotes without Settings is known to find
			if set, ok := remotes.(interface {
				Settings(string) (config.Remote, error)
			}); ok {
				pl.remote, _ = set.Settings(name) // one that cannot log in still has a type
			}
			pl.about = theme.Fit(string(pl.remote.Type), 8) + "from " + pl.foundIn()
		}
		places = append(places, pl)
	}
	for _, name := range SSHOf(remotes).SSHHosts() {
		pl := place{name: name, remote: config.Remote{Type: config.SFTP}}
		pl.about = theme.Fit(string(config.SFTP), 8) + "from " + pl.foundIn()
		places = append(places, pl)
	}
	return places
}

// Scope implements [component.Component].
func (p *Picker) Scope() keymap.Scope { return keymap.Remotes }

// Resize implements [component.Component].
func (p *Picker) Resize(width, height int) {
	p.panel.Resize(width, height)
	p.cursor.Fit(len(p.places), p.listHeight(len(p.places)))
}

// Update implements [component.Component].
func (p *Picker) Update(msg tea.Msg) tea.Cmd {
	key, _ := msg.(component.Key)
	switch before := p.cursor.At; {
	case key.Action == keymap.Close:
		p.dismiss()
	case key.Action == keymap.AddRemote:
		return p.openForm(place{remote: config.Remote{Type: config.Origin}})
	case len(p.places) == 0:
	case p.cursor.Update(msg):
		p.clear()
	case p.clickedRow(msg, &p.cursor) && p.cursor.At == before, key.Action == keymap.UseRemote:
		p.Close()
		return p.use(p.places[p.cursor.At].name)
	default:
		return p.act(key.Action, p.places[p.cursor.At])
	}
	return nil
}

func (p *Picker) act(action keymap.Action, pl place) tea.Cmd {
	switch {
	case action != keymap.TestRemote && action != keymap.EditRemote && action != keymap.RemoveRemote:
		return nil
	case pl.name == "":
		p.tell("The disk has no settings. " + p.env.Keys.Key(keymap.AddRemote) + " adds a remote.")
	case action == keymap.TestRemote:
		return p.test(func(ctx context.Context) ([]string, error) { return p.remotes.Test(ctx, pl.name) })
	case pl.name == config.Builtin:
		p.tell("builtin is part of ferry, and has no settings.")
	case !pl.configured:
		p.tell("This remote is changed in " + pl.foundIn() + ".")
	case action == keymap.EditRemote:
		return p.openForm(pl)
	default:
		body := []string{"Its settings and its stored secret are removed. The files on it stay."}
		return p.env.Open(dialog.Confirm(p.env, "Remove "+safetext.Line(pl.name)+"?", body, "remove", func() tea.Cmd { return p.remove(pl.name) }))
	}
	return nil
}

func (p *Picker) openForm(pl place) tea.Cmd {
	p.clear()
	return p.env.Open(newForm(p.env, p.remotes, pl.name, pl.remote, func(name, note string) tea.Cmd {
		p.tell(note)
		return p.load(name)
	}))
}

func (p *Picker) remove(name string) tea.Cmd {
	return component.Try(func() error { return p.remotes.Remove(p.env.Ctx, name) }, func(err error) tea.Cmd {
		if p.tell("Removed " + name + "."); err != nil {
			p.report(nil, err)
		}
		return p.load(name)
	})
}

// View implements [component.Component].
func (p *Picker) View() string {
	p.Resize(p.Width, p.Height) // the message may have taken rows
	t, keys, nameWidth := p.env.Theme, p.env.Keys, 12
	for _, pl := range p.places {
		nameWidth = min(max(nameWidth, theme.Width(pl.name)+1), 24)
	}
	var rows []string
	for i := p.cursor.Top; i < p.cursor.End(); i++ {
		pl, mark, label := p.places[i], "   ", "Local disk"
		if pl.name == p.current {
			mark = " ● "
		}
		if strings.Contains(pl.name, ":") {
			label = safetext.Line(pl.name)
		} else if pl.name != "" {
			label = safetext.Line(pl.name) + ":"
		}
		label, about := mark+theme.Fit(label, nameWidth)+"  ", safetext.Line(pl.about)
		if i == p.cursor.At {
			rows = append(rows, t.Cursor.Render(theme.Fit(label+about, p.innerWidth())))
		} else {
			rows = append(rows, label+t.Faint.Render(about))
		}
	}
	return p.draw("Remotes", rows, t.Hints(
		keys.Key(keymap.UseRemote), "open", keys.Key(keymap.AddRemote), "add", keys.Key(keymap.EditRemote), "edit",
		keys.Key(keymap.TestRemote), "test", keys.Key(keymap.RemoveRemote), "remove", keys.Key(keymap.Close), "close"))
}
