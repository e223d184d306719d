package volume

import (
	"fmt"
	"path/filepath"
	"runtime"
	"strings"
	"unicode/utf8"
)

const (
	// StateName is the state folder's usual name. No client sees, or can make,
	// a name that begins with it.
	StateName = ".ferry-serve"

	// MaxPath is the most bytes that a path may have.
	MaxPath = 4096
	maxName = 255
)

// Clean returns a client's path with one slash before each name. It refuses
// ".." rather than resolve it.
func Clean(p string) (string, error) {
	if len(p) > MaxPath {
		return "", fmt.Errorf("%w: it is longer than %d bytes", ErrBadPath, MaxPath)
	}
	var names []string
	for name := range strings.FieldsFuncSeq(p, isSlash) {
		if name == "." {
			continue
		}
		if problem := nameProblem(name); problem != "" {
			return "", fmt.Errorf("%w: %s", ErrBadPath, problem)
		}
		names = append(names, name)
	}
	return "/" + strings.Join(names, "/"), nil
}

// Within returns the part of the clean path p that lies below root.
func Within(root, p string) (rest string, ok bool) {
	rest, ok = strings.CutPrefix(p, strings.TrimSuffix(root, "/"))
	if !ok || rest != "" && rest[0] != '/' {
		return "", false
	}
	return "/" + strings.TrimPrefix(rest, "/"), true
}

// ValidName reports whether a path can have the name.
func ValidName(name string) bool { return nameProblem(name) == "" }

func isSlash(r rune) bool { return r == '/' }

func nameProblem(name string) string {
	switch {
	case name == "..":
		return `it contains ".."`
	case len(name) > maxName:
		return fmt.Sprintf("a name is longer than %d bytes", maxName)
	case !utf8.ValidString(name) || strings.ContainsRune(name, 0):
		return "a name is not UTF-8 text"
	case Reserved(name):
		return "names that begin with " + StateName + " are the server's own"
	case runtime.GOOS == "windows" && !fitsWindows(name):
		return "Windows cannot hold the name"
	}
	return ""
}

// Reserved reports whether a name is the server's own.
func Reserved(name string) bool {
	return len(name) >= len(StateName) && strings.EqualFold(name[:len(StateName)], StateName)
}

func fitsWindows(name string) bool {
	return filepath.IsLocal(name) && strings.TrimRight(name, ". ") == name &&
		!strings.ContainsFunc(name, func(r rune) bool { return r < ' ' || strings.ContainsRune(`\:*?"<>|`, r) })
}
