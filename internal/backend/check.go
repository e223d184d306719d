package backend

import (
	"errors"
	"fmt"
	"maps"
	"net"
	"net/url"
	"slices"
	"strings"

	"ferry/internal/base/lazy"
	"ferry/internal/base/suggest"
	"ferry/internal/base/textfile"
)

// Normalize checks the settings and respells them. Relative paths start at dir.
// It returns the key that a fault is in.
func (s Settings) Normalize(dir string) (key string, err error) {
	if s["type"] == "" {
		return "type", fmt.Errorf("missing; set it to one of %s", strings.Join(Types(), ", "))
	}
	if s["type"], err = OneOf(s["type"], Types()...); err != nil {
		return "type", err
	}
	d := Of(s["type"])
	for _, name := range slices.Sorted(maps.Keys(s)) {
		if _, takes := d.Key(name); !takes && name != "type" && s[name] != "" {
			return name, fmt.Errorf("has no meaning for type %q; remove it", d.Type)
		}
	}
	for _, k := range d.Keys {
		if s[k.Name], err = k.normalize(s, dir); err != nil {
			return k.Name, err
		}
	}
	if d.Check == nil {
		return "", nil
	}
	return d.Check(s)
}

func (k Key) normalize(s Settings, dir string) (string, error) {
	switch value := s[k.Name]; {
	case value == "" && k.Required != "":
		return "", errors.New("missing; set it to " + k.Required)
	case k.IsFile:
		return textfile.PathFrom(dir, value), nil
	case value != "" && k.Clean != nil:
		return k.Clean(value, s)
	case k.Choices != nil:
		return OneOf(value, k.Choices...)
	default:
		return value, nil
	}
}

// OneOf checks that a value is empty or allowed, in any case, and returns it as allowed has it.
func OneOf(value string, allowed ...string) (string, error) {
	if value = strings.TrimSpace(value); value == "" {
		return "", nil
	}
	if at := slices.IndexFunc(allowed, func(name string) bool { return strings.EqualFold(name, value) }); at >= 0 {
		return allowed[at], nil
	}
	return value, fmt.Errorf("%.40q is not one of %s; the nearest is %q", value, strings.Join(allowed, ", "), suggest.Nearest(value, allowed))
}

// webAddress completes a URL. With no scheme it means HTTPS, except on this
// machine, where a server rarely has a certificate unless there is a CA file.
func webAddress(text string, s Settings) (string, error) {
	full, bare := text, !strings.Contains(text, "://")
	if bare {
		full = "https://" + strings.TrimPrefix(full, "//")
	}
	u, err := url.Parse(full)
	switch {
	case err != nil, u.Hostname() == "", u.Scheme != "http" && u.Scheme != "https", strings.HasSuffix(u.Host, ":"):
		return text, errors.New("not an address such as https://host:port/path")
	case u.User != nil:
		return text, errors.New("must not hold a user or password; use username and password_env")
	case strings.ContainsAny(full, "?#"):
		return text, errors.New("must end before the ? or #")
	}
	u.Host = strings.ToLower(u.Host)
	if bare && s["ca_file"] == "" && u.Port() != "443" && (u.Hostname() == "localhost" || net.ParseIP(u.Hostname()).IsLoopback()) {
		u.Scheme = "http"
	}
	return strings.TrimRight(u.String(), "/"), nil
}

var variable = lazy.Regexp(`^(?:\$\{|\$env:|[$%])?([A-Za-z_]\w*)[}%]?$`)

// VariableName takes $NAME, ${NAME} and %NAME% for NAME.
func VariableName(name string, _ Settings) (string, error) {
	if match := variable().FindStringSubmatch(name); match != nil {
		return match[1], nil
	} else if name == "" {
		return "", nil
	}
	return name, errors.New("must be the name of an environment variable, not its value")
}
