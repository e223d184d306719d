package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"ferry/client"
	"ferry/internal/backend"
	"ferry/internal/base/textfile"
	"ferry/keymap"
)

// normalize checks the values and respells them. Relative paths start at dir.
func (c *Config) normalize(dir string) (err error) {
	for _, name := range slices.Sorted(maps.Keys(c.Remotes)) {
		remote, err := c.Remotes[name].Normalize(dir)
		if err = cmp.Or(CheckName(name), err); err != nil {
			return under("remotes", under(name, err))
		}
		c.Remotes[name] = remote
	}
	for _, name := range slices.Sorted(maps.Keys(c.Serve.Users)) {
		user := c.Serve.Users[name]
		if user.PasswordEnv, err = backend.VariableName(user.PasswordEnv, nil); err != nil {
			return under("serve", under("users", under(name, under("password_env", err))))
		}
		c.Serve.Users[name] = user
	}
	for _, action := range slices.Sorted(maps.Keys(c.Keys)) {
		if _, err := keymap.New(map[string][]string{action: nil}); err != nil {
			return under("keys", under(action, err))
		}
	}
	if err := c.checkCommands(); err != nil {
		return err
	}
	c.Serve.TLSCert, c.Serve.TLSKey = textfile.PathFrom(dir, c.Serve.TLSCert), textfile.PathFrom(dir, c.Serve.TLSKey)
	if c.UI.Images, err = backend.OneOf(c.UI.Images, "auto", "kitty", "sixel", "blocks"); err != nil {
		return under("ui", under("images", err))
	}
	c.UI.Theme, err = backend.OneOf(c.UI.Theme, "terminal", "dark", "light")
	return under("ui", under("theme", err))
}

// CheckName says why a remote cannot have this name, or returns nil.
func CheckName(name string) error {
	if name == Builtin {
		return errors.New("builtin is the name of the built-in remote; choose another")
	}
	if !client.ValidRemoteName(name) {
		return errors.New("a remote's name has letters, digits and _ . @ - only, and starts with a letter or digit")
	}
	return nil
}

// Normalize checks a remote and returns it as [Load] would from a file in dir.
func (r Remote) Normalize(dir string) (Remote, error) {
	values := r.Values()
	for key, value := range values {
		if key != backend.Password {
			values[key] = strings.TrimSpace(value)
		}
	}
	if values["type"] == "" && values["cloud"] != "" {
		values["type"] = string(Swift)
	}
	key, err := backend.Settings(values).Normalize(dir)
	r.Set(values)
	return r, under(key, err)
}

// Auths returns the ways to log in to a Type, the default first.
func (t Type) Auths() (ways []Auth) {
	key, _ := backend.Of(string(t)).Key("auth")
	for _, way := range key.Choices {
		ways = append(ways, Auth(way))
	}
	return ways
}

// Takes reports whether a key of [remotes.NAME] has a meaning for the Type.
func (t Type) Takes(key string) bool {
	_, takes := backend.Of(string(t)).Key(key)
	return takes || key == "type"
}

// Values returns the keys that are set, with "true" for a switch that is on.
func (r Remote) Values() map[string]string {
	values := map[string]string{}
	for _, s := range settings(reflect.ValueOf(r)) {
		if !s.value.IsZero() {
			values[s.key] = fmt.Sprint(s.value)
		}
	}
	return values
}

// Set changes the keys that values has, in the form of [Remote.Values].
func (r *Remote) Set(values map[string]string) {
	for _, s := range settings(reflect.ValueOf(r).Elem()) {
		if value, given := values[s.key]; given && s.value.Kind() == reflect.Bool {
			s.value.SetBool(value == backend.On)
		} else if given {
			s.value.SetString(value)
		}
	}
}
