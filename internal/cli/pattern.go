package cli

import (
	"context"
	"errors"
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"ferry/client"
)

const wildcards = "*?["

// expand does for patterns on remotes what a shell does for local ones. One that
// matches nothing stays as it is, and is then reported as missing.
func (a *app) expand(ctx context.Context, args []string) (expanded []string, _ error) {
	for _, arg := range args {
		matches, err := a.match(ctx, arg)
		if err != nil {
			return nil, err
		} else if len(matches) == 0 {
			matches = []string{arg}
		}
		expanded = append(expanded, matches...)
	}
	return expanded, nil
}

func (a *app) match(ctx context.Context, arg string) ([]string, error) {
	if !strings.ContainsAny(arg, wildcards) {
		return nil, nil
	}
	store, loc, err := a.open(arg)
	if err != nil || loc.IsLocal() || loc.IsRoot() {
		return nil, err
	}
	body := strings.TrimRight(strings.TrimSuffix(arg, "/."), "/")
	head, clean := strings.CutSuffix(body, loc.Path[1:])
	if !clean || strings.Contains(head, "/.") { // a key such as "a//*" is not the pattern "a/*"
		return nil, nil
	}
	tail, segments, paths := arg[len(body):], strings.Split(loc.Path[1:], "/"), []string{"/"}
	matched := false
	for i, segment := range segments {
		var next []string
		for _, dir := range paths {
			if !matched && !strings.ContainsAny(segment, wildcards) {
				next = append(next, path.Join(dir, segment))
				continue
			}
			names, err := matchIn(ctx, store, dir, segment, i < len(segments)-1 || tail != "")
			if err != nil {
				return nil, located(client.Location{Remote: loc.Remote, Path: dir}, err)
			}
			for _, name := range names {
				next = append(next, path.Join(dir, name))
			}
		}
		paths, matched = next, matched || strings.ContainsAny(segment, wildcards)
	}
	for i, found := range paths {
		paths[i] = head + found[1:] + tail
	}
	return paths, nil
}

// matchIn returns the names in dir that a pattern stands for: itself, if that exists.
func matchIn(ctx context.Context, store client.Store, dir, pattern string, onlyFolders bool) (names []string, _ error) {
	entry, err := store.Stat(ctx, path.Join(dir, pattern))
	switch {
	case err == nil && (entry.IsDir() || !onlyFolders):
		return []string{pattern}, nil
	case errors.Is(err, client.ErrTemporary), errors.Is(err, client.ErrLogin):
		return nil, err
	case !strings.ContainsAny(pattern, wildcards):
		if err == nil || errors.Is(err, client.ErrNotFound) {
			return nil, nil
		}
		return nil, err
	case errors.Is(err, client.ErrUnsupported): // a login that may only upload cannot tell
		return []string{pattern}, nil
	}
	for entry, err := range client.Entries(ctx, store, dir) {
		if errors.Is(err, client.ErrNotFound) && names == nil {
			break
		}
		if err != nil {
			return nil, err
		} else if entry.Name == pattern {
			return []string{pattern}, nil
		}
		hidden := strings.HasPrefix(entry.Name, ".") && pattern[0] != '.'
		if matches, _ := doublestar.Match(pattern, entry.Name); matches && !hidden && entry.Kind != client.BadName && (entry.IsDir() || !onlyFolders) {
			names = append(names, entry.Name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names), nil
}
