// Package awsconfig finds the S3 address and the keys that the AWS variables and
// files give. Amazon's Go library does the logins. Which login applies is decided
// here, since that library reads the files differently from botocore and the aws command.
package awsconfig

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"

	"ferry/internal/base/suggest"
	"ferry/internal/base/textfile"
)

// Profile is one profile of the AWS files.
type Profile struct {
	name     string
	explicit bool    // named by a remote or by a role, so the variables' keys do not apply
	values   section // of both files

	config, credentials map[string]section
}

// Load reads the named profile, else the one that the variables name, else the default.
func Load(name string) (Profile, error) {
	config, configErr := readFile(filePath("AWS_CONFIG_FILE", "~/.aws/config"))
	credentials, err := readFile(filePath("AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials"))
	if err = cmp.Or(configErr, err); err != nil {
		return Profile{}, err
	}
	files := Profile{config: map[string]section{}, credentials: credentials}
	for title, values := range config {
		if kind, rest, found := strings.Cut(strings.Join(strings.Fields(title), " "), " "); found {
			title = kind + " " + strings.Trim(rest, `"'`)
		}
		files.config[title] = values
	}
	p, err := files.other(cmp.Or(name, os.Getenv("AWS_DEFAULT_PROFILE"), os.Getenv("AWS_PROFILE"), "default"))
	p.explicit = name != ""
	return p, err
}

func filePath(variable, usual string) string {
	path := os.Expand(cmp.Or(os.Getenv(variable), usual), func(name string) string { return cmp.Or(os.Getenv(name), "$"+name) })
	return textfile.ExpandHome(path)
}

// other returns a profile of the same files.
func (p Profile) other(name string) (Profile, error) {
	p.name, p.explicit, p.values = name, true, section{}
	if p.inConfig() == nil && p.credentials[name] == nil && name != "default" {
		return p, p.missing()
	}
	maps.Copy(p.values, p.inConfig())
	maps.Copy(p.values, inherit(p.credentials, name))
	return p, nil
}

func (p Profile) inConfig() section {
	if values := inherit(p.config, "profile "+p.name); values != nil || p.name != "default" {
		return values
	}
	return inherit(p.config, "default")
}

// inherit returns a section with the keys of [DEFAULT], or nil if there is none.
func inherit(file map[string]section, title string) section {
	if file[title] == nil {
		return nil
	}
	values := section{}
	maps.Copy(values, file["DEFAULT"])
	maps.Copy(values, file[title])
	return values
}

func (p Profile) missing() error {
	if p.config[p.name] != nil {
		return fmt.Errorf("the AWS files have no profile %q; in the config file, write [profile %s]", p.name, p.name)
	}
	names := slices.Collect(maps.Keys(p.credentials))
	for title := range p.config {
		if name, ok := strings.CutPrefix(title, "profile "); ok {
			names = append(names, name)
		}
	}
	if slices.Sort(names); len(names) > 0 {
		return fmt.Errorf("the AWS files have no profile %q; the nearest is %q", p.name, suggest.Nearest(p.name, names))
	}
	return fmt.Errorf("the AWS files have no profile %q", p.name)
}

// setting returns a key's variable, else its value in the profile.
func (p Profile) setting(key string) string {
	return cmp.Or(os.Getenv("AWS_"+strings.ToUpper(key)), p.values[key])
}

// firstWord drops a comment after a value that can hold no space.
func firstWord(value string) string {
	if words := strings.Fields(value); len(words) > 1 && strings.ContainsAny(words[1][:1], "#;") {
		return words[0]
	}
	return strings.TrimSpace(value)
}

func isTrue(value string) bool { return strings.EqualFold(firstWord(value), "true") }

func (p Profile) region() string {
	return firstWord(cmp.Or(os.Getenv("AWS_DEFAULT_REGION"), p.setting("region")))
}

