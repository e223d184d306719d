// Package pathlimit refuses paths that no disk or server holds, before any work
// is done for each of their folders.
package pathlimit

import (
	"fmt"
	"strings"
)

// MaxBytes is the length of the longest path.
const MaxBytes = 32 << 10

const maxDepth = 2048

// Check says which limit a path is past, or returns nil.
func Check(path string) error {
	switch {
	case strings.Count(path, "/") > maxDepth:
		return fmt.Errorf("%.24q… is more than %d folders deep, which is too deep for a path", path, maxDepth)
	case len(path) > MaxBytes:
		return fmt.Errorf("%.24q… has more than %d KiB, which is too long for a path", path, MaxBytes>>10)
	}
	return nil
}
