package openstack

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"ferry/config"
	"ferry/internal/base/suggest"
	"ferry/internal/base/textfile"
)

// layer is what one place says of a cloud. Its values stay as they were typed, so
// a password such as 0123 or no is not taken for anything else.
type layer struct {
	top, auth Settings
	regions   []*yaml.Node
	file      cloudsFile // of the regions
}

func (f cloudsFile) layer(node *yaml.Node) (layer, error) {
	l := layer{top: Settings{}, auth: Settings{}, file: f}
	table, err := f.table(node)
	for key, value := range table {
		switch key = Key(key); {
		case key == "auth":
			var auth map[string]*yaml.Node
			auth, err = f.table(value)
			for key, value := range auth {
				l.auth.add(key, value)
			}
		case value.Kind == yaml.SequenceNode && (key == "regions" || key == "region_name" && table["regions"] == nil):
			l.regions = value.Content
		case key == "regions" && !isNull(value):
			return l, f.fault(value, "regions must be a list")
		default:
			l.top.add(key, value)
		}
	}
	return l, err
}

func (s Settings) add(key string, value *yaml.Node) {
	if value.Kind == yaml.ScalarNode && !isNull(value) && value.Value != "" {
		s[Key(key)] = value.Value
	}
}

// under returns l with the values of other on top.
func (l layer) under(other layer) layer {
	maps.Copy(l.top, other.top)
	maps.Copy(l.auth, other.auth)
	if len(other.regions) > 0 {
		l.regions, l.file = other.regions, other.file
	}
	return l
}

// inRegion adds the values of the wanted region, or else of the first.
func (l layer) inRegion(wanted string) (layer, error) {
	first, _, _ := strings.Cut(l.top["region_name"], ",")
	l.top["region_name"] = cmp.Or(wanted, first)
	for _, node := range l.regions {
		region := map[string]*yaml.Node{"name": unalias(node)}
		if unalias(node).Kind != yaml.ScalarNode {
			var err error
			if region, err = l.file.table(node); err != nil {
				return l, err
			} else if region["name"] == nil || len(region) > 1 && region["values"] == nil || len(region) > 2 {
				return l, l.file.fault(node, "a region has a name, and its settings under values")
			}
		}
		if name := region["name"].Value; wanted == "" || strings.EqualFold(name, wanted) {
			values, err := l.file.layer(region["values"])
			values.top["region_name"] = name
			return l.under(values), err
		}
	}
	return l, nil
}

// settings lets auth win, and fills in the likes of {region_name}.
func (l layer) settings() Settings {
	settings := maps.Clone(l.top)
	maps.Copy(settings, l.auth)
	var names []string
	for key, value := range l.top {
		if len(value) < 256 { // a name, so that the result stays small
			names = append(names, "{"+key+"}", value)
		}
	}
	for _, key := range append([]string{"auth_url"}, storageKeys...) {
		if strings.Contains(settings[key], "{") {
			settings[key] = strings.NewReplacer(names...).Replace(settings[key])
		}
	}
	return settings
}

// userFiles returns clouds.yaml and the secure.yaml that goes with it.
func userFiles() (clouds, secure cloudsFile, err error) {
	if clouds, err = readClouds("clouds", "OS_CLIENT_CONFIG_FILE"); err != nil {
		return clouds, secure, err
	}
	if secure, err = readClouds("secure", "OS_CLIENT_SECURE_FILE"); !secure.belongsWith(clouds) {
		secure = cloudsFile{}
	}
	return clouds, secure, err
}

// belongsWith keeps the user's secrets from a clouds.yaml that merely lies in
// the working folder, where it may have arrived as a download.
func (f cloudsFile) belongsWith(clouds cloudsFile) bool {
	return clouds.path == "" || filepath.Dir(clouds.path) != "." || filepath.Dir(f.path) == "." ||
		os.Getenv("OS_CLIENT_CONFIG_FILE") != "" || os.Getenv("OS_CLIENT_SECURE_FILE") != ""
}

// cloud puts a remote's cloud together from its profile, clouds.yaml, secure.yaml
// and its region. The remote's url stands in if they give none.
func cloud(of config.Remote) (none config.Remote, _ error) {
	name := of.Cloud
	file, secure, err := userFiles()
	if err != nil {
		return none, err
	}
	own, ownErr := file.layer(file.clouds[name])
	secrets, err := secure.layer(secure.clouds[name])
	if file.clouds[name] == nil && secure.clouds[name] != nil {
		file = secure
	}
	if err = cmp.Or(ownErr, err, file.mustHave(name)); err != nil {
		return none, err
	}
	whole, unknownProfile, err := withProfile(own.under(secrets))
	if err == nil {
		whole, err = whole.inRegion(of.Region)
	}
	if err != nil {
		return none, err
	}
	settings := whole.settings()
	if settings["auth_url"] == "" && of.URL != "" {
		settings["auth_url"] = of.URL
	}
	remote, err := settings.Remote(filepath.Dir(file.path))
	if unknownProfile != "" && settings["auth_url"] == "" {
		err = fmt.Errorf("its profile %.40q is in no clouds-public.yaml; add it there, or give the cloud an auth_url", unknownProfile)
	}
	if err != nil {
		return remote, &textfile.Error{Path: file.path, Line: file.clouds[name].Line, Err: fmt.Errorf("cloud %s: %w", name, err)}
	}
	return remote, nil
}

func withProfile(own layer) (_ layer, unknown string, _ error) {
	name := own.top.first("profile", "cloud")
	if name == "" {
		return own, "", nil
	}
	public, err := readClouds("clouds-public", "")
	if err != nil {
		return own, "", err
	}
	profile, err := public.layer(public.clouds[name])
	if name == "rackspace" {
		profile.top["auth_type"] = cmp.Or(profile.top["auth_type"], "rackspace_apikey")
	} else if public.clouds[name] == nil {
		unknown = name
	}
	if own.top["region_name"] != "" {
		profile.regions = nil
	}
	return profile.under(own), unknown, err
}

func (f cloudsFile) mustHave(name string) error {
	if f.clouds[name] != nil {
		return nil
	} else if f.path == "" {
		return fmt.Errorf("there is no clouds.yaml for cloud %q in %s; OS_CLIENT_CONFIG_FILE can name one", name, strings.Join(searchPath(), ", "))
	}
	err := fmt.Errorf("no cloud is named %q", name)
	if nearest := suggest.Nearest(name, slices.Sorted(maps.Keys(f.clouds))); nearest != "" {
		err = fmt.Errorf("%w; the nearest is %q", err, nearest)
	}
	return &textfile.Error{Path: f.path, Err: err}
}
