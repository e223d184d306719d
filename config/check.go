package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/url"
	"path"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"ferry/client"
	"ferry/internal/base/suggest"
	"ferry/internal/base/textfile"
	"ferry/keymap"
)

// normalize checks the values and respells them. Relative paths start at dir.
func (c *Config) normalize(dir string) error {
	for _, name := range slices.Sorted(maps.Keys(c.Remotes)) {
		remote, err := c.Remotes[name].Normalize(dir)
		if err = cmp.Or(CheckName(name), err); err != nil {
			return under("remotes", under(name, err))
		}
		c.Remotes[name] = remote
	}
	for _, name := range slices.Sorted(maps.Keys(c.Serve.Users)) {
		user := c.Serve.Users[name]
		if err := variableName(&user.PasswordEnv); err != nil {
			return under("serve", under("users", under(name, under("password_env", err))))
		}
		c.Serve.Users[name] = user
	}
	for _, action := range slices.Sorted(maps.Keys(c.Keys)) {
		if _, err := keymap.New(map[string][]string{action: nil}); err != nil {
			return under("keys", under(action, err))
		}
	}
	c.Serve.TLSCert, c.Serve.TLSKey = filePath(dir, c.Serve.TLSCert), filePath(dir, c.Serve.TLSKey)
	return under("ui", under("theme", oneOf(&c.UI.Theme, "terminal", "dark", "light")))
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
	for _, s := range settings(reflect.ValueOf(&r).Elem()) {
		if s.value.Kind() == reflect.String && s.key != "password" {
			s.value.SetString(strings.TrimSpace(s.value.String()))
		}
	}
	if r.Type == "" && r.Cloud != "" {
		r.Type = Swift
	}
	if r.Type == "" {
		return r, under("type", errors.New(`missing; set it to "origin", "swift" or "s3"`))
	}
	if err := oneOf(&r.Type, Origin, Swift, S3); err != nil {
		return r, under("type", err)
	}
	r.CAFile = filePath(dir, r.CAFile)
	if r.Subdir != "" {
		r.Subdir = path.Join("/", r.Subdir)
	}
	err := cmp.Or(
		r.checkKeysApply(),
		under("auth", oneOf(&r.Auth, r.Type.Auths()...)),
		under("url", address(&r.URL, r.CAFile != "")),
		under("egress_url", address(&r.EgressURL, r.CAFile != "")),
		under("storage_url", address(&r.StorageURL, r.CAFile != "")),
		r.normalizeS3(),
		under("password_env", variableName(&r.PasswordEnv)),
		under("session_token_env", variableName(&r.SessionTokenEnv)),
	)
	if err != nil || r.Type != Origin {
		return r, err
	}
	r.URL = strings.TrimSuffix(strings.TrimSuffix(r.URL, "/jsonrpc"), "/jsonrpc2")
	switch {
	case r.URL == "":
		err = under("url", errors.New("missing; set it to the server's address, such as https://upload.example.net"))
	case r.Username == "":
		err = under("username", errors.New("missing; set it to the name that you log in with"))
	}
	return r, err
}

func (r *Remote) normalizeS3() error {
	if r.KMSKey != "" {
		r.Encryption = cmp.Or(r.Encryption, "aws:kms")
	}
	if strings.EqualFold(r.Encryption, "AES256") {
		r.Encryption = "AES256"
	} else if oneOf(&r.Encryption, "aws:kms", "aws:kms:dsse") != nil {
		return under("encryption", fmt.Errorf("%.40q is not one of AES256, aws:kms, aws:kms:dsse", r.Encryption))
	}
	r.StorageClass = strings.ToUpper(r.StorageClass)
	notInWord := func(c rune) bool { return c <= ' ' || c > '~' }
	switch {
	case strings.ContainsFunc(r.StorageClass, notInWord):
		return under("storage_class", errors.New("must be one word, such as STANDARD_IA"))
	case strings.ContainsFunc(r.KMSKey, notInWord):
		return under("kms_key", errors.New("must be a key's id, alias or ARN"))
	case r.KMSKey != "" && r.Encryption == "AES256":
		return under("kms_key", errors.New(`has no meaning with AES256; remove it, or set encryption to "aws:kms"`))
	case r.Anonymous && (r.Username+r.Profile+r.SessionTokenEnv != "" || r.Secret != Secret{}):
		return under("anonymous", errors.New("signs nothing; remove it, or the username, password, profile and session token"))
	}
	return nil
}

