// Package backend describes each type of remote once. The checks of the config
// file, the flags of `ferry remote add`, the browser's form and the key tables of
// docs/config.md all follow from a [Description].
//
// A new type needs its Description in [All], a field of config.Remote for each
// key that is new, and its entry in remote.Drivers. That entry is not here because
// config imports this package, and reading a file must not bring in every client.
package backend

import (
	"fmt"
	"slices"
	"strings"
)

// All has every type. The first is the default for a new remote.
var All = []Description{
	origin,
	swift,
	s3,
	sftp,
	rclone,
}

// Settings are a remote's keys that are set. A switch that is on is [On].
type Settings map[string]string

// On is the value of a switch that is on.
const On = "true"

// Description is one type of remote.
type Description struct {
	Type    string // as the config file has it
	Title   string
	FoundIn string // where its remotes come from that are in no config file
	Keys    []Key  // in the order of the form; a type with no secret leaves out secretKeys

	// SecretName, if set, returns what its users call the secret, or "" for a password.
	SecretName func(Settings) string
	// Check, if set, sees the keys together once each is clean, and may change them.
	Check func(Settings) (key string, _ error)
}

// Key is a key of [remotes.NAME].
type Key struct {
	Name string
	Arg  string // the word for its value in a flag's help
	Help string // in Markdown

	Required string   // what to set it to, if it must be set
	Choices  []string // all that it may be; the form offers them unless there is a Hint
	Switch   []string // if it is true or false: the form's words for off and on
	IsFile   bool     // a relative path starts at the config file

	// Clean, if set, checks a value that is not empty, and respells it.
	Clean func(value string, others Settings) (string, error)

	Label, Hint string // of its row in the form; with no Label it has none
	OnlyLogin   string // the one value of auth with which the form shows it
}

// Of returns the description of a type. That of an unknown one has no keys.
func Of(kind string) Description {
	if at := slices.Index(Types(), kind); at >= 0 {
		return All[at]
	}
	return Description{}
}

// Types returns the name of each type.
func Types() (names []string) {
	for _, d := range All {
		names = append(names, d.Type)
	}
	return names
}

// Key returns the key of that name, if the type has it.
func (d Description) Key(name string) (Key, bool) {
	if at := slices.IndexFunc(d.Keys, func(k Key) bool { return k.Name == name }); at >= 0 {
		return d.Keys[at], true
	}
	return Key{}, false
}

// About returns the key's help with its choices, in Markdown.
func (k Key) About() string {
	if k.Choices == nil {
		return k.Help
	}
	return fmt.Sprintf("%s: `%s`", k.Help, strings.Join(k.Choices, "`, `"))
}

// Password is the key of a secret in plain text. It is never a flag.
const Password = "password"

// The keys that several types have.
var (
	secretKeys = []Key{
		{Name: Password, Help: "the [secret](#secrets) in plain text", Label: "Password"},
		{Name: "password_env", Arg: "VARIABLE", Help: "the variable that holds the secret", Clean: VariableName, Label: "  or variable", Hint: "the name of one that holds it"},
		{Name: "password_command", Arg: "COMMAND", Help: "a command that prints the secret", Label: "  or command", Hint: "one that prints it"},
	}
	caFile = Key{Name: "ca_file", Arg: "FILE", Help: "PEM certificates to trust besides the system's", IsFile: true, Label: "CA file", Hint: "optional: for a private authority"}
	region = Key{Name: "region", Arg: "REGION", Help: "the region", Label: "Region", Hint: "optional"}
)
