package connect

import (
	"slices"
	"strings"

	"ferry/config"
	"ferry/internal/backend"
	"ferry/ui/internal/field"
)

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
