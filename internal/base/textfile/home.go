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
