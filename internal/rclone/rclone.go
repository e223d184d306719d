// Package rclone reads the Swift and S3 sections of an rclone.conf as remotes.
package rclone

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/adrg/xdg"
	"gopkg.in/ini.v1"

	"ferry/config"
	"ferry/internal/openstack"
	"ferry/internal/textfile"
)

// ErrOtherType marks a section that is neither Swift nor S3.
var ErrOtherType = errors.New("ferry has no such back end")

// Section is one remote of rclone's.
type Section struct {
	Name   string        // respelled, if ferry does not allow rclone's
	Remote config.Remote // with its secret in Password
	Err    error         // why it cannot be used
}

// Path returns the file that rclone would read.
func Path() string {
	if path := os.Getenv("RCLONE_CONFIG"); path != "" {
		return textfile.ExpandHome(path)
	}
	usual := filepath.Join(xdg.ConfigHome, "rclone", "rclone.conf")
	for _, path := range []string{
		usual,
		filepath.Join(cmp.Or(os.Getenv("APPDATA"), xdg.ConfigHome), "rclone", "rclone.conf"),
		filepath.Join(xdg.Home, ".config", "rclone", "rclone.conf"),
		filepath.Join(xdg.Home, ".rclone.conf"),
	} {
		if _, err := os.Stat(path); err == nil {
			return path
		}
	}
	return usual
}

// Parse returns the sections in the order of the file.
func Parse(file textfile.File) ([]Section, error) {
	if strings.Contains(file.Text, "RCLONE_ENCRYPT_V") {
		return nil, &textfile.Error{Path: file.Path, Err: errors.New("it is encrypted; use `rclone config show | ferry remote import -`")}
	}
	parsed, err := ini.LoadSources(ini.LoadOptions{IgnoreInlineComment: true, IgnoreContinuation: true}, []byte(file.Text))
	if err != nil {
		// The library's message quotes the line, which may hold a secret.
		_, quoted, _ := strings.Cut(err.Error(), ": ")
		return nil, &textfile.Error{Path: file.Path, Line: lineOf(file.Text, quoted), Err: errors.New("expected [name] or key = value")}
	}
	notInName, comment := regexp.MustCompile(`[^\pL\pN_.@-]+`), regexp.MustCompile(`\s+[#;].*`)
	var sections []Section
	for _, section := range parsed.Sections() {
		if section.Name() == ini.DefaultSection && !section.HasKey("type") {
			continue
		}
		values := map[string]string{}
		for _, key := range section.Keys() {
			name, value := openstack.Key(key.Name()), key.Value()
			if name != "key" && !strings.Contains(name, "secret") { // any character may be part of a secret
				value = comment.ReplaceAllString(value, "")
			}
			values[name] = value
		}
		name := notInName.ReplaceAllString(strings.TrimSpace(section.Name()), "-")
		remote, err := translate(values)
		if err = cmp.Or(err, config.CheckName(name)); err != nil {
			err = &textfile.Error{Path: file.Path, Line: lineOf(file.Text, "["+section.Name()+"]"), Err: err}
		}
		sections = append(sections, Section{name, remote, err})
	}
	return sections, nil
}

func lineOf(text, content string) int {
	content = strings.TrimSpace(content)
	for i, line := range strings.Split(text, "\n") {
		if content != "" && strings.TrimSpace(line) == content {
			return i + 1
		}
	}
	return 0
}

func translate(values map[string]string) (config.Remote, error) {
	switch config.Type(strings.ToLower(values["type"])) {
	case config.Swift:
		return swift(values)
	case config.S3:
		return s3(values)
	case "":
		return config.Remote{}, errors.New("type is missing")
	}
	return config.Remote{}, fmt.Errorf("type %.40q: %w", values["type"], ErrOtherType)
}

func swift(values map[string]string) (config.Remote, error) {
	if values["storage_url"] != "" {
		return config.Remote{}, errors.New("ferry cannot use its storage_url, and the login alone may lead to another account")
	}
	if values["auth"] == "" {
		if strings.EqualFold(values["env_auth"], "true") {
			return config.Remote{Type: config.Swift, Region: values["region"]}, nil
		}
		return config.Remote{}, errors.New("auth is missing, and ferry cannot log in without that address")
	}
	settings := openstack.Settings(values)
	for theirs, ours := range map[string]string{
		"auth": "auth_url", "user": "username", "key": "password", "region": "region_name",
		"domain": "user_domain_name", "tenant": "project_name", "tenant_domain": "project_domain_name",
	} {
		settings[ours] = values[theirs]
	}
	if values["auth_version"] == "2" || strings.HasSuffix(strings.TrimRight(values["auth"], "/"), "/v2.0") {
		settings["auth_type"] = "rackspace_apikey"
	}
	return settings.Remote(".")
}

func s3(values map[string]string) (config.Remote, error) {
	if values["session_token"] != "" {
		return config.Remote{}, errors.New("its session_token is temporary; use `ferry remote add` with --session-token-env or --profile")
	}
	for _, key := range []string{"server_side_encryption", "sse_kms_key_id", "sse_customer_algorithm"} {
		if values[key] != "" {
			return config.Remote{}, fmt.Errorf("ferry cannot ask for the encryption that %s sets; if the buckets' own will do, use `ferry remote add`", key)
		}
	}
	if values["secret_access_key"] != "" && values["access_key_id"] == "" {
		return config.Remote{}, errors.New("access_key_id is missing")
	}
	if provider := values["provider"]; values["endpoint"] == "" && provider != "" && !strings.EqualFold(provider, "AWS") {
		return config.Remote{}, fmt.Errorf("endpoint is missing, and ferry has no address for provider %.40q", provider)
	}
	return config.Remote{
		Type:     config.S3,
		URL:      values["endpoint"],
		Region:   values["region"],
		Username: values["access_key_id"],
		Profile:  values["profile"],
		Secret:   config.Secret{Password: values["secret_access_key"]},
	}.Normalize(".")
}
