package client

import (
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"strings"
	"unicode"

	"ferry/internal/base/pathlimit"
	"ferry/internal/base/sshaddr"
)

// Location is a path on a named remote, or on the local disk.
type Location struct {
	Remote string // "" is the local disk; "sftp://HOST" needs no config
	Path   string // absolute, clean and slash-separated; "/C:/x" on Windows
}

// ValidRemoteName reports whether name can stand before the colon of a location.
// That takes letters, digits and underscores, and after the first of them also . @ and -.
func ValidRemoteName(name string) bool {
	for i, r := range name {
		if !unicode.IsLetter(r) && !unicode.IsNumber(r) && r != '_' && (i == 0 || !strings.ContainsRune(".@-", r)) {
			return false
		}
	}
	return name != ""
}

// ParseLocation reads "NAME:/path" and "sftp://HOST/path" as paths on a remote,
// and anything else as a local path, relative to the working folder. It reads
// that as the system would: "~" is a name like any other, and ".." leaves the folder behind a link.
func ParseLocation(text string) (Location, error) {
	if text == "" {
		return Location{}, errors.New("the location is empty")
	}
	if err := pathlimit.Check(text); err != nil {
		return Location{}, err
	}
	if file, inside, ok := cutArchive(text); ok {
		loc, err := ParseLocation(file)
		return loc.Inside().Join(inside), err
	}
	if loc, ok := parseRemote(text); ok {
		return loc, nil
	}
	abs, err := absolute(text)
	if err != nil {
		return Location{}, fmt.Errorf("%s: %w", text, err)
	}
	return LocalPath(abs), nil
}

func absolute(osPath string) (string, error) {
	lastUp := strings.LastIndex("/"+osPath+"/", "/../")
	if lastUp < 0 || runtime.GOOS == "windows" {
		return filepath.Abs(osPath)
	}
	head, tail := osPath[:lastUp+2], osPath[lastUp+2:]
	if !filepath.IsAbs(head) {
		working, err := os.Getwd()
		if err != nil {
			return "", err
		}
		head = working + "/" + head
	}
	head, err := filepath.EvalSymlinks(head)
	return filepath.Join(head, tail), err
}

// uncPrefix stands for the two backslashes of a Windows share, which cleaning
// the path would merge.
const uncPrefix = `UNC\`

// LocalPath returns the Location of an absolute path of the operating system.
func LocalPath(osPath string) Location {
	if share, ok := strings.CutPrefix(osPath, `\\`); ok && runtime.GOOS == "windows" {
		osPath = uncPrefix + share
	}
	return Location{Path: path.Join("/", filepath.ToSlash(osPath))}
}

// Resolve reads a location that was typed where no shell expands it: a relative
// path starts at l, and "~" is the home folder. It does no I/O.
func (l Location) Resolve(text string) Location {
	if file, inside, ok := cutArchive(text); ok {
		return l.Resolve(file).Inside().Join(inside)
	}
	if loc, ok := parseRemote(text); ok {
		return loc
	}
	if text = expandHome(text); filepath.IsAbs(text) || strings.HasPrefix(text, "/") {
		return LocalPath(text)
	}
	if l.IsLocal() {
		text = filepath.ToSlash(text)
	}
	return l.Join(text)
}

func parseRemote(text string) (Location, bool) {
	if rest, isURL := strings.CutPrefix(text, sshaddr.Scheme); isURL && rest != "" && rest[0] != '/' {
		host, folder, hasPath := strings.Cut(rest, "/")
		if !hasPath {
			folder = "~"
		}
		return Location{Remote: sshaddr.Scheme + host, Path: path.Join("/", folder)}, true
	}
	name, rest, found := strings.Cut(text, ":")
	if !found || !ValidRemoteName(name) || filepath.VolumeName(text) != "" {
		return Location{}, false
	}
	return Location{Remote: name, Path: path.Join("/", rest)}, true
}

func expandHome(text string) string {
	if text != "~" && !strings.HasPrefix(filepath.ToSlash(text), "~/") {
		return text
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return text
	}
	return home + text[1:]
}

// IsLocal reports whether l is on the local disk.
func (l Location) IsLocal() bool { return l.Remote == "" }

// IsURL reports whether l's remote is an address, and not a name.
func (l Location) IsURL() bool { return strings.HasPrefix(l.Remote, sshaddr.Scheme) }

// IsRoot reports whether l has no parent.
func (l Location) IsRoot() bool { return l.Path == "/" }

// Join returns the location of name inside l.
func (l Location) Join(name string) Location { return Location{l.Remote, path.Join(l.Path, name)} }

// Parent returns the folder that holds l. The root is its own parent.
func (l Location) Parent() Location { return Location{l.Remote, path.Dir(l.Path)} }

// Name returns the last segment of the path, or "/" for the root.
func (l Location) Name() string { return path.Base(l.Path) }

// Contains reports whether other is spelled as l or as something inside it.
func (l Location) Contains(other Location) bool {
	rest, found := strings.CutPrefix(other.Path, l.Path)
	return l.Remote == other.Remote && found && (rest == "" || rest[0] == '/' || l.IsRoot())
}

// OSPath returns a local path as the operating system spells it.
func (l Location) OSPath() string {
	if runtime.GOOS != "windows" {
		return l.Path
	}
	native := filepath.FromSlash(strings.TrimPrefix(l.Path, "/"))
	if share, ok := strings.CutPrefix(native, uncPrefix); ok {
		return `\\` + share
	}
	if native == filepath.VolumeName(native) {
		return native + `\`
	}
	return native
}

// String returns text that [ParseLocation] reads back as l.
func (l Location) String() string {
	if l.IsLocal() {
		return l.OSPath()
	}
	if l.IsURL() || l.InArchive() {
		return l.Remote + l.Path
	}
	return l.Remote + ":" + l.Path
}