// Auths returns the ways to log in to a Type, the default first.
func (t Type) Auths() []Auth {
	switch t {
	case Origin:
		return []Auth{AuthLogin, AuthSigned, AuthAgent}
	case Swift:
		return []Auth{AuthKeystone, AuthRackspace, AuthV1}
	}
	return nil
}

// Takes reports whether a key of [remotes.NAME] has a meaning for the Type.
func (t Type) Takes(key string) bool {
	switch key {
	case "type", "url", "username", "ca_file", "password", "password_env", "password_command":
		return true
	case "auth":
		return t != S3
	case "region":
		return t != Origin
	case "subdir", "egress_url":
		return t == Origin
	case "profile", "session_token_env", "anonymous", "virtual_host", "storage_class", "encryption", "kms_key":
		return t == S3
	}
	return t == Swift
}

func (r Remote) checkKeysApply() error {
	for _, s := range settings(reflect.ValueOf(r)) {
		if !s.value.IsZero() && !r.Type.Takes(s.key) {
			return under(s.key, fmt.Errorf("has no meaning for type %q; remove it", r.Type))
		}
	}
	return nil
}

// oneOf puts a value in lower case, and checks that it is empty or allowed.
func oneOf[T ~string](value *T, allowed ...T) error {
	*value = T(strings.ToLower(strings.TrimSpace(string(*value))))
	if *value == "" || slices.Contains(allowed, *value) {
		return nil
	}
	var names []string
	for _, name := range allowed {
		names = append(names, string(name))
	}
	return fmt.Errorf("%.40q is not one of %s; the nearest is %q", *value, strings.Join(names, ", "), suggest.Nearest(string(*value), names))
}

// address completes a URL. With no scheme it means HTTPS, except on this
// machine, where a server rarely has a certificate unless there is a CA file.
func address(text *string, hasCA bool) error {
	if *text == "" {
		return nil
	}
	full, bare := *text, !strings.Contains(*text, "://")
	if bare {
		full = "https://" + strings.TrimPrefix(full, "//")
	}
	u, err := url.Parse(full)
	switch {
	case err != nil, u.Hostname() == "", u.Scheme != "http" && u.Scheme != "https", strings.HasSuffix(u.Host, ":"):
		return errors.New("not an address such as https://host:port/path")
	case u.User != nil:
		return errors.New("must not hold a user or password; use username and password_env")
	case strings.ContainsAny(full, "?#"):
		return errors.New("must end before the ? or #")
	}
	u.Host = strings.ToLower(u.Host)
	if bare && !hasCA && u.Port() != "443" && (u.Hostname() == "localhost" || net.ParseIP(u.Hostname()).IsLoopback()) {
		u.Scheme = "http"
	}
	*text = strings.TrimRight(u.String(), "/")
	return nil
}

var variable = regexp.MustCompile(`^(?:\$\{|\$env:|[$%])?([A-Za-z_]\w*)[}%]?$`)

// variableName takes $NAME, ${NAME} and %NAME% for NAME.
func variableName(name *string) error {
	if *name == "" {
		return nil
	}
	match := variable.FindStringSubmatch(*name)
	if match == nil {
		return errors.New("must be the name of an environment variable, not its value")
	}
	*name = match[1]
	return nil
}

func filePath(dir, file string) string {
	if file = textfile.ExpandHome(strings.TrimSpace(file)); file == "" || filepath.IsAbs(file) {
		return file
	}
	file = filepath.Join(dir, file)
	if abs, err := filepath.Abs(file); err == nil {
		return abs
	}
	return file
}
