package openstack

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/adrg/xdg"
	"go.yaml.in/yaml/v3"

	"ferry/internal/base/textfile"
)

// maxKeys bounds the work of one table, which aliases can multiply without end.
const maxKeys = 100_000

// cloudsFile is clouds.yaml, secure.yaml or clouds-public.yaml.
type cloudsFile struct {
	path   string // "" if there is none
	clouds map[string]*yaml.Node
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
	file := cloudsFile{path: path}
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(text.Text), &document); err != nil || len(document.Content) == 0 {
		return file, file.explain(err)
	}
	top, err := file.table(document.Content[0])
	for key, node := range top {
		if Key(key) == "clouds" || Key(key) == "public_clouds" {
			file.clouds, err = file.table(node)
		}
	}
	return file, err
}

func (f cloudsFile) fault(node *yaml.Node, text string) error {
	return &textfile.Error{Path: f.path, Line: node.Line, Err: errors.New(text)}
}

func isNull(node *yaml.Node) bool { return node == nil || node.ShortTag() == "!!null" }

func unalias(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

// table returns a mapping's values, with those that << brings in. The library's
// decoder would take time by the square of their number.
func (f cloudsFile) table(top *yaml.Node) (map[string]*yaml.Node, error) {
	values, work := map[string]*yaml.Node{}, 0
	for pending := []*yaml.Node{top}; len(pending) > 0; {
		node := pending[len(pending)-1]
		if pending = pending[:len(pending)-1]; isNull(node) {
			continue
		}
		if node = unalias(node); node.Kind != yaml.MappingNode {
			return nil, f.fault(node, `expected indented "key: value" lines here`)
		}
		own := map[string]bool{}
		for pair := range slices.Chunk(node.Content, 2) {
			key, value := unalias(pair[0]), unalias(pair[1])
			switch {
			case own[key.Value]:
				return nil, f.fault(key, "this key is given twice")
			case key.ShortTag() == "!!merge" && value.Kind == yaml.SequenceNode:
				for _, merged := range slices.Backward(value.Content) {
					pending, work = append(pending, merged), work+1
				}
			case key.ShortTag() == "!!merge":
				pending = append(pending, value)
			case values[key.Value] == nil:
				values[key.Value] = value
			}
			if own[key.Value], work = true, work+1; work > maxKeys {
				return nil, f.fault(top, fmt.Sprintf("this table comes to more than %d keys, counting those of its aliases", maxKeys))
			}
		}
	}
	return values, nil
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
	if strings.ContainsAny(message, "`\"") || strings.Contains(message, "anchor") {
		message = "not valid YAML; put a value that starts with * & or ! in quotes"
	} else {
		message += "; indent with spaces, and put values with special characters in quotes"
	}
	failure.Err = errors.New(message)
	return failure
}
