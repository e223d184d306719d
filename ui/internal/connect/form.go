package connect

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/config"
	"ferry/internal/backend"
	"ferry/internal/base/safetext"
	"ferry/keymap"
	"ferry/ui/internal/component"
	"ferry/ui/internal/field"
	"ferry/ui/internal/theme"
)

const labelWidth = 15

// form adds or edits a remote. Keys that it has no row for are left as they are.
type form struct {
	panel
	remotes  Remotes
	editing  string // "" for a new remote
	original config.Remote
	saved    func(name, note string) tea.Cmd

	initial    backend.Settings
	fields     map[string]*field.Field // by key
	shown      []*input
	cursor     component.Cursor
	secretHint string
	saving     bool
}

func newForm(env *component.Env, remotes Remotes, name string, remote config.Remote, saved func(name, note string) tea.Cmd) *form {
	f := &form{panel: panel{env: env}, remotes: remotes, editing: name, original: remote, saved: saved, fields: map[string]*field.Field{}}
	f.initial = remote.Values()
	f.initial[nameKey], f.initial[backend.Password] = name, ""
	if name != "" {
		f.secretHint = "unchanged"
	}
	return f
}

func (f *form) Init() tea.Cmd {
	if f.editing != "" {
		return nil
	}
	return component.Do(func() (bool, error) { return f.remotes.HasKeyring(f.env.Ctx), nil }, func(has bool, _ error) tea.Cmd {
		if f.secretHint = "goes to the keyring"; !has {
			f.secretHint = "no keyring here: kept only until ferry quits"
		}
		return nil
	})
}

func (f *form) Scope() keymap.Scope { return keymap.Typing }

func (f *form) Update(msg tea.Msg) tea.Cmd {
	key, _ := msg.(component.Key)
	mouse, _ := msg.(tea.MouseMsg)
	f.arrange()
	switch in := f.shown[f.cursor.At]; {
	case key.Type == tea.KeyEsc:
		f.dismiss()
	case f.saving:
	case key.Type == tea.KeyEnter:
		return f.withDraft(f.save)
	case key.Type == tea.KeyCtrlT:
		return f.withDraft(f.try)
	case key.Type == tea.KeyTab, key.Type == tea.KeyDown:
		f.cursor.MoveTo((f.cursor.At + 1) % len(f.shown))
	case key.Type == tea.KeyShiftTab, key.Type == tea.KeyUp:
		f.cursor.MoveTo((f.cursor.At + len(f.shown) - 1) % len(f.shown))
	case f.clickedRow(mouse, &f.cursor):
		f.clickChoice(f.shown[f.cursor.At], mouse.X)
	case f.cursor.Update(mouse):
	case in.choices != nil:
		f.pressOnChoice(in, key)
	case in.Update(msg):
		f.clear()
	}
	return nil
}

func (f *form) pressOnChoice(in *input, key component.Key) {
	next := (in.chosen() + 1) % len(in.choices)
	switch key.Type {
	case tea.KeyRight, tea.KeySpace:
		f.choose(in, next)
	case tea.KeyLeft:
		f.choose(in, (in.chosen()+len(in.choices)-1)%len(in.choices))
	case tea.KeyRunes:
		for i := range in.choices {
			if at := (next + i) % len(in.choices); strings.HasPrefix(in.choices[at], key.String()) {
				f.choose(in, at)
				return
			}
		}
	}
}

func (f *form) clickChoice(in *input, x int) {
	x -= 1 + len(" > ") + labelWidth
	for i, choice := range in.choices {
		if x >= 0 && x < len(choice)+len("(*) ") {
			f.choose(in, i)
		}
		x -= len(choice) + len("(*)   ")
	}
}

func (f *form) choose(in *input, choice int) {
	if in.key.Name == "type" && choice != in.chosen() {
		f.field("auth").Set("")
	}
	in.Set(in.values()[choice])
	f.clear()
}

// draft is what the form says, safe to hand to a command.
type draft struct {
	name, secret string
	apply        func(*config.Remote)
}

func (f *form) draft() (draft, error) {
	d := draft{name: strings.TrimSuffix(strings.TrimSpace(f.value(nameKey)), ":")}
	if d.name == "" {
		return d, errors.New("the remote needs a name")
	}
	kind, changes := config.Type(f.value("type")), backend.Settings{}
	for _, in := range f.shown {
		if key := in.key.Name; key == backend.Password {
			d.secret = in.Value()
		} else if in.Value() != f.initial[key] || kind != f.original.Type {
			changes[key] = in.Value()
		}
	}
	if d.secret != "" && f.value("password_env")+f.value("password_command") != "" {
		return d, errors.New("type the secret, or give a variable or a command, but not both")
	}
	d.apply = func(r *config.Remote) {
		if r.Type != kind {
			*r = config.Remote{Type: kind}
		}
		before := r.Secret
		r.Set(changes)
		if r.Secret != before {
			r.Password = "" // it would hide the variable or the command
		} else if r.Password != "" {
			r.Password = cmp.Or(d.secret, r.Password) // the user chose plain text for this remote
		}
	}
	return d, nil
}

func (f *form) withDraft(use func(draft) tea.Cmd) tea.Cmd {
	d, err := f.draft()
	if err != nil {
		f.report(nil, err)
		return nil
	}
	return use(d)
}

