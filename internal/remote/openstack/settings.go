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
	"ferry/internal/base/lazy"
	"ferry/internal/base/suggest"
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
		return Settings{
			"auth_version": "1", "auth_url": os.Getenv("ST_AUTH"), "username": os.Getenv("ST_USER"), "password": os.Getenv("ST_KEY"),
			"storage_url": os.Getenv("OS_STORAGE_URL"), "auth_token": os.Getenv("OS_AUTH_TOKEN"),
		}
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

var notInName = lazy.Regexp(`[^\pL\pN_.@-]+`)

// RemoteName respells another tool's name with the characters that a remote's may have.
func RemoteName(name string) string {
	return strings.TrimLeft(notInName().ReplaceAllString(strings.TrimSpace(name), "-"), ".@-")
}

// storageKeys name an account's address, in place of the catalog's.
var storageKeys = []string{"object_store_endpoint_override", "object_store_endpoint", "storage_url"}

// Remote translates the settings. Relative paths start at dir.
func (s Settings) Remote(dir string) (config.Remote, error) {
	auth, err := s.auth()
	if err != nil {
		return config.Remote{}, err
	}
	remote, err := s.Partial(dir)
	if remote.Auth = auth; err == nil && remote.URL == "" && auth != config.AuthRackspace {
		err = s.missingURL()
	}
	return remote, err
}

// Partial is Remote for settings that leave the address, and so the way to log in, to others.
func (s Settings) Partial(dir string) (config.Remote, error) {
	if err := s.checkFollowable(); err != nil {
		return config.Remote{}, err
	}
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
		Internal:              strings.HasPrefix(s.endpointType(), "internal"),
		StorageURL:            s.first(storageKeys...),
	}
	remote.Domain, remote.DomainID = s.domain("user_domain", "domain")
	if remote.Project != "" {
		remote.ProjectDomain, remote.ProjectDomainID = s.domain("project_domain", "domain")
	}
	if remote.Project+remote.ProjectID == "" && remote.Domain+remote.DomainID != "" {
		remote.DefaultProject = s.first("domain_name", "domain_id") == ""
	}
	if secret := s["application_credential_secret"]; secret != "" && !strings.HasSuffix(Key(s["auth_type"]), "password") {
		remote.Password = secret
	} else if remote.Password != "" {
		remote.ApplicationCredential, remote.ApplicationName = "", "" // left over from another openrc
	}
	return remote.Normalize(dir)
}

func (s Settings) endpointType() string {
	return Key(s.first("object_store_interface", "object_store_endpoint_type", "endpoint_type", "interface"))
}

// checkFollowable refuses what would change the account or the user, and cannot be done.
func (s Settings) checkFollowable() error {
	for _, key := range []string{"token", "auth_token", "trust_id", "system_scope", "cert", "object_store_service_name"} {
		if s[key] != "" {
			return fmt.Errorf("ferry cannot log in with %s (OS_%s); remove it if the password alone leads to the same account", key, strings.ToUpper(key))
		}
	}
	for _, key := range []string{"object_store_service_type", "service_type"} {
		if s[key] != "" && s[key] != "object-store" {
			return fmt.Errorf("%s is %.40q, and ferry uses only object-store; give its address as storage_url", key, s[key])
		}
	}
	if kind := strings.TrimSuffix(s.endpointType(), "url"); !slices.Contains([]string{"", "public", "internal"}, kind) && s.first(storageKeys...) == "" {
		return fmt.Errorf("interface or endpoint_type is %.40q; ferry uses public or internal, or a storage_url", kind)
	}
	for _, key := range append([]string{"auth_url"}, storageKeys...) {
		if strings.Contains(s[key], "{") || strings.Contains(s[key], "%(") || strings.Contains(s[key], "$(") {
			return fmt.Errorf("%s has a blank that ferry cannot fill in; write the address out", key)
		}
	}
	for _, key := range []string{"domain_name", "domain_id"} {
		if own := s["user_"+key]; s[key] != "" && s.first("user_domain_name", "user_domain_id") != "" && !strings.EqualFold(s[key], own) &&
			s.first("project_name", "tenant_name", "project_id", "tenant_id", "application_credential_secret") == "" && !s.isDefault(key) {
			return fmt.Errorf("%s must be the same as user_%[1]s, since ferry can scope a login only to a project or the user's own domain", key)
		}
	}
	return nil
}

// isDefault reports whether a key and the user's domain both mean Keystone's first domain.
func (s Settings) isDefault(key string) bool {
	return strings.EqualFold(s[key], "default") && strings.EqualFold(s.first("user_domain_id", "user_domain_name"), "default")
}

// domain returns the name and id of the first of these domains that is set.
func (s Settings) domain(prefixes ...string) (name, id string) {
	for _, prefix := range prefixes {
		if name, id = s[prefix+"_name"], s[prefix+"_id"]; name != "" || id != "" {
			return name, id
		}
	}
	return s["default_domain_name"], s.first("default_domain_id", "default_domain")
}

func (s Settings) auth() (config.Auth, error) {
	kind := Key(s.first("auth_type", "auth_plugin"))
	version := strings.TrimPrefix(Key(s.first("auth_version", "identity_api_version")), "v")
	address := strings.TrimRight(strings.TrimSpace(s["auth_url"]), "/")
	switch {
	case kind == "v1password", strings.HasPrefix(version, "1"), strings.HasSuffix(address, "/v1.0"), strings.HasSuffix(address, "/v1"):
		return config.AuthV1, nil
	case kind == "rackspace_apikey", s["api_key"] != "", strings.Contains(address, "identity.api.rackspacecloud.com"):
		return config.AuthRackspace, nil
	case strings.HasSuffix(address, "/v2.0"):
		return "", errors.New("auth_url is that of Keystone v2, by which ferry cannot log in; use the cloud's v3 address")
	case slices.Contains([]string{"", "password", "v3password", "v3multifactor", "v3totp", "v3applicationcredential"}, kind):
		return config.AuthKeystone, nil
	}
	return "", fmt.Errorf("ferry cannot log in by auth_type %.40q; use a password or an application credential", kind)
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
