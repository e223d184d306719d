package openstack

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/adrg/xdg"
	"go.yaml.in/yaml/v3"

	"ferry/config"
	"ferry/internal/suggest"
	"ferry/internal/textfile"
)

// cloudsFile is clouds.yaml, secure.yaml or clouds-public.yaml.
type cloudsFile struct {
	path   string // "" if there is none
	clouds map[string]yaml.Node
}

// cloud puts a cloud together from its profile, clouds.yaml and secure.yaml.
// address stands in if they give none.
func cloud(name, address string) (config.Remote, error) {
	file, err := readClouds("clouds", "OS_CLIENT_CONFIG_FILE")
	if err != nil {
		return config.Remote{}, err
	}
	if file.path == "" {
		return config.Remote{}, fmt.Errorf("there is no clouds.yaml for cloud %q in %s; OS_CLIENT_CONFIG_FILE can name one", name, strings.Join(searchPath(), ", "))
	}
	if _, ok := file.clouds[name]; !ok {
		return config.Remote{}, file.unknown(name)
	}
	secure, err := readClouds("secure", "OS_CLIENT_SECURE_FILE")
	if err != nil {
		return config.Remote{}, err
	}
	settings := Settings{}
	if err := file.addTo(settings, name); err != nil {
		return config.Remote{}, err
	}
	if secure.belongsWith(file) {
		if err := secure.addTo(settings, name); err != nil {
			return config.Remote{}, err
		}
	}
	if settings, err = withProfile(settings); err != nil {
		return config.Remote{}, err
	}
	if settings["auth_url"] == "" && address != "" {
		settings["auth_url"] = address
	}
	remote, err := settings.Remote(filepath.Dir(file.path))
	if err != nil {
		return remote, &textfile.Error{Path: file.path, Line: file.clouds[name].Line, Err: fmt.Errorf("cloud %s: %w", name, err)}
	}
	return remote, nil
}

// belongsWith keeps the user's secrets from a clouds.yaml that merely lies in
// the working folder, where it may have arrived as a download.
func (f cloudsFile) belongsWith(clouds cloudsFile) bool {
	return filepath.Dir(clouds.path) != "." || filepath.Dir(f.path) == "." ||
		os.Getenv("OS_CLIENT_CONFIG_FILE") != "" || os.Getenv("OS_CLIENT_SECURE_FILE") != ""
}

func withProfile(own Settings) (Settings, error) {
	profile := own.first("profile", "cloud")
	if profile == "" {
		return own, nil
	}
	settings := Settings{}
	if profile == "rackspace" {
		settings["auth_type"] = "rackspace_apikey"
	}
	public, err := readClouds("clouds-public", "")
	if err == nil {
		err = public.addTo(settings, profile)
	}
	maps.Copy(settings, own)
	return settings, err
}

func (f cloudsFile) unknown(name string) error {
	err := fmt.Errorf("no cloud is named %q", name)
	if nearest := suggest.Nearest(name, slices.Sorted(maps.Keys(f.clouds))); nearest != "" {
		err = fmt.Errorf("%w; the nearest is %q", err, nearest)
	}
	return &textfile.Error{Path: f.path, Err: err}
}

func searchPath() []string {
	dirs := []string{".", filepath.Join(xdg.ConfigHome, "openstack"), filepath.Join(xdg.Home, ".config", "openstack"), "/etc/openstack"}
	return slices.Compact(dirs)
}

// readClouds reads the file that the variable names, else the first on the search path.
func readClouds(base, variable string) (cloudsFile, error) {
	if path := os.Getenv(variable); path != "" {
		return parseClouds(textfile.ExpandHome(path))
	}
	for _, dir := range searchPath() {
		for _, extension := range []string{".yaml", ".yml", ".json"} {
			path := filepath.Join(dir, base+extension)
			if _, err := os.Stat(path); err == nil {
				return parseClouds(path)
			}
		}
	}
	return cloudsFile{}, nil
}

func parseClouds(path string) (cloudsFile, error) {
	text, err := textfile.Read(path)
	if errors.Is(err, fs.ErrNotExist) {
		return cloudsFile{}, fmt.Errorf("%w; check the OS_CLIENT_* variables", err)
	} else if err != nil {
		return cloudsFile{}, err
	}
	file := cloudsFile{path: path, clouds: map[string]yaml.Node{}}
	var top map[string]yaml.Node
	if err := yaml.Unmarshal([]byte(text.Text), &top); err != nil {
		return file, file.explain(err)
	}
	for key, node := range top {
		if Key(key) == "clouds" || Key(key) == "public_clouds" {
			return file, file.explain(node.Decode(&file.clouds))
		}
	}
	return file, nil
}

// addTo copies a cloud's values and those under its auth. They stay as they
// were typed, so a password such as 0123 or no is not taken for anything else.
func (f cloudsFile) addTo(settings Settings, name string) error {
	for pending, depth := []yaml.Node{f.clouds[name]}, 0; depth < min(len(pending), 2); depth++ {
		var table map[string]yaml.Node
		if err := pending[depth].Decode(&table); err != nil {
			return f.explain(err)
		}
		for key, node := range table {
			switch key = Key(key); key {
			case "auth":
				pending = append(pending, node)
			case "regions":
				if len(node.Content) > 0 && settings["region_name"] == "" {
					settings["region_name"] = regionName(node.Content[0])
				}
			default:
				var value string
				if node.Decode(&value) == nil && value != "" {
					settings[key] = value
				}
			}
		}
	}
	return nil
}

func regionName(node *yaml.Node) string {
	var region struct{ Name string }
	if node.Decode(&region) != nil {
		return node.Value
	}
	return region.Name
}

// explain rewords the library's errors, which may quote a secret. Nil stays nil.
func (f cloudsFile) explain(err error) error {
	if err == nil {
		return nil
	}
	failure := &textfile.Error{Path: f.path}
	message := strings.TrimPrefix(err.Error(), "yaml: ")
	if match := regexp.MustCompile(`line (\d+): (.*)`).FindStringSubmatch(message); match != nil {
		failure.Line, _ = strconv.Atoi(match[1])
		message = match[2]
	}
	switch {
	case strings.Contains(message, "cannot unmarshal"):
		message = `expected indented "key: value" lines here`
	case strings.Contains(message, "already defined"):
		message = "this key is given twice"
	case strings.ContainsAny(message, "`\"") || strings.Contains(message, "anchor"):
		message = "not valid YAML; put a value that starts with * & or ! in quotes"
	default:
		message += "; indent with spaces, and put values with special characters in quotes"
	}
	failure.Err = errors.New(message)
	return failure
}