// endpoint returns the address of a service, or "" for Amazon's own.
func (p Profile) endpoint(service string) (string, error) {
	if isTrue(p.setting("ignore_configured_endpoint_urls")) {
		return "", nil
	}
	if address := cmp.Or(os.Getenv("AWS_ENDPOINT_URL_"+strings.ToUpper(service)), os.Getenv("AWS_ENDPOINT_URL")); address != "" {
		return address, nil
	}
	name := p.values["services"]
	services := p.config["services "+name]
	if name != "" && len(services) == 0 {
		return "", fmt.Errorf("the AWS profile %q names services %q, but the config file has no such section", p.name, name)
	}
	return firstWord(cmp.Or(services[service+".endpoint_url"], p.values["endpoint_url"])), nil
}

// Site is where a profile's buckets are. Any field may be empty.
type Site struct {
	URL, Region, CAFile string
	VirtualHost         bool
}

// Site takes address, if it is set, in place of the profile's own.
func (p Profile) Site(address string) (site Site, err error) {
	site = Site{URL: address, Region: p.region(), CAFile: textfile.ExpandHome(p.setting("ca_bundle"))}
	switch style := firstWord(p.values["s3.addressing_style"]); style {
	case "", "auto", "path", "virtual":
		site.VirtualHost = style == "virtual"
	default:
		return site, fmt.Errorf("addressing_style %.40q of the AWS profile %q is not one of auto, path, virtual", style, p.name)
	}
	if site.URL == "" {
		site.URL, err = p.endpoint("s3")
	}
	if err != nil || site.URL != "" {
		return site, err
	}
	for _, key := range []string{"use_fips_endpoint", "use_dualstack_endpoint", "use_accelerate_endpoint"} {
		if isTrue(p.setting(key)) || isTrue(p.values["s3."+key]) {
			return site, fmt.Errorf("ferry does not work out the address that %s asks for; give it as the remote's url or in AWS_ENDPOINT_URL_S3", key)
		}
	}
	if p.values["s3.endpoint_url"]+p.values["s3api.endpoint_url"] != "" && !isTrue(p.setting("ignore_configured_endpoint_urls")) {
		return site, errors.New("an endpoint_url under s3 in an AWS profile is read only by a plug-in; put it in the profile itself")
	}
	return site, nil
}

const maxFileMiB = 16 // an organisation's generated file has thousands of profiles

// section has its keys in lower case. One that is indented under another is "outer.inner".
type section map[string]string

// readFile follows Python's configparser, as botocore does: quotes and a # after a
// value are part of it, and a line indented further than its key continues it.
// A missing file is empty.
func readFile(path string) (map[string]section, error) {
	if info, err := os.Stat(path); path == "" || errors.Is(err, fs.ErrNotExist) || err == nil && info.IsDir() {
		return map[string]section{}, nil
	}
	file, err := textfile.ReadUpTo(path, maxFileMiB)
	if err != nil {
		return nil, err
	}
	p, number := parser{sections: map[string]section{}}, 0
	for line := range strings.Lines(file.Text) {
		number++
		if err := p.read(line); err != nil { // it does not quote the line, which may hold a secret
			return nil, &textfile.Error{Path: path, Line: number, Err: err}
		}
	}
	return p.sections, nil
}

type parser struct {
	sections map[string]section
	current  section
	key      string
	indent   int // of key
}

func (p *parser) read(line string) error {
	text := strings.TrimSpace(line)
	if text == "" || text[0] == '#' || text[0] == ';' {
		return nil
	}
	indent, key, value := strings.Index(line, text), "", ""
	if at := strings.IndexAny(text, "=:"); at > 0 {
		key, value = strings.ToLower(strings.TrimSpace(text[:at])), strings.TrimSpace(text[at+1:])
	}
	_, repeated := p.current[key]
	switch end := strings.LastIndexByte(text, ']'); {
	case p.key != "" && indent > p.indent:
		if p.current[p.key] != "" || key == "" {
			return errors.New("this line is indented, which makes it part of the value above; line the keys up")
		}
		p.current[p.key+"."+key] = value
	case text[0] == '[' && end > 1:
		name := text[1:end]
		if p.sections[name] != nil {
			return errors.New("this section is given twice")
		}
		p.current, p.key = section{}, ""
		p.sections[name] = p.current
	case key == "" || p.current == nil:
		return errors.New("expected [name], and then lines of key = value")
	case repeated:
		return errors.New("this key is given twice")
	default:
		p.current[key], p.key, p.indent = value, key, indent
	}
	return nil
}
