package textfile

import (
	"os"
	"path/filepath"
	"strings"
)

// ExpandHome replaces the ~ that a path starts with by the home folder.
func ExpandHome(path string) string {
	home, err := os.UserHomeDir()
	if err != nil || path != "~" && !strings.HasPrefix(filepath.ToSlash(path), "~/") {
		return path
	}
	return filepath.Join(home, path[1:])
}

// PathFrom returns the path that a setting of a file in dir means. Empty stays empty.
func PathFrom(dir, file string) string {
	if file = ExpandHome(strings.TrimSpace(file)); file == "" || filepath.IsAbs(file) {
		return file
	}
	file = filepath.Join(dir, file)
	if abs, err := filepath.Abs(file); err == nil {
		return abs
	}
	return file
}
