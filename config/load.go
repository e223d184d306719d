package config

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"

	"github.com/adrg/xdg"
	"github.com/pelletier/go-toml/v2"

	"ferry/config/internal/tomledit"
	"ferry/internal/base/textfile"
)

const formatVersion = 1

// Path returns the config file to use: flag if it is set, else $FERRY_CONFIG,
// else config.toml in ferry's XDG config folder.
func Path(flag string) string {
	return textfile.ExpandHome(cmp.Or(flag, os.Getenv("FERRY_CONFIG"), defaultPath()))
}

func defaultPath() string { return filepath.Join(xdg.ConfigHome, "ferry", "config.toml") }

// Load reads and checks a config file, and returns its values in their one
// standard spelling. A missing file is an empty Config at the default path, and
// [fs.ErrNotExist] at any other. Errors give the file and line, and quote no secret.
func Load(path string) (Config, error) {
	file, err := textfile.Read(path)
	if errors.Is(err, fs.ErrNotExist) {
		if path == defaultPath() {
			return Config{}, nil
		}
		return Config{}, fmt.Errorf("%w; check --config and FERRY_CONFIG, or make it with `ferry remote add`", err)
	} else if err != nil {
		return Config{}, err
	}
	return parse(file)
}

func parse(file textfile.File) (Config, error) {
	var tree map[string]any
	if err := toml.Unmarshal([]byte(file.Text), &tree); err != nil {
		return Config{}, syntaxError(file, err)
	}
	var cfg Config
	err := checkVersion(tree["version"])
	if err == nil {
		err = decode(reflect.ValueOf(&cfg).Elem(), tree)
	}
	if err == nil {
		err = cfg.normalize(filepath.Dir(file.Path))
	}
	if at, ok := errors.AsType[*keyError](err); ok { // each of them names a key
		return Config{}, &textfile.Error{Path: file.Path, Line: tomledit.Line(file.Text, at.key...), Err: err}
	}
	return cfg, err
}

// checkVersion comes before all else, since a newer format has unknown keys.
func checkVersion(value any) error {
	if value == nil {
		return nil
	}
	var version int
	err := decode(reflect.ValueOf(&version).Elem(), value)
	if err == nil && version > formatVersion {
		err = fmt.Errorf("this ferry reads version %d, not %d; upgrade ferry", formatVersion, version)
	}
	return under("version", err)
}

// syntaxError drops the character that the parser quotes, as it may be part of
// a secret, and adds advice for the common slips.
func syntaxError(file textfile.File, err error) error {
	message := strings.TrimPrefix(err.Error(), "toml: ")
	message = regexp.MustCompile(`(?: but got|:)? U\+[0-9A-F]+(?: '.')?|: strconv.*`).ReplaceAllString(message, "")
	number := 0
	if located, ok := errors.AsType[*toml.DecodeError](err); ok {
		number, _ = located.Position()
	}
	if lines := strings.Split(file.Text, "\n"); number > 0 && number <= len(lines) && !strings.Contains(message, "already") {
		message += advice(lines[number-1])
	}
	return &textfile.Error{Path: file.Path, Line: number, Err: errors.New(message)}
}

func advice(line string) string {
	switch {
	case strings.ContainsAny(line, "“”‘’"):
		return `; use straight quotes (")`
	case strings.Contains(line, "\u00a0"):
		return "; the line has a no-break space, so type its spaces again"
	case strings.Contains(line, `\`):
		return "; put text that has backslashes in single quotes"
	case strings.HasPrefix(strings.TrimSpace(line), "["):
		return `; a table starts like [remotes.prod] or [remotes."médias"]`
	}
	return `; a setting looks like key = "value"`
}

// keyError is a fault in the value of a key.
type keyError struct {
	key []string
	err error
}

func (e *keyError) Error() string { return strings.Join(e.key, ".") + ": " + e.err.Error() }

// under puts name in front of the key that err is about. Nil stays nil.
func under(name string, err error) error {
	if err == nil {
		return nil
	}
	if inner, ok := errors.AsType[*keyError](err); ok {
		return &keyError{append([]string{name}, inner.key...), inner.err}
	}
	return &keyError{[]string{name}, err}
}
