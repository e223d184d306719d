// Package awsconfig reads the AWS variables and profile files. It never asks a
// network service for credentials.
package awsconfig

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"

	"gopkg.in/ini.v1"
)

// Profile is what the variables and one profile say. Any field may be empty.
type Profile struct {
	KeyID, Secret, SessionToken string
	URL, Region, CAFile         string

	name     string
	indirect bool // its keys come from a role, a single sign-on or a program
}

// Load reads the named profile. Without a name, the keys in the variables come
// first, and then those of AWS_PROFILE or the default profile.
func Load(name string) (Profile, error) {
	env := os.Getenv
	p := Profile{name: cmp.Or(name, env("AWS_PROFILE"), "default")}
	values, err := read(p.name)
	if err != nil {
		return p, err
	}
	switch {
	case name == "" && env("AWS_ACCESS_KEY_ID") != "":
		p.KeyID, p.Secret, p.SessionToken = env("AWS_ACCESS_KEY_ID"), env("AWS_SECRET_ACCESS_KEY"), env("AWS_SESSION_TOKEN")
	case len(values) == 0 && p.name != "default":
		return p, fmt.Errorf("the AWS files have no profile %q", p.name)
	case values["role_arn"] == "": // a role's own keys are not to be used directly
		p.KeyID, p.Secret, p.SessionToken = values["aws_access_key_id"], values["aws_secret_access_key"], values["aws_session_token"]
	}
	p.indirect = cmp.Or(values["role_arn"], values["sso_session"], values["sso_start_url"], values["credential_process"]) != ""
	p.URL = cmp.Or(env("AWS_ENDPOINT_URL_S3"), env("AWS_ENDPOINT_URL"), values["endpoint_url"])
	p.Region = cmp.Or(env("AWS_REGION"), env("AWS_DEFAULT_REGION"), values["region"])
	p.CAFile = cmp.Or(env("AWS_CA_BUNDLE"), values["ca_bundle"])
	return p, nil
}

// WantKey says what to do if the profile has no key.
func (p Profile) WantKey() error {
	switch {
	case p.KeyID != "":
		return nil
	case p.indirect:
		return fmt.Errorf("the AWS profile %q gets its keys from elsewhere; put them in the AWS_* variables with `aws configure export-credentials`", p.name)
	}
	return errors.New("no access key; set username or profile, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
}

func read(profile string) (map[string]string, error) {
	values := map[string]string{}
	for _, source := range []struct{ variable, name, section string }{
		{"AWS_CONFIG_FILE", "config", profile},
		{"AWS_CONFIG_FILE", "config", "profile " + profile},
		{"AWS_SHARED_CREDENTIALS_FILE", "credentials", profile},
	} {
		home, _ := os.UserHomeDir()
		path := os.Getenv(source.variable)
		if path == "" && home == "" {
			continue
		}
		path = cmp.Or(path, filepath.Join(home, ".aws", source.name))
		text, err := os.ReadFile(path)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, err
		}
		file, err := ini.LoadSources(ini.LoadOptions{AllowNestedValues: true, SpaceBeforeInlineComment: true}, text)
		if err != nil { // its text would quote the line, which may hold a secret
			return nil, fmt.Errorf("%s is not a valid INI file", path)
		}
		maps.Copy(values, file.Section(source.section).KeysHash())
	}
	return values, nil
}
