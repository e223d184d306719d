package transfer

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// filter chooses entries by their path below a job's source.
type filter struct{ include, exclude []string }

func (f filter) validate() error {
	for _, glob := range slices.Concat(f.include, f.exclude) {
		if glob == "" || !doublestar.ValidatePattern(glob) {
			return fmt.Errorf("%q is not a valid glob; check its brackets and braces", glob)
		}
	}
	return nil
}

func (f filter) active() bool { return len(f.include)+len(f.exclude) > 0 }

func (f filter) allows(relative string, dir bool) bool {
	matches := func(glob string) bool {
		glob, foldersOnly := strings.CutSuffix(glob, "/")
		subject := relative
		if !strings.Contains(glob, "/") {
			subject = path.Base(relative)
		}
		return (dir || !foldersOnly) && doublestar.MatchUnvalidated(strings.TrimPrefix(glob, "/"), subject)
	}
	return !slices.ContainsFunc(f.exclude, matches) && (dir || len(f.include) == 0 || slices.ContainsFunc(f.include, matches))
}
