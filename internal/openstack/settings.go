// Package openstack reads the credentials that people have for other OpenStack
// tools, clouds.yaml and the OS_* variables, as remotes.
package openstack

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"os"
	"slices"
	"strings"

	"ferry/config"
	"ferry/internal/suggest"
)

// Settings describe one cloud. Keys are in lower case with underscores, as in
// clouds.yaml, or as the variables are without their OS_.
type Settings map[string]string

// Key respells a key as Settings has it.
func Key(spelled string) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimSpace(spelled)), "-", "_")
}

func (s Settings) first(keys ...string) string {
	for _, key := range keys {
		if s[key] != "" {
			return s[key]
		}
	}
	return ""
}

// environment returns the cloud of the OS_* variables, else of the ST_* ones,
// or nil if neither gives an address.
func environment() Settings {
	if os.Getenv("OS_AUTH_URL") == "" {
		if os.Getenv("ST_AUTH") == "" {
			return nil
		}
		return Settings{"auth_version": "1", "auth_url": os.Getenv("ST_AUTH"), "username": os.Getenv("ST_USER"), "password": os.Getenv("ST_KEY")}
	}
	settings := Settings{}
	for _, variable := range os.Environ() {
		name, value, _ := strings.Cut(variable, "=")
		if key, ok := strings.CutPrefix(name, "OS_"); ok {
			settings[Key(key)] = strings.TrimSuffix(value, "\r") // from an openrc saved on Windows
		}
	}
	return settings
}

// Remote translates the settings. Relative paths start at dir.
func (s Settings) Remote(dir string) (config.Remote, error) {
	remote := config.Remote{
		Type:                  config.Swift,
		URL:                   s["auth_url"],
		Username:              s.first("username", "user_name"),
		UserID:                s["user_id"],
		Secret:                config.Secret{Password: s.first("password", "api_key")},
		CAFile:                s.first("cacert", "ca_cert"),
		Region:                s.first("object_store_region_name", "region_name"),
		Project:               s.first("project_name", "tenant_name"),
		ProjectID:             s.first("project_id", "tenant_id"),
		ApplicationCredential: s["application_credential_id"],
		ApplicationName:       s["application_credential_name"],
		Internal:              strings.HasPrefix(Key(s.first("object_store_interface", "interface", "endpoint_type")), "internal"),
	}
	remote.Domain, remote.DomainID = s.domain("user_domain", "domain")
	if remote.Project != "" {
		remote.ProjectDomain, remote.ProjectDomainID = s.domain("project_domain", "domain")
	}
	if secret := s["application_credential_secret"]; secret != "" && !strings.HasSuffix(Key(s["auth_type"]), "password") {
		remote.Password = secret
	} else if remote.Password != "" {
		remote.ApplicationCredential, remote.ApplicationName = "", "" // left over from another openrc
	}
	var err error
	if remote.Auth, err = s.auth(); err != nil {
		return config.Remote{}, err
	}
	if remote.URL == "" && remote.Auth != config.AuthRackspace {
		return config.Remote{}, s.missingURL()
	}
	return remote.Normalize(dir)
}

// domain returns the name and id of the first of these domains that is set.
func (s Settings) domain(prefixes ...string) (name, id string) {
	for _, prefix := range prefixes {
		if name, id = s[prefix+"_name"], s[prefix+"_id"]; name != "" || id != "" {
			return name, id
		}
	}
	return "", s["default_domain"]
}

func (s Settings) auth() (config.Auth, error) {
	kind := Key(s["auth_type"])
	version := strings.TrimPrefix(Key(s.first("auth_version", "identity_api_version")), "v")
	address := strings.TrimRight(strings.TrimSpace(s["auth_url"]), "/")
	switch {
	case kind == "v1password", strings.HasPrefix(version, "1"), strings.HasSuffix(address, "/v1.0"), strings.HasSuffix(address, "/v1"):
		return config.AuthV1, nil
	case kind == "rackspace_apikey", s["api_key"] != "", strings.Contains(address, "identity.api.rackspacecloud.com"):
		return config.AuthRackspace, nil
	case slices.Contains([]string{"", "password", "v3password", "v3multifactor", "v3totp", "v3applicationcredential"}, kind):
		return config.AuthKeystone, nil
	}
	return "", fmt.Errorf("ferry cannot log in by auth_type %.40q; use a password or an application credential", s["auth_type"])
}

func (s Settings) missingURL() error {
	if _, blank := s["auth_url"]; blank || len(s) == 0 {
		return errors.New("auth_url is missing")
	}
	return fmt.Errorf("auth_url is missing; the key most like it is %.40q", suggest.Nearest("auth_url", slices.Sorted(maps.Keys(s))))
}

// sameService reports whether two identity addresses differ only in spelling.
func sameService(a, b string) bool {
	canonical := func(address string) string {
		remote, err := config.Remote{Type: config.Swift, URL: address}.Normalize("")
		u, parseErr := url.Parse(remote.URL)
		if cmp.Or(err, parseErr) != nil {
			return address
		}
		port := cmp.Or(u.Port(), map[string]string{"http": "80", "https": "443"}[u.Scheme])
		return u.Scheme + " " + u.Hostname() + " " + port + " " + strings.TrimSuffix(u.Path, "/v3")
	}
	return canonical(a) == canonical(b)
}
