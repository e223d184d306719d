// Package rcloneconf reads the sections of an rclone.conf as remotes.
package rcloneconf

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/adrg/xdg"
	"gopkg.in/ini.v1"

	"ferry/config"
	"ferry/internal/base/textfile"
	"ferry/internal/remote/openstack"
)

const maxSections = 2000

var errOtherType = errors.New("ferry has no such back end")

// Section is one remote of rclone's.
type Section struct {
	Name    string        // respelled, if ferry does not allow rclone's
	Remote  config.Remote // with its secret in Password
	LeftOut []string      // its other keys, which change neither where data goes nor who signs
	Detour  string        // why a Swift or S3 section goes through rclone
	Err     error         // why it cannot be used
}

// Path returns the file that rclone would read.
func Path() string {
	if path := os.Getenv("RCLONE_CONFIG"); path != "" {
		return textfile.ExpandHome(path)
	}
	return usualPath()
}

func usualPath() string {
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

// pathToKeep returns what rclone must be told to find the file again. It is ""
// for the usual one, and for a pipe, which is taken to show the usual one.
func pathToKeep(file textfile.File) string {
	given, err := os.Stat(file.Path)
	if usual, _ := os.Stat(usualPath()); err != nil || !given.Mode().IsRegular() || os.SameFile(given, usual) {
		return ""
	}
	path, _ := filepath.Abs(file.Path) // it has just been found
	return path
}

// Parse returns the sections in the order of the file. Those that ferry's own
// clients cannot follow go through rclone.
func Parse(file textfile.File) ([]Section, error) {
	if isEncrypted(file) {
		return nil, &textfile.Error{Path: file.Path, Err: errors.New("it is encrypted; give ferry the file's name, so that rclone can decrypt it")}
	}
	parsed, err := ini.LoadSources(ini.LoadOptions{IgnoreInlineComment: true, IgnoreContinuation: true, PreserveSurroundedQuote: true}, []byte(file.Text))
	if err != nil {
		// The library's message quotes the line, which may hold a secret.
		_, quoted, _ := strings.Cut(err.Error(), ": ")
		return nil, &textfile.Error{Path: file.Path, Line: lineOf(file.Text, quoted), Err: errors.New("expected [name] or key = value")}
	}
	if len(parsed.Sections()) > maxSections {
		return nil, &textfile.Error{Path: file.Path, Err: fmt.Errorf("it has more than %d sections", maxSections)}
	}
	var sections []Section
	kept := pathToKeep(file)
	for _, section := range parsed.Sections() {
		if section.Name() == ini.DefaultSection && !section.HasKey("type") {
			continue
		}
		s := readSection(newOptions(parsed, section), kept)
		if s.Err = cmp.Or(s.Err, config.CheckName(s.Name)); s.Err != nil {
			s.Err = &textfile.Error{Path: file.Path, Line: lineOf(file.Text, "["+section.Name()+"]"), Err: s.Err}
		}
		sections = append(sections, s)
	}
	return sections, nil
}

func readSection(o *options, configPath string) Section {
	name := openstack.RemoteName(o.name)
	native, err := translate(o)
	if err = cmp.Or(o.err, err); err == nil || !o.usable {
		return Section{Name: name, Remote: native, LeftOut: o.leftOut(), Err: err}
	}
	s := Section{Name: name, Remote: config.Remote{Type: config.Rclone, RcloneRemote: o.name + ":", RcloneConfig: configPath}}
	if !errors.Is(err, errOtherType) {
		s.Detour, _, _ = strings.Cut(err.Error(), "; ") // the advice is for one who must do without rclone
	}
	return s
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

func translate(o *options) (config.Remote, error) {
	switch config.Type(o.kind) {
	case config.Swift:
		return swift(o)
	case config.S3:
		return s3(o)
	case "":
		return config.Remote{}, errors.New("type is missing")
	}
	return config.Remote{}, fmt.Errorf("type %.40q: %w", o.kind, errOtherType)
}
