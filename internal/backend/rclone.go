package backend

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
)

var rclone = Description{
	Type: "rclone", Title: "rclone",
	Keys: slices.Concat([]Key{
		{
			Name: "remote", Arg: "REMOTE", Help: "a remote of [rclone's](rclone.md), with or without a path", Required: `one of rclone's remotes, such as "gdrive:"`,
			Clean: rcloneRemote, Label: "Remote", Hint: "as rclone names it, such as gdrive:",
		},
		{Name: "rclone_config", Arg: "FILE", Help: "rclone's config file, if it is not the usual one; the secret is its password", IsFile: true, Label: "rclone.conf", Hint: "optional: if it is not the usual one"},
	}, secretKeys),
	SecretName: func(Settings) string { return "config secret" },
}

func rcloneRemote(remote string, _ Settings) (string, error) {
	switch {
	case strings.ContainsFunc(remote, unicode.IsControl):
		return remote, errors.New("must not hold a control character")
	case !strings.Contains(remote, ":") && !filepath.IsAbs(remote):
		return remote, errors.New(`needs a colon after the name, as in "gdrive:"; without one, rclone means a folder wherever ferry is started`)
	}
	return remote, nil
}
