package transfer

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"golang.org/x/text/unicode/norm"

	"ferry/client"
	"ferry/transfer/internal/samepath"
)

// filter chooses entries by their path below a job's source.
type filter struct{ include, exclude []glob }

// glob is a pattern of a Request, made ready for matching.
type glob struct {
	pattern     string
	anchored    bool // it matches the path below the source, and not a name at any depth
	foldersOnly bool
}

func (r Request) filter() filter { return filter{parseGlobs(r.Include), parseGlobs(r.Exclude)} }

func parseGlobs(texts []string) (globs []glob) {
	for _, text := range texts {
		body := strings.TrimRight(strings.TrimSuffix(text, "/."), "/")
		pattern := strings.TrimPrefix(path.Clean("/"+norm.NFC.String(body)), "/")
		globs = append(globs, glob{pattern, strings.Contains(body, "/"), body != text})
	}
	return globs
}

func validateGlobs(texts []string) error {
	for i, g := range parseGlobs(texts) {
		switch text := texts[i]; {
		case slices.Contains(strings.Split(text, "/"), ".."), strings.HasPrefix(text, "~/"), g.pattern == "":
			return fmt.Errorf("the pattern %q names nothing inside the source; write a path below it, such as /raw/*.mov", text)
		case !doublestar.ValidatePattern(g.pattern):
			return fmt.Errorf("%q is not a valid glob; check its brackets and braces", text)
		}
	}
	return nil
}

func (g glob) matches(relative string, dir bool) bool {
	if !g.anchored {
		relative = path.Base(relative)
	}
	// A name such as "Trip [2020]" means itself too.
	return (dir || !g.foldersOnly) && (relative == g.pattern || doublestar.MatchUnvalidated(g.pattern, relative))
}

// includes also takes the files in a folder that the glob plainly names.
func (g glob) includes(file string) bool {
	if g.foldersOnly || !strings.ContainsAny(g.pattern, "*?") {
		for dir := path.Dir(file); dir != "."; dir = path.Dir(dir) {
			if g.matches(dir, true) {
				return true
			}
		}
	}
	return g.matches(file, false)
}

func (f filter) active() bool { return len(f.include)+len(f.exclude) > 0 }

func (f filter) allows(relative string, dir bool) bool {
	if !f.active() {
		return true
	}
	relative = norm.NFC.String(relative)
	return !slices.ContainsFunc(f.exclude, func(g glob) bool { return g.matches(relative, dir) }) &&
		(dir || len(f.include) == 0 || slices.ContainsFunc(f.include, func(g glob) bool { return g.includes(relative) }))
}

// reaches reports whether a scan goes into the folder.
func (f filter) reaches(dir string) bool {
	return dir == "." || f.allows(dir, true) && f.reaches(path.Dir(dir))
}

// checkGlobs refuses a pattern that spells out the way to a root, as a shell
// completes it, since below that root it would match nothing.
func (r *run) checkGlobs(ctx context.Context, roots []Pair) error {
	f := r.request.filter()
	for _, g := range slices.Concat(f.include, f.exclude) {
		for _, root := range roots {
			below, spelled := g.below(root.From)
			if !spelled {
				below, spelled = g.below(root.To)
			}
			if !spelled {
				continue
			}
			first, _, _ := strings.Cut(g.pattern, "/")
			if found, err := r.calls.Existing(ctx, root.From.Join(first)); err != nil {
				return err
			} else if found == nil {
				return fmt.Errorf("nothing was done, as the pattern %q would match nothing: patterns start inside the source, so write %q", g.pattern, below)
			}
		}
	}
	return nil
}

// below returns the rest of a glob that starts with the end of root's path.
func (g glob) below(root client.Location) (rest string, ok bool) {
	pattern := strings.TrimPrefix(strings.TrimPrefix(g.pattern, root.Remote+":"), "/")
	for tail := range samepath.Tails(root.Path) {
		if after, found := strings.CutPrefix(pattern, norm.NFC.String(tail)+"/"); found && tail != "" {
			rest, ok = "/"+after, true
		}
	}
	return rest, ok
}