func (f *form) try(d draft) tea.Cmd {
	remote := f.original
	d.apply(&remote)
	return f.test(func(ctx context.Context) ([]string, error) { return f.remotes.Try(ctx, d.name, remote, d.secret) })
}

func (f *form) save(d draft) tea.Cmd {
	f.saving = true
	f.tell("Saving…")
	return component.Do(func() (string, error) { return f.write(f.env.Ctx, d) }, func(note string, err error) tea.Cmd {
		if f.saving = false; err != nil && f.Closed() {
			return f.env.Fail(err)
		} else if err != nil {
			f.report(nil, err)
			return nil
		}
		f.Close()
		return f.saved(d.name, note)
	})
}

func (f *form) write(ctx context.Context, d draft) (note string, err error) {
	if f.editing == "" {
		var remote config.Remote
		d.apply(&remote)
		err = f.remotes.Add(ctx, d.name, remote)
	} else {
		err = f.remotes.Update(ctx, d.name, d.apply)
	}
	if err != nil {
		return "", err
	}
	note = "Saved " + d.name + "."
	if remote, _ := f.remotes.Configured(d.name); d.secret != "" && remote.Password == "" {
		if err := f.remotes.SetSecret(ctx, d.name, d.secret); err != nil {
			note += fmt.Sprintf(" Its %s is kept only until ferry quits, as %v.", remote.SecretName(), err)
		}
	}
	return note, nil
}

func (f *form) View() string {
	f.arrange()
	t, title := f.env.Theme, "Add a remote"
	if f.editing != "" {
		title = "Edit " + safetext.Line(f.editing)
	}
	var rows []string
	for i := f.cursor.Top; i < f.cursor.End(); i++ {
		rows = append(rows, f.drawRow(f.shown[i], i == f.cursor.At))
	}
	hints := t.Hints("Enter", "save", "Ctrl-T", "test", "Tab", "next", "←→", "choose", "Esc", "cancel")
	if hidden := len(f.shown) - f.cursor.End(); hidden > 0 {
		hints += t.Faint.Render(fmt.Sprintf("  ↓%d", hidden))
	}
	return f.draw(title, rows, hints)
}

func (f *form) drawRow(in *input, focused bool) string {
	t, width := f.env.Theme, min(labelWidth, f.innerWidth()/3)
	label := "   " + theme.Fit(in.key.Label, width)
	if focused {
		label = t.Accent.Render(" › ") + t.Strong.Render(theme.Fit(in.key.Label, width))
	}
	room := f.innerWidth() - theme.Width(label) - 1
	if in.choices == nil {
		return label + in.View(t, room, focused)
	}
	var choices []string
	for _, choice := range in.choices {
		choices = append(choices, t.Faint.Render("( ) "+choice))
	}
	chosen := t.Accent.Render("(●) ") + in.choices[in.chosen()]
	if choices[in.chosen()] = chosen; theme.Width(strings.Join(choices, "  ")) > room {
		return label + chosen
	}
	return label + strings.Join(choices, "  ")
}

// nameKey is the one row that is not a key of the config file.
const nameKey = "name"

// input is a row of the form: text, or one of a few choices.
type input struct {
	key backend.Key
	*field.Field
	choices []string
}

// value returns what was typed or chosen for a key, even under another type.
func (f *form) value(key string) string { return f.field(key).Value() }

func (f *form) field(key string) *field.Field {
	if f.fields[key] == nil {
		f.fields[key] = field.New(f.initial[key])
	}
	return f.fields[key]
}

// arrange shows the rows that the chosen type and login have, in their words.
func (f *form) arrange() {
	keys := []backend.Key{{Name: nameKey, Label: "Name", Hint: "as in NAME:/path"}, {Name: "type", Label: "Type", Choices: backend.Types()}}
	if f.editing != "" {
		keys = keys[1:]
	}
	keys = slices.DeleteFunc(append(keys, backend.Of(f.value("type")).Keys...), func(k backend.Key) bool {
		return k.Label == "" || k.OnlyLogin != "" && f.value("auth") != "" && f.value("auth") != k.OnlyLogin
	})
	var typed config.Remote
	for _, k := range keys {
		typed.Set(backend.Settings{k.Name: f.value(k.Name)})
	}
	what := strings.TrimPrefix(typed.SecretName(), "credential ")
	f.shown = nil
	for _, k := range keys {
		in := &input{key: k, Field: f.field(k.Name), choices: k.Switch}
		switch in.Placeholder = k.Hint; {
		case k.Name == backend.Password:
			in.key.Label, in.Placeholder, in.Secret = strings.ToUpper(what[:1])+what[1:], f.secretHint, true
		case k.Name == "username" && what == "secret key":
			in.key.Label = "Access key"
		case k.Choices != nil && k.Hint == "":
			in.choices = k.Choices
		}
		f.shown = append(f.shown, in)
	}
	f.cursor.Fit(len(f.shown), f.listHeight(len(f.shown)))
}

// values returns what each of the choices stands for.
func (in *input) values() []string {
	if in.key.Switch != nil {
		return []string{"", backend.On}
	}
	return in.choices
}

func (in *input) chosen() int { return max(slices.Index(in.values(), in.Value()), 0) }
