package backend

import (
	"path"
	"slices"
	"strings"
)

var origin = Description{
	Type: "origin", Title: "Origin",
	Keys: slices.Concat([]Key{
		{Name: "auth", Arg: "WAY", Help: "how to log in", Choices: []string{"login", "signed", "agent"}, Label: "Login"},
		{Name: "url", Arg: "URL", Help: "the server", Required: "the server's address, such as https://upload.example.net", Clean: originAddress, Label: "URL", Hint: "https://upload.example.net"},
		{Name: "username", Arg: "NAME", Help: "the user, or for `signed` the access key", Required: "the name that you log in with", Label: "User"},
	}, secretKeys, []Key{
		{Name: "subdir", Arg: "FOLDER", Help: "use only this folder", Clean: fromTop, Label: "Folder", Hint: "optional: the only one to use"},
		{Name: "egress_url", Arg: "URL", Help: "where to download from if the server gives no links", Clean: webAddress, Label: "Download URL", Hint: "optional"},
		caFile,
	}),
	SecretName: func(s Settings) string { return map[string]string{"signed": "secret key"}[s["auth"]] },
}

func originAddress(text string, s Settings) (string, error) {
	text, err := webAddress(text, s)
	return strings.TrimSuffix(strings.TrimSuffix(text, "/jsonrpc"), "/jsonrpc2"), err
}

func fromTop(folder string, _ Settings) (string, error) { return path.Join("/", folder), nil }
