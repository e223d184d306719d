// Package rcloneconf reads the Swift and S3 sections of an rclone.conf as remotes.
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

// ErrOtherType marks a section that is neither Swift nor S3.
var ErrOtherType = errors.New("ferry has no such back end")

// Section is one remote of rclone's.
type Section struct {
	Name    string        // respelled, if ferry does not allow rclone's
	Remote  config.Remote // with its secret in Password
	LeftOut []string      // its other keys, which change neither where data goes nor who signs
	Err     error         // why it cannot be used
}

// Path returns the file that rclone would read.
func Path() string {
	if path := os.Getenv("RCLONE_CONFIG"); path != "" {
		return textfile.ExpandHome(path)
	}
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

// Parse returns the sections in the order of the file.
func Parse(file textfile.File) ([]Section, error) {
	if strings.Contains(file.Text, "RCLONE_ENCRYPT_V") {
		return nil, &textfile.Error{Path: file.Path, Err: errors.New("it is encrypted; use `rclone config show | ferry remote import -`")}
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
	for _, section := range parsed.Sections() {
		if section.Name() == ini.DefaultSection && !section.HasKey("type") {
			continue
		}
		name, o := openstack.RemoteName(section.Name()), newOptions(parsed, section)
		remote, err := translate(o)
		if err = cmp.Or(o.err, err, config.CheckName(name)); err != nil {
			err = &textfile.Error{Path: file.Path, Line: lineOf(file.Text, "["+section.Name()+"]"), Err: err}
		}
		sections = append(sections, Section{name, remote, o.leftOut(), err})
	}
	return sections, nil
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
	return config.Remote{}, fmt.Errorf("type %.40q: %w", o.kind, ErrOtherType)
}
